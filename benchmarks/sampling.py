"""The sampler and the solvers against their baselines."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks import baseline
from benchmarks.examples import EXAMPLES, ROOT, example_settings
from bioavail.inference.fit import fit
from bioavail.inference.sample import sample
from bioavail.models.release import SECONDS_PER_DAY
from bioavail.prediction.inputs import Basis
from validation import solvers
from validation.designs import problem_of
from validation.papers.slurry import OIL

SEEDS = tuple(range(1, 10))
ESS = 10_000
WITH_BASELINE = ("red_soil", "ford_soil")
RIVAL = ROOT / ".venv/pypesto"


class Result(NamedTuple):
    measure: str
    goal: float
    at_least: bool
    found: float
    behind: str  # the two sides of the ratio

    @property
    def met(self) -> bool:
        return self.found >= self.goal if self.at_least else self.found <= self.goal


class Baseline(NamedTuple):
    likelihood: Callable[[], Any]
    evaluations: float  # for each effective draw

    def seconds(self) -> float:
        """For one effective draw, as the machine runs just now."""
        return self.evaluations * baseline.seconds(self.likelihood, 25)

    def describe(self, seconds: float) -> str:
        return f"{1e3 * seconds / self.evaluations:.1f} ms × {self.evaluations:.0f} evaluations"


class Run(NamedTuple):
    rate: float  # effective draws a second, with fit and warm-up; those beyond the goal do not count
    evaluations: float  # for each effective draw, after warm-up
    baseline_seconds: float  # for one effective draw: the faster of a timing before and one after


@cache
def baseline_of(name: str) -> Baseline:
    problem = problem_of(*example_settings(name))
    evaluations = np.median([baseline.stretch_evaluations(problem, seed) for seed in SEEDS[:3]])
    return Baseline(baseline.likelihood(problem, fit(problem)[0].x), float(evaluations))


@cache
def ours(name: str) -> list[Run]:
    data, settings = example_settings(name)
    sample(problem := problem_of(data, settings), fit(problem))  # imports and compiled code are loaded
    theirs, runs = baseline_of(name).seconds if name in WITH_BASELINE else lambda: math.nan, []
    for seed in SEEDS:
        problem = problem_of(data, settings | {"sampling": {"min_ess": ESS}}, seed)
        before, start = theirs(), time.perf_counter()
        posterior = sample(problem, fit(problem))
        spent, ess = time.perf_counter() - start, posterior.convergence[:, 1].min()
        runs.append(Run(min(ess, ESS) / spent, posterior.evaluations / ess, min(before, theirs())))
    return runs


def typical(name: str) -> Run:
    return Run(*np.median(ours(name), axis=0))


def against_baseline() -> Iterator[Result]:
    for name in WITH_BASELINE:
        ratios, run = [run.rate * run.baseline_seconds for run in ours(name)], typical(name)
        behind = (
            f"{run.rate:.0f} a second; baseline {baseline_of(name).describe(run.baseline_seconds)} each; "
            f"seeds from {min(ratios):,.0f} to {max(ratios):,.0f}"
        )
        yield Result(f"Effective draws a second over the baseline's, {name}", 2000, True, np.median(ratios), behind)
    for name in EXAMPLES:
        counts = [run.evaluations for run in ours(name)]
        behind = f"after warm-up; seeds from {min(counts):.1f} to {max(counts):.1f}"
        yield Result(f"Evaluations for each effective draw, {name}", 5, False, np.median(counts), behind)


def against_pypesto() -> Iterator[Result]:
    python = RIVAL / "bin/python"
    if not (RIVAL / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", RIVAL], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "-c", ROOT / "constraints.txt", "-e", ROOT, "pypesto"], check=True
        )
        (RIVAL / "ready").touch()
    for name in EXAMPLES:
        done = subprocess.run(
            [python, "-m", "benchmarks.rival", name, *map(str, SEEDS[:3])], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        found = json.loads(done.stdout.splitlines()[-1])
        rate, label = max((np.median([run[label] for run in found["rates"]]), label) for label in found["rates"][0])
        behind = f"{typical(name).rate:.0f} a second; pyPESTO {found['version']}, {label}: {rate:.0f}"
        yield Result(
            f"Effective draws a second over pyPESTO's best, {name}", 10, True, typical(name).rate / rate, behind
        )


def freundlich() -> Iterator[Result]:
    """Oil, coaly sediment and activated carbon over five years."""
    times, inputs = (
        np.array([1, 30, 365, 1826.0]),
        Basis("slurry", {}, None, 2, ()).inputs(OIL | {"carbon.material": "activated_carbon", "carbon.mass": "0.05 g"}),
    )
    names = [f"{name}.fraction" for name in ("source", "sediment", "carbon", "water", "degraded")]
    solids = [solvers.Solid(0.05, 10**4.9, 10**-5.8 * SECONDS_PER_DAY, True)] + [
        solvers.Solid(mass, kf * 1e9 ** (1 - n), diffusivity / radius**2 * SECONDS_PER_DAY, False, n)
        for mass, kf, n, diffusivity, radius in ((1, 2.94, 0.55, 1.4e-14, 0.018), (0.05, 6983, 0.7, 7.8e-14, 0.0075))
    ]

    def by_scipy(*setting: float) -> np.ndarray:
        return solvers.slurry(solids, 1, 37.5e3 / 10**4.9, 1.2e-5 * SECONDS_PER_DAY, times, *setting)  # type: ignore[arg-type]

    converged = by_scipy(800, 1e-6, 1e-6)
    error = np.abs(
        np.column_stack([values[0] for values in inputs.evaluate(names, times).values()]) / converged - 1
    ).max()
    assert error < baseline.ACCURACY
    theirs, own = (
        baseline.seconds(baseline.cheapest(by_scipy, baseline.SHELLS, converged, baseline.ACCURACY)),
        baseline.seconds(lambda: inputs.evaluate(names, times), 50),
    )
    behind = f"{1e3 * own:.2f} ms at {100 * error:.2f} %; sparse BDF {1e3 * theirs:.0f} ms"
    yield Result("One Freundlich scenario, times faster than sparse BDF", 100, True, theirs / own, behind)
