"""The rules that work through one shard: fit, sample, diagnose, propagate, report and scenario."""

import ctypes
import gc
import sys
from collections.abc import Callable, Iterator

from bioavail.cache.receipts import Job, Receipt
from bioavail.cache.tasks import CachedTask
from bioavail.cache.work import STEPS, Analysis
from bioavail.stages.progress import JobProgress
from bioavail.stages.publish import PAGE_RECEIPT, published


def run_shard(job: Job, analysis: Analysis, rule: str, shard: int) -> None:
    """Take each task of the shard through the rule's step. The rules report and scenario also publish its page."""
    steps = STEPS[analysis.kind]
    order = (*steps, "report")
    if position := order.index(rule):
        job.read(analysis.receipt(order[position - 1], shard))
    for task, progress in _tasks(job, analysis, rule, shard):
        if rule in steps:
            cached = CachedTask(job.work, analysis.task(task["fingerprint"]), progress)
            if job.redo:
                cached.forget(rule)
            job.out.stamps |= cached.result(rule)["files"]
            job.out.add(cached.receipt(rule))
        if rule in ("report", "scenario"):
            job.out.stamps |= published(analysis, task, job.redo)["files"]
            job.out.add(analysis.page(task["page"]) / PAGE_RECEIPT)
    job.finish(analysis.receipt(rule, shard))


def _tasks(job: Job, analysis: Analysis, rule: str, shard: int) -> Iterator[tuple[Receipt, Callable[[int, int], None]]]:
    """The shard's entries of the plan, each with the function that is told how far it is."""
    tasks = [task for task in job.read(analysis.plan)["tasks"] if task["shard"] == shard]
    with JobProgress(analysis, rule, tasks, job.redo) as progress:
        for index, task in enumerate(tasks):
            progress.start(task)
            yield task, progress.tell
            if index == 0:
                gc.freeze()  # the libraries are loaded by now, and need not be searched for garbage
            if progress.cost:  # the task was not in the cache
                _return_memory()


def _return_memory() -> None:
    """Cycles and glibc both keep arrays, so that a job would grow by several MB with each calibration."""
    gc.collect(0)
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
