"""Large studies: 2,000 calibrations run for real beside 200, and the disk that one calibration takes."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.batches import metered, soils, study
from benchmarks.one_process import run_study
from benchmarks.sampling import Result
from benchmarks.turns import Paused, in_turns
from validation.designs import DESIGNS

UPTAKE = DESIGNS["sampler_uptake"]
FEW, MANY = 200, 2000
SOILS = 12  # more than an experiment's report shows in full


class Usage(NamedTuple):
    """What one run of the workflow took."""

    seconds: float  # of CPU time, in all its processes
    memory: float  # MB of the largest process
    disk: float  # MB under results/
    files: int
    index: float  # MB of index.html


def series(count: int) -> pd.DataFrame:
    """Simulated uptake series of 24 observations, each with its own true values."""
    randoms = map(np.random.default_rng, range(count))
    return pd.concat(UPTAKE.data(UPTAKE.truth(random), random).assign(soil=soil) for soil, random in enumerate(randoms))


def disk_use(folder: Path, pattern: str = "**/*") -> tuple[float, int]:
    """The megabytes in a study's results/, and the number of files."""
    sizes = [path.stat().st_size for path in (folder / "results").glob(pattern) if path.is_file()]
    return sum(sizes) / 1e6, len(sizes)


def usages(scratch: Path, *counts: int) -> Iterator[Usage]:
    """Run studies of so many calibrations in turns, with default settings and on all cores."""
    cores = os.sched_getaffinity(0)
    folders = [study(scratch / str(count), series(count), {"model": UPTAKE.model}) for count in counts]
    runs = [
        Paused(metered(["bioavail", "run", folder, "--cores", len(cores)], cores), len(cores), longer=count / 3 / FEW)
        for folder, count in zip(folders, counts, strict=True)
    ]
    in_turns(*runs)
    for folder, run in zip(folders, runs, strict=True):
        seconds, memory = map(float, run.printed().split()[-2:])
        yield Usage(seconds, memory, *disk_use(folder), (folder / "results/index.html").stat().st_size / 1e6)


def compared(few: Usage, many: Usage) -> Iterator[Result]:
    """The rows of the table."""
    measure = f"{MANY:,} calibrations over {FEW}"
    behind = f"{many.seconds:,.0f} s over {few.seconds:.0f} s; {many.disk:,.0f} MB in {many.files:,} files"
    yield Result(f"{measure}: CPU time", 11, False, many.seconds / few.seconds, behind)
    behind = f"{many.memory:.0f} MB over {few.memory:.0f} MB"
    yield Result(f"{measure}: memory", 11, False, many.memory / few.memory, behind)
    yield Result(f"Largest process for {MANY:,}, MB", 1000, False, many.memory, f"the index has {many.index:.1f} MB")


def growth() -> Iterator[Result]:
    """Time and memory, for ten times the calibrations."""
    with tempfile.TemporaryDirectory() as scratch:
        list(usages(Path(scratch), 1))  # compiles
        yield from compared(*usages(Path(scratch), FEW, MANY))


def disk() -> Iterator[Result]:
    """Soil incubations of 120 observations. As in a large batch, their long tables stay out of the workbook."""
    with tempfile.TemporaryDirectory() as scratch:  # one study, so that the second setting resamples nothing
        for setting, goal, compact in ("by default", 3.5, False), ("with `compact`", 1.5, True):
            report = {"compact": compact, "workbook_rows": 20 * SOILS}
            list(run_study(folder := study(Path(scratch), soils(SOILS), report=report)))
            megabytes, files = disk_use(folder)
            parts = {"posterior file": "*/*/posterior/*", "history": "history/**/*", "cache": ".work/**/*"}
            behind = ", ".join(f"{part} {disk_use(folder, pattern)[0] / SOILS:.2f}" for part, pattern in parts.items())
            measure = f"MB for each calibration, {setting}"
            yield Result(measure, goal, False, megabytes / SOILS, f"{behind}; {files / SOILS:.0f} files")
