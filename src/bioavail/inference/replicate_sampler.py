"""Samples the posterior of a single-time assay by independence Metropolis, in a small share of the usual time.

A triplicate's posterior is a funnel: the level is as uncertain as the scatter is large, and it follows every change
of K. In non-centred coordinates (Papaspiliopoulos, Roberts & Sköld 2007) the funnel is gone, and the posterior is
close to a product of one-dimensional densities. The proposal is such a product, with histograms that are adapted to
importance weights as in VEGAS (Lepage 1978). The Metropolis step corrects for whatever it misses.
"""

import math
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
from scipy.special import ndtr

from bioavail.arrays import Array
from bioavail.inference.independence import IndependenceMove
from bioavail.inference.problem import Problem

WALKERS = 256
MOST_PILOTS, PILOT_DRAWS = 5, 2048
SETTLING_STEPS = 4
# Effective share of a pilot's draws: at which adapting stops, and under which the general sampler takes over.
GOOD_EFFICIENCY, LEAST_EFFICIENCY = 0.3, 0.1
WIDE_SHARE = 0.08  # of each histogram, which keeps its first, wide shape so that no region is lost
WIDE_EDGES = np.sinh(np.linspace(-7.5, 7.5, 49))  # fine near 0, and reaching past any prior
FITTED_SHARES = ndtr(np.linspace(-3.2, 3.2, 21))


@dataclass(frozen=True)
class Histogram:
    """A density that is constant between its edges. `below` is the probability under each edge."""

    edges: Array
    below: Array

    @classmethod
    def even(cls, edges: Array) -> "Histogram":
        """A histogram with the same probability in each bin."""
        return cls(edges, np.linspace(0, 1, len(edges)))

    def fitted(self, draws: Array, weights: Array) -> "Histogram":
        """A histogram that follows the weighted draws, mixed with a little of this one."""
        order = np.argsort(draws)
        quantiles = np.interp(FITTED_SHARES, np.cumsum(weights[order]) / weights.sum(), draws[order])
        edges = np.union1d(self.edges, quantiles)
        own = np.interp(edges, quantiles, FITTED_SHARES - FITTED_SHARES[0]) / np.ptp(FITTED_SHARES)
        return Histogram(edges, (1 - WIDE_SHARE) * own + WIDE_SHARE * np.interp(edges, self.edges, self.below))

    def quantile(self, shares: Array) -> Array:
        """The values under which these shares of the probability lie."""
        return np.interp(shares, self.below, self.edges)

    def log_density(self, values: Array) -> Array:
        """The log density at values that lie between the outer edges."""
        densities = np.log(np.maximum(np.diff(self.below), 1e-300) / np.diff(self.edges))
        return densities[np.searchsorted(self.edges[1:-1], values, side="right")]


class NonCentred:
    """Coordinates z in which each estimated level is replaced by a sample mean's distance from the data.

    The distance is that of the logarithms, in units of the scatter; or as it stands, where nothing was detected.
    Error terms and inputs keep their coordinates.
    """

    def __init__(self, problem: Problem, best: Array, levels: list[int]) -> None:
        self.problem, self.levels, self._best = problem, levels, best[levels]
        sets, points = problem.replicates, np.vstack([best, best + np.eye(len(best))[levels]])
        means = np.log(problem.evaluate_sets(points)[0])
        powers = np.round(means[1:] - means[0], 6).T  # of each level in each set's mean
        # A level that no set depends on stands for itself.
        candidates, chosen = np.vstack([powers, np.eye(len(levels))]), list[int]()
        for row in (*np.argsort(sets.first.censored, kind="stable"), *range(len(powers), len(candidates))):
            if np.linalg.matrix_rank(candidates[[*chosen, row]]) > len(chosen):
                chosen.append(int(row))
        self._sets = [row for row in chosen if row < len(powers)]
        self._is_detected = ~sets.first.censored[self._sets]
        self._centres = np.where(self._is_detected, means[0, self._sets], np.log(sets.mean[self._sets]))
        self._inverse = np.linalg.inv(candidates[chosen])

    def back(self, z: Array) -> tuple[Array, Array]:
        """The problem's own coordinates, and the logarithm of the Jacobian up to a constant."""
        x, shifts = z.copy(), z[:, self.levels]
        x[:, self.levels] = self._best
        predicted, scale = (array[:, self._sets] for array in self.problem.evaluate_sets(x)[:2])
        scale, count = np.where(self._is_detected, scale, 1.0), len(self._sets)
        with np.errstate(all="ignore"):
            shifts[:, :count] = shifts[:, :count] * scale + self._centres - np.log(predicted)
            x[:, self.levels] += shifts @ self._inverse.T
        return x, np.log(scale).sum(axis=1)

    def log_posterior(self, z: Array) -> Array:
        """The log posterior density up to a constant, for z of shape (rows, unknowns)."""
        x, jacobian = self.back(z)
        with np.errstate(all="ignore"):
            total = self.problem.log_likelihood(x) + self.problem.space.log_prior(x) + jacobian
        return np.where(np.isnan(total), -np.inf, total)


