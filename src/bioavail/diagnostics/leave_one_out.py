"""How well each observation is predicted by the others, by PSIS-LOO."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, ndtr, stdtr

from bioavail import units
from bioavail.arrays import Array
from bioavail.checks import Check, at_least, at_most, not_computed
from bioavail.diagnostics.pareto_smoothing import smoothed_weights
from bioavail.inference.error_model import linking, log_densities
from bioavail.inference.problem import Problem
from bioavail.inference.sample import Posterior
from bioavail.text import listed

MOST_DRAWS, MOST_CELLS = 2048, 5_000_000
AT_ONCE = 16  # measurements, so that their arrays stay in the processor's cache
RELIABLE_K = 0.7
SUSPECT_K = 0.5
MOST_SHIFT = 2.0  # in posterior sds; an observation without influence gives 1
SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class LeaveOneOut:
    """The results of leaving out each measurement in turn, each of shape (measurements,).

    `elpd` is the expected log predictive density, and `pareto_k` says how far its estimate can be trusted.
    """

    elpd: Array
    pareto_k: Array
    below: Array  # the chance, judged by the others, of a value under the one observed
    shift: Array  # how far, without it, the draws of the most affected model parameter lie from their mean


def leave_one_out(problem: Problem, posterior: Posterior) -> LeaveOneOut:
    """PSIS-LOO (Vehtari, Gelman & Gabry 2017) for each measurement; elpd is of the values as they were measured."""
    data, kind = problem.data, problem.errors.kind
    x = posterior.thinned(np.clip(MOST_CELLS // len(data), 200, MOST_DRAWS))
    parts = [problem.evaluate_sets(chunk) for chunk in problem.chunks(x, of_sets=True)]
    predicted, scale = (np.concatenate([part[index] for part in parts]).T.copy() for index in (0, 1))
    means, values = linking(kind, predicted), linking(kind, data.value)
    found, model = [], x[:, [unknown.role == "model" for unknown in problem.space.unknowns]]
    squares = ((model - model.mean(axis=0)) / model.std(axis=0)) ** 2
    for rows in np.array_split(np.arange(len(data)), math.ceil(len(data) / AT_ONCE)):
        sets = problem.replicates.set_of[rows]
        own = log_densities(kind, predicted[sets].T, scale[sets].T, data.value[rows], data.censored[rows]).T.copy()
        score = (values[rows, None] - means[sets]) / scale[sets]
        log_weights, k = smoothed_weights(-own)
        terms, weights = log_weights + own, np.exp(log_weights)
        top = terms.max(axis=1)
        elpd = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
        below = (weights * (stdtr(4, score) if kind == "student" else ndtr(score))).sum(axis=1)
        found.append((elpd, k, below, np.sqrt(weights @ squares).max(axis=1, initial=1)))
    elpd, k, below, shift = np.concatenate(found, axis=1)
    # Reweighting cannot reach beyond the draws, so it shows a widening of about 2 at most. Leverage has no such cap.
    alone = (np.bincount(data.replicate_set)[data.replicate_set] == 1) & (data.count == 1) & ~data.censored
    variance = (scale**2).mean(axis=1) * (2 if kind == "student" else 1)
    leverage = np.clip((means.var(axis=1) / variance)[problem.replicates.set_of] * alone, 0, 0.99)
    return LeaveOneOut(elpd + data.log_jacobian, k, below, np.maximum(shift, (1 - leverage) ** -0.5))


def predictive_checks(problem: Problem, loo: LeaveOneOut) -> list[Check]:
    """The checks on the coverage of the prediction bands, on outliers, and on single points that decide the fit."""
    data = problem.data

    def named(where: Array) -> str:
        def one(row: int) -> str:
            output = problem.model.outputs[data.output[row]]
            when = f" at {data.time[row]:g} {problem.model.time_unit}" * output.timed
            return f"{output.name} {'<' * bool(data.censored[row])}{units.with_unit(totals[row], output.unit, 4)}{when}"

        totals = problem.totals
        return listed([one(row) for row in np.flatnonzero(where).tolist()], 3)

    # A non-detect surprises only if the others predict a value well over its limit.
    tail = 2 * np.where(data.censored, loo.below, np.minimum(loo.below, 1 - loo.below))
    corrected = np.clip(tail * len(data), 0, 1)
    odd = (
        f"The other data do not predict {named(corrected < SIGNIFICANCE)}. Check the record; "
        "then exclude it with a reason, or use `error: student`."
    )
    # A point can have a high k through an error term alone, which moves no answer.
    shift = np.where(loo.pareto_k <= SUSPECT_K, 1, loo.shift)
    leaning = f"The fit leans on {named(shift > MOST_SHIFT)} alone. Measure again near there."
    checks = [
        at_least("outliers", corrected.min(), SIGNIFICANCE, odd),
        at_most("influence", shift.max(), MOST_SHIFT, leaning),
    ]
    if data.censored.all():
        return [not_computed("predictive_coverage", "nothing was detected."), *checks]
    outside = int((tail < 0.05).sum())
    most_outside = next(count for count in range(len(data) + 1) if bdtrc(count, len(data), 0.05) < SIGNIFICANCE / 2)
    narrow = (
        "Too many observations fall outside their 95 % prediction bands. "
        "Try another error model, or let its terms be fitted."
    )
    return [at_least("predictive_coverage", 1 - outside / len(data), 1 - most_outside / len(data), narrow), *checks]
