"""A study's whole work without Snakemake: python -m benchmarks.one_process STUDY."""

import os
import sys
import time
from collections import Counter
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from bioavail.stages.__main__ import run
from bioavail.stages.request import prepare
from bioavail.stages.work import Work
from bioavail.store.files import read_json


def run_study(root: Path) -> Counter[str]:
    """Returns the seconds spent in each stage."""
    work, key, seconds = Work(root), prepare(root, {}), Counter[str]()

    def timed(stage: str, key: str) -> None:
        start = time.perf_counter()
        run(work, stage, key)
        seconds[stage] += time.perf_counter() - start  # type: ignore[assignment]

    timed("ingest", key)
    for stage, job, _ in read_json(work.plan(key))["steps"]:
        timed(stage, job)
    timed("summary", key)
    return seconds


if __name__ == "__main__":
    print(", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in run_study(Path(sys.argv[1])).items()))