@dataclass(frozen=True)
class ProductProposal:
    """A histogram for each of some coordinates, and the prior for the others, which are the inputs."""

    problem: Problem
    histograms: dict[int, Histogram]

    def sample(self, count: int, random: Any) -> Array:
        """Draws of z, shape (count, unknowns)."""
        z = self.problem.space.sample(count, random)
        for column, histogram in self.histograms.items():
            z[:, column] = histogram.quantile(random.random(count))
        return z

    def log_density(self, z: Array) -> Array:
        """The proposal's log density up to a constant, for z of shape (rows, unknowns)."""
        inputs = z.copy()
        inputs[:, list(self.histograms)] = self.problem.space.low[list(self.histograms)]
        own = (histogram.log_density(z[:, column]) for column, histogram in self.histograms.items())
        return sum(own, self.problem.space.log_prior(inputs))


class ReplicateSampler:
    """Walkers that share only a frozen proposal, so that any split of them gives independent chains."""

    def __init__(
        self, coordinates: NonCentred, proposal: Any, starts: Array, pilots: int, random: np.random.Generator
    ) -> None:
        self._coordinates, self.warm_up = coordinates, pilots * PILOT_DRAWS + SETTLING_STEPS * WALKERS
        move = IndependenceMove(proposal, 18, random)
        self._sampler = emcee.EnsembleSampler(
            WALKERS, starts.shape[1], coordinates.log_posterior, moves=move, vectorize=True
        )
        self._state = emcee.State(
            starts, random_state=np.random.RandomState(random.integers(2**32, size=4)).get_state()
        )
        self.run(SETTLING_STEPS)
        self._sampler.reset()

    @classmethod
    def adapted(cls, problem: Problem, best: Array) -> "ReplicateSampler | None":
        """A sampler whose proposal is adapted to the posterior around the best fit `best`; None if none fits well."""
        space, random = problem.space, problem.recipe.random("replicates")
        levels = [i for i, u in enumerate(space.unknowns) if u.role == "model" and not u.parameter.is_input]
        if problem.errors.kind != "lognormal" or not levels or not space.logarithmic[levels].all():
            return None
        wide = dict.fromkeys(levels, Histogram.even(WIDE_EDGES))
        for index in (index for index, unknown in enumerate(space.unknowns) if unknown.role == "error"):
            wide[index] = Histogram.even(np.linspace(space.low[index], space.high[index], 25))
        guess = np.where(np.isin(np.arange(len(space)), levels), 0, best)
        z = guess + 1.2 * random.standard_normal((PILOT_DRAWS, len(space)))
        coordinates, weights, efficiencies = NonCentred(problem, best, levels), np.ones(PILOT_DRAWS), [0.0]
        while True:
            # A few heavy weights would leave histograms with nothing between them, so they are flattened.
            flattened = weights ** (1 if efficiencies[-1] > LEAST_EFFICIENCY else 0.5)
            proposal = ProductProposal(problem, {i: first.fitted(z[:, i], flattened) for i, first in wide.items()})
            if efficiencies[-1] > GOOD_EFFICIENCY or len(efficiencies) > MOST_PILOTS:
                break
            z = proposal.sample(PILOT_DRAWS, random)
            log_weights = coordinates.log_posterior(z) - proposal.log_density(z)
            if not math.isfinite(log_weights.max()):
                return None
            weights = np.exp(log_weights - log_weights.max())
            efficiencies.append(weights.sum() ** 2 / (weights @ weights) / PILOT_DRAWS)
        if efficiencies[-1] < LEAST_EFFICIENCY:
            return None
        starts = random.choice(z, WALKERS, p=weights / weights.sum())
        return cls(coordinates, proposal, starts, len(efficiencies) - 1, random)

    def run(self, steps: int) -> None:
        """Take so many more steps with every walker."""
        self._state = self._sampler.run_mcmc(self._state, steps, skip_initial_state_check=True)

    @property
    def stuck_share(self) -> float:
        """The share of the walkers that have never moved."""
        return float(np.mean(self._sampler.acceptance_fraction == 0))

    def chain(self, most: int) -> Array:
        """At most so many evenly spaced steps, in the problem's coordinates: shape (walkers, steps, unknowns)."""
        z = self._sampler.get_chain()
        z = z[np.linspace(0, len(z) - 1, min(len(z), most)).astype(int)].swapaxes(0, 1)
        return self._coordinates.back(z.reshape(-1, z.shape[-1]))[0].reshape(z.shape)
