"""What it costs to have Snakemake schedule the work: for a batch, a rerun, a second core and the example study."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.batches import BATCH, pinned, ratio, soils, study, workflow
from benchmarks.examples import ROOT
from benchmarks.first_release import FIRST_RELEASE, unpack
from benchmarks.sampling import Result
from benchmarks.turns import Paused, in_turns

RELEASE = ROOT / ".venv/first-release"  # a lasting path, under which its compiled kernels stay cached
CORRECTED = (1250, 6050, 12050, 18050, 23930)  # rows of five groups that are spread over the file
REMOVED = (52, 172, 292, 412, 532)  # rows of the first five groups, so that each removal renumbers nearly all others


def _run(folder: Path, cores: set[int], environment: dict[str, str] | None = None) -> Paused:
    return Paused(pinned(["bioavail", "run", folder, "--cores", len(cores)], cores), len(cores), environment)


def _edits(data: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The table after a correction, then after a removal, and so on.

    An edit stays, so that each table differs from the last in one row alone.
    """
    for corrected, removed in zip(CORRECTED, REMOVED, strict=True):
        yield (data := data.assign(value=data.value.mask(data.index == corrected, data.value[corrected + 1])))
        yield (data := data.drop(index=removed))


def batch() -> Iterator[Result]:
    """The batch in one process, in the workflow on one core and on two, and then with one group changed."""
    first, second = sorted(os.sched_getaffinity(0))[:2]
    both, data = {first, second}, soils(BATCH)
    with tempfile.TemporaryDirectory() as scratch:
        alone, on_one, on_two, again = (study(Path(scratch, name), data) for name in ("process", "one", "two", "again"))
        workflow(again, both)  # which also compiles
        process, one, two, *reruns = in_turns(
            Paused(pinned(["benchmarks.one_process", alone], {first}), 1),
            _run(on_one, {first}),
            _run(on_two, both),
            (_run(study(again, table), both) for table in _edits(data)),
        )
    yield ratio(f"{BATCH} calibrations: the workflow over one process", 1.3, False, one, process)
    for change, own in ("a value corrected", reruns[::2]), ("a row removed", reruns[1::2]):
        spread = f"; {len(own)} reruns from {min(own):.3g} to {max(own):.3g} s"
        yield ratio(f"Rerun with {change} in one of {BATCH}, over the full run", 0.1, False, median(own), two, spread)
    yield ratio(f"{BATCH} calibrations: one core over two", 1.7, True, one, two)


def example() -> Iterator[Result]:
    """The first release's example study on two cores, by today's code and by that release."""
    cores = set(sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as scratch:
        then, made = unpack(RELEASE), Path(scratch, "example")
        subprocess.run([sys.executable, "-m", "bioavail", "init", made], env=os.environ | then, check=True)
        for attempt in ("compiles", "timed"):
            new, old = (shutil.copytree(made, Path(scratch, attempt, name)) for name in ("new", "old"))
            now, before = in_turns(_run(new, cores), _run(old, cores, then))
    yield ratio(f"The example study of {FIRST_RELEASE}: today's code over that release", 1.5, False, now, before)
