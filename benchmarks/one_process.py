"""A study's whole work without Snakemake: python -m benchmarks.one_process STUDY."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from bioavail.stages.__main__ import run
from bioavail.stages.request import prepare
from bioavail.stages.work import Work
from bioavail.store.files import read_json


def run_study(root: Path) -> Iterator[tuple[str, float]]:
    """Yields each job's stage and seconds."""
    work, key = Work(root), prepare(root, {})

    def timed(stage: str, key: str) -> tuple[str, float]:
        start = time.perf_counter()
        run(work, stage, key)
        return stage, time.perf_counter() - start

    yield timed("ingest", key)
    for stage, job, _ in read_json(work.plan(key))["steps"]:
        yield timed(stage, job)
    yield timed("summary", key)


def by_stage(jobs: Iterable[tuple[str, float]]) -> dict[str, float]:
    total: dict[str, float] = {}
    for stage, seconds in jobs:
        total[stage] = total.get(stage, 0) + seconds
    return total


if __name__ == "__main__":
    print(", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in by_stage(run_study(Path(sys.argv[1]))).items()))
