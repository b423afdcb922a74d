"""Splits a study's tasks into jobs. Those that are finished need only their pages."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from bioavail.stages.jobs import CALIBRATION_STAGES, is_done
from bioavail.stages.planning import Task
from bioavail.stages.work import WORK, Work
from bioavail.store.files import digest_of, write_once

FEWEST_TO_SPLIT = 4
STAGES = {"calibration": CALIBRATION_STAGES, "scenario": ("scenario",)}
WEIGHTS = {"fit": 3, "sample": 10, "diagnose": 3, "propagate": 2, "recalibrate": 18, "scenario": 10, "report": 3}


class Step(NamedTuple):
    """One job of the workflow."""

    stage: str
    key: str
    weight: float  # in proportion to its expected time


def write_jobs(work: Work, tasks: list[Task], pages: Mapping[str, str], size: int) -> Iterator[Step]:
    """Each step comes after those that it waits for."""

    def write(items: list[str], cost: int, needs: list[str]) -> str:
        job = {"items": items, "cost": cost, "needs": needs}
        write_once(work.job(key := digest_of(job)[:24]), job)
        return key

    def report(shard: list[Task], weight: float, *needs: str) -> Step:
        key = write([pages[task.fingerprint] for task in shard], len(shard), list(needs))
        return Step("report", key, weight * len(shard))

    def turn(task: Task) -> tuple[bool, int]:
        return task.kind == "scenario", task.level * (task.kind == "calibration")

    done = {task.fingerprint for task in tasks if is_done(work.task(task.fingerprint), STAGES[task.kind][-1])}
    waiting = sorted((task for task in tasks if task.fingerprint not in done), key=turn)
    usable_after: dict[str, str] = {}
    for (is_scenario, _), alike in groupby(waiting, turn):
        batch = list(alike)
        # For a small change, starting four jobs would take longer than their work.
        at_once = bool(done) and not is_scenario and _cost(batch) < FEWEST_TO_SPLIT
        stages = ("recalibrate",) if at_once else STAGES[batch[0].kind]
        for shard in _shards(batch, size):
            lenders = {lender.fingerprint for task in shard for lender in task.lenders}
            needs = sorted({usable_after[lender] for lender in lenders if lender in usable_after})
            key = write([task.fingerprint for task in shard], _cost(shard), needs)
            usable = _marker("diagnose" if "diagnose" in stages else stages[-1], key)
            usable_after |= {task.fingerprint: usable for task in shard}
            yield from (Step(stage, key, WEIGHTS[stage] * _cost(shard)) for stage in stages)
            yield report(shard, WEIGHTS["report"], _marker(stages[-1], key))
    finished = [task for task in tasks if task.fingerprint in done]
    for start in range(0, len(finished), size):
        yield report(finished[start : start + size], WEIGHTS["report"] / 10)


def _cost(tasks: list[Task]) -> int:
    return sum(task.cost for task in tasks)


def _shards(tasks: list[Task], size: int) -> Iterator[list[Task]]:
    """Shards of even cost. Even a small study gets two, to keep two cores busy."""
    total = _cost(tasks)
    count = max(math.ceil(total / size), 2 if total >= FEWEST_TO_SPLIT else 1)
    shards, spent = defaultdict(list), 0
    for task in tasks:
        shards[spent * count // total].append(task)
        spent += task.cost
    yield from shards.values()


def _marker(stage: str, key: str) -> str:
    return f"{WORK.as_posix()}/done/{stage}/{key}"
