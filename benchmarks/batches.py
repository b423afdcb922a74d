"""Whole runs: what one calibration costs, and how a batch grows."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks.examples import ROOT, example_settings
from benchmarks.one_process import by_stage, run_study
from benchmarks.sampling import Result, baseline_of
from validation.designs import DESIGNS

SOIL = DESIGNS["five_compartment"]
BATCH = 200
SMALL_BATCH = 16  # about the most whose fitted curves still go into the workbook


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process
    said: str


def soils(count: int, copies: int = 1) -> pd.DataFrame:
    """Simulated incubations of 120 observations, times `copies`."""
    tables = []
    for soil in range(count):
        random = np.random.default_rng(soil)
        truth = SOIL.truth(random)
        tables += [SOIL.data(truth, random).assign(soil=soil) for _ in range(copies)]
    return pd.concat(tables, ignore_index=True)


def study(folder: Path, data: pd.DataFrame, settings: dict[str, Any] | None = None, **config: Any) -> Path:
    experiment = (settings or {"model": SOIL.model, "parameters": dict(SOIL.fixed)}) | {
        "data": "data.csv",
        "group_by": "soil",
        "simulated": True,
    }
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump({"experiments": {"soils": experiment}} | config))
    data.to_csv(folder / "data.csv", index=False)
    return folder


def pinned(arguments: list[Any], cores: set[int]) -> list[str]:
    return ["taskset", "-c", ",".join(map(str, cores)), sys.executable, "-m", *map(str, arguments)]


def metered(arguments: list[Any], cores: set[int]) -> list[str]:
    return [sys.executable, "-m", "benchmarks.metered", *pinned(arguments, cores)]


def measured(arguments: list[Any], cores: set[int]) -> Cost:
    start = time.perf_counter()
    printed = subprocess.check_output(metered(arguments, cores), cwd=ROOT, stderr=subprocess.DEVNULL, text=True)
    said, _, usage = printed.strip().rpartition("\n")
    return Cost(time.perf_counter() - start, float(usage.split()[1]), said)


def workflow(folder: Path, cores: set[int]) -> Cost:
    return measured(["bioavail", "run", folder, "--cores", len(cores)], cores)


def one_more() -> Iterator[Result]:
    file, settings = example_settings("red_soil")
    data, baseline = pd.read_csv(file, comment="#"), baseline_of("red_soil")

    def run(count: int) -> list[tuple[str, float, float]]:
        """Each job's stage and seconds, and the baseline's seconds just after it: the machine's speed drifts."""
        with tempfile.TemporaryDirectory() as scratch:
            groups = pd.concat(data.assign(soil=soil) for soil in range(count))
            folder = study(Path(scratch), groups, settings, batch={"shard_size": 5})
            return [(stage, seconds, 1000 * baseline.seconds()) for stage, seconds in run_study(folder)]

    run(1)  # imports and compiled code are loaded
    for count in BATCH, SMALL_BATCH:
        jobs = run(count)
        each = by_stage((stage, seconds / count) for stage, seconds, _ in jobs)
        own = sum(each.values())
        theirs = own * count / sum(seconds / beside for _, seconds, beside in jobs)
        stages = ", ".join(f"{stage} {cost:.2f}" for stage, cost in each.items())
        measure = f"The baseline's sampling to ESS 1,000 over one whole red_soil calibration in a batch of {count}"
        yield Result(measure, 400, True, theirs / own, f"baseline {theirs:.0f} s; ours {own:.2f} s: {stages}")


def growth() -> Iterator[Result]:
    """How time grows with the number of groups and of rows, and the memory of the largest job."""
    first, second = sorted(os.sched_getaffinity(0))[:2]
    both = {first, second}
    with tempfile.TemporaryDirectory() as scratch:

        def fresh(name: str, table: pd.DataFrame) -> Path:
            return study(Path(scratch, name), table)

        workflow(fresh("compiles", soils(1)), both)
        whole = workflow(folder := fresh("whole", soils(BATCH)), both)
        size = sum(path.stat().st_size for path in (folder / "results").rglob("*") if path.is_file()) / BATCH / 1e6
        tenth = workflow(fresh("tenth", soils(BATCH // 10)), both)
        short, long = (workflow(fresh(f"rows {copies}", soils(1, copies)), {first}) for copies in (10, 100))
    yield ratio("200 groups over 20", 11, False, whole.seconds, tenth.seconds, f"; {size:.1f} MB on disk each")
    yield ratio("12,000 rows over 1,200, in one calibration", 11, False, long.seconds, short.seconds)
    yield Result(
        "Largest job, MB",
        1000,
        False,
        max(whole.megabytes, long.megabytes),
        f"{whole.megabytes:.0f} for 200 groups, {long.megabytes:.0f} for 12,000 rows",
    )


def ratio(measure: str, goal: float, at_least: bool, above: float, below: float, more: str = "") -> Result:
    """The result for a ratio of two times in seconds."""
    return Result(measure, goal, at_least, above / below, f"{above:.3g} s over {below:.3g} s{more}")
