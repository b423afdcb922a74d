"""Splits a study's tasks into jobs. Those that are finished need only their pages."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

from bioavail.stages.jobs import is_done
from bioavail.stages.planning import Task
from bioavail.stages.work import WORK, Work
from bioavail.store.files import digest_of, write_once

FEWEST_TO_SPLIT = 4
LAST_STAGE = {"calibration": "propagate", "scenario": "scenario"}


def write_jobs(work: Work, tasks: list[Task], pages: Mapping[str, str], size: int) -> Iterator[dict[str, str]]:
    def write(items: list[str], cost: int, needs: list[str]) -> str:
        job = {"items": items, "cost": cost, "needs": needs}
        write_once(work.job(key := digest_of(job)[:24]), job)
        return key

    def report(shard: list[Task], *needs: str) -> str:
        return write([pages[task.fingerprint] for task in shard], len(shard), list(needs))

    def turn(task: Task) -> tuple[bool, int]:
        return task.kind == "scenario", task.level * (task.kind == "calibration")

    done = {task.fingerprint for task in tasks if is_done(work.task(task.fingerprint), LAST_STAGE[task.kind])}
    waiting = sorted((task for task in tasks if task.fingerprint not in done), key=turn)
    usable_after: dict[str, str] = {}
    for (is_scenario, _), alike in groupby(waiting, turn):
        for shard in _shards(batch := list(alike), size):
            lenders = {lender.fingerprint for task in shard for lender in task.lenders}
            needs = sorted({usable_after[lender] for lender in lenders & usable_after.keys()})
            key = write([task.fingerprint for task in shard], _cost(shard), needs)
            # For a small change, starting four jobs would take longer than their work.
            at_once = "recalibrate" if done and not is_scenario and _cost(batch) < FEWEST_TO_SPLIT else ""
            usable_after |= {task.fingerprint: _marker(at_once or "diagnose", key) for task in shard}
            yield {"compute": key, "report": report(shard, _marker(at_once or LAST_STAGE[shard[0].kind], key))}
    finished = [task for task in tasks if task.fingerprint in done]
    for start in range(0, len(finished), size):
        yield {"report": report(finished[start : start + size])}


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
