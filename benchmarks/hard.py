"""The two options that need adaptive solvers, against the `red_soil` example, at default settings."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import yaml

from benchmarks.examples import ROOT
from benchmarks.sampling import Result, problem_named
from bioavail.api import read_data
from bioavail.inference.convergence import MOST_R_HAT
from bioavail.inference.fit import fit
from bioavail.inference.problem import Problem
from bioavail.inference.recipe import Recipe
from bioavail.steps import sample_and_refit
from validation.designs import DESIGNS, flat, problem_of

MCPA = ROOT.parent / "shared/more_data/mcpa_soil.csv"


def _cost(problem: Problem) -> tuple[float, bool]:
    """The CPU seconds of the fit and sample steps, and whether R-hat and both ESS met their goals."""
    start = time.process_time()
    measures = sample_and_refit(problem, fit(problem), lambda *_: None)[0].convergence
    converged = measures[:, 0].max() <= MOST_R_HAT and measures[:, 1:].min() >= problem.recipe.min_ess
    return time.process_time() - start, bool(converged)


def _over_red_soil(measure: str, goal: float, problems: list[Problem]) -> Result:
    """Each problem takes turns with another seed of `red_soil`. The goal counts as missed unless all converge."""
    for problem in problems[0], problem_named("red_soil"):
        _cost(problem)  # imports and compiled code are loaded
    turns = [(*_cost(problem), _cost(problem_named("red_soil", seed))[0]) for seed, problem in enumerate(problems, 1)]
    own, converged, soil = np.array(turns).T
    behind = f"{own.mean():.2f} s ({own.min():.1f} to {own.max():.1f}) against {soil.mean():.2f} s; "
    behind += f"{converged.sum():.0f} of {len(problems)} reach ESS 1,000"
    return Result(measure, goal, False, own.mean() / soil.mean() if converged.all() else np.inf, behind)


def growth() -> Iterator[Result]:
    """Measured data, which are left out where they are absent."""
    if MCPA.exists():
        settings = yaml.safe_load((ROOT / "validation/measured.yaml").read_text())["experiments"]["mcpa"]
        del settings["data"]
        experiment, found = read_data(str(MCPA), settings)
        problems = [Problem(Recipe.of("mcpa", name, group, experiment, 1)) for name, group in found.groups.items()]
        yield _over_red_soil("Monod growth on the eight measured MCPA groups, over red_soil", 6, problems)


def freundlich() -> Iterator[Result]:
    """Simulated series of 24 points, with log_kf, log_rate and freundlich_n fitted."""
    design = DESIGNS["slurry (Freundlich)"].but(**{"carbon.freundlich_n": flat(0.6, 0.8)})
    fixed = {name: value for name, value in design.fixed.items() if name not in design.priors}
    design = replace(design, times=[0.3, 1, 3, 7, 14, 30, 60, 100], fixed=fixed)
    for priors, seeds in ("narrow", 5), ("default", 2):
        randoms = map(np.random.default_rng, range(1, seeds + 1))
        problems = [problem_of(design.data(design.truth(r), r), design.settings(priors == "narrow")) for r in randoms]
        yield _over_red_soil(f"A Freundlich slurry under {priors} priors, over red_soil", 4, problems)
