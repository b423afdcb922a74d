from types import SimpleNamespace

import pytest
from helpers import uptake

from bioavail.inference.fit import fit
from bioavail.inference.sample import sample
from bioavail.stages import progress
from bioavail.stages.work import Work
from bioavail.store.files import write_json
from validation.designs import problem_of


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def test_only_long_work_says_what_is_left(clock, capsys):
    report = progress.Progress("{done} of {planned}, {left}", "{a user's name}: ")
    for clock.seconds, done in (5, 1), (20, 2), (25, 3), (100, 20):
        report(done, 20)
    assert capsys.readouterr().err == "{a user's name}: 2 of 20, 3 min\n"


def test_a_resumed_run_is_judged_by_its_own_pace(clock, capsys, tmp_path):
    work = Work(tmp_path)
    watcher = progress.RunProgress(work)
    watcher.look()
    write_json(work.plan("a"), {"steps": [["fit", "1", 50], ["sample", "1", 10], ["report", "2", 40]]})
    for clock.seconds, stage in (0, "fit"), (20, "sample"), (60, "sample"):
        write_json(work.marker(stage, "1"), {})
        watcher.look()
    assert capsys.readouterr().err == "The run is 60% done, with about 80 s left.\n"


def test_the_sampler_tells_how_far_it_is():
    problem, told = problem_of(uptake(), {"model": "sampler_uptake"}), []
    posterior = sample(problem, fit(problem), lambda *counts: told.append(counts))
    assert told[0][1] == 4 * told[0][0]
    assert told[-1] == (posterior.warm_up + posterior.evaluations,) * 2
