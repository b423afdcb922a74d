"""Runs one stage over a shard. Finished tasks are skipped before anything heavy is imported."""

import ctypes
import gc
import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from bioavail.errors import InputError
from bioavail.stages.progress import Progress
from bioavail.stages.work import Work
from bioavail.store.files import Receipt, is_intact, read_json, write_json

PRODUCTS = {
    "fit": "fit.json",
    "sample": "chain.npz",
    "diagnose": "diagnosis.json",
    "propagate": "bands.json",
    "scenario": "outcome.json",
}
CALIBRATION_STAGES = ("fit", "sample", "diagnose", "propagate")
STOP, RECEIPT = "stop.json", "receipt.json"
# These are the machine's faults and not the task's: the job fails, and a rerun tries again.
PASSING_FAULTS = (OSError, MemoryError, ImportError)
log = logging.getLogger("bioavail")


def with_progress(stage: str, items: Sequence[str]) -> Iterator[str]:
    progress = Progress("{done} of {planned} in this job, about {left} left", f"{stage}: ")
    for done, item in enumerate(items, 1):
        yield item
        if done == 1:
            gc.freeze()  # the libraries are loaded by now, and need not be searched for garbage
        _return_memory()
        log.info("%s: %s done", stage, item)
        progress(done, len(items))


def cause_of(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    log.exception("unexpected error")
    return f"Internal error ({type(error).__name__}: {error}). The details are under logs/; please report it."


def is_done(folder: Path, stage: str) -> bool:
    return (folder / PRODUCTS[stage]).exists() or (folder / STOP).exists()


def run_compute(work: Work, stage: str, key: str) -> None:
    items = read_json(work.job(key))["items"]
    for step in CALIBRATION_STAGES if stage == "recalibrate" else (stage,):
        for fingerprint in with_progress(step, [item for item in items if not is_done(work.task(item), step)]):
            _compute(work.task(fingerprint), step)
    write_json(work.marker(stage, key), {})


def _return_memory() -> None:
    """Cycles and glibc both keep arrays, so that a job would grow by several MB with each calibration."""
    gc.collect(0)
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _compute(folder: Path, stage: str) -> None:
    from bioavail.inference.problem import NothingToFit
    from bioavail.stages.compute import Task

    try:
        getattr(Task(folder), stage)()
    except PASSING_FAULTS:
        raise
    except NothingToFit as reason:
        write_json(folder / STOP, {"reason": str(reason), "is_error": False})
    except Exception as error:  # one task must not stop the rest
        write_json(folder / STOP, {"reason": cause_of(error), "is_error": True})


def is_published(work: Work, folder: Path) -> bool:
    return (folder / RECEIPT).exists() and is_intact(work.results, read_json(folder / RECEIPT)["files"])


def run_report(work: Work, key: str) -> None:
    pages = read_json(work.job(key))["items"]
    for page in with_progress("report", [page for page in pages if not is_published(work, work.page(page))]):
        from bioavail.stages.publish import publish

        publish(work, page)
    files: Receipt = {}
    for page in pages:
        files |= read_json(work.page(page) / RECEIPT)["files"]
    write_json(work.marker("report", key), files)
