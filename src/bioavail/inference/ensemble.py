"""One emcee ensemble: annealed from the prior, then moved by a proposal fitted in warm-up."""

import math
from dataclasses import replace

import emcee
import numpy as np

from bioavail.arrays import Array
from bioavail.errors import InputError
from bioavail.inference.fit import Optimum, local_shape
from bioavail.inference.independence import IndependenceMove
from bioavail.inference.problem import Problem
from bioavail.inference.proposal import BentProposal
from bioavail.inference.warp import Warp
from bioavail.numerics.mixture import Mixture, blend, fit_mixture
from bioavail.numerics.shear import Shear

WALKERS = 64
PARTICLES = 192
DEGREES = 6.0  # of the proposal's Student-t components
SURVIVING_SHARE = 0.35  # effective share of the particles that each step of the annealing keeps
MOST_TEMPERATURES = 150
LOCAL_SHARE = 0.15  # of the moves, by differential evolution; the rest are independence moves
GUIDED_SHARE = 0.15  # of the independence proposal, from components that were not fitted to the bulk
MOST_FITTED = 6000
REWEIGHTINGS = 4
SETTLING_STEPS = 8
STEPS_AHEAD = 8
PATCHES, PATCHED_SHARE = 24, 0.25  # added at each retuning, and their weight among the guides
CONFINEMENT = 4.0  # keeps a patch to half the posterior's sd along a ridge


class _VectorSampler(emcee.EnsembleSampler):
    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        # emcee's own version unpacks every walker in Python, which costs more than our likelihood does.
        return self.log_prob_fn(coords), None


class Ensemble:
    """It shares nothing with the others but the problem and lmfit's optima. Its walkers move in warped coordinates."""

    def __init__(self, problem: Problem, optima: list[Optimum], random: np.random.Generator) -> None:
        self.problem, self.optima, self.random = problem, optima, random
        self.warp = Warp(problem)
        self.legacy_random = np.random.RandomState(random.integers(2**32, size=4))
        self.evaluations = self.failures = 0
        self.heat = 1.0  # the power of the likelihood
        self.walkers = max(WALKERS, 2 * len(problem.space) + 2)
        self._guides: list[tuple[float, Mixture]] = []
        self._visited: list[tuple[Array, Array]] = []
        self._differential = emcee.moves.DEMove()
        particles = self._anneal()
        draws = particles.coords
        for components in (2, 4):
            draws = self._advance(
                particles, [IndependenceMove(self._fitted(draws, components), 4)] * 2 + [self._differential], 2
            )
        self.state = emcee.State(particles.coords[: self.walkers], log_prob=particles.log_prob[: self.walkers])
        self._freeze(self._fitted(draws, 4), LOCAL_SHARE)

    def _log_prior(self, z: Array) -> Array:
        return self.problem.space.log_prior(self.warp.back(z))

    def _log_probability(self, z: Array) -> Array:
        x = self.warp.back(z)
        likelihood = self.problem.log_likelihood(x)
        failed = np.isnan(likelihood)
        self.evaluations += len(x)
        self.failures += int(failed.sum())
        likelihood[failed] = -np.inf
        return self.heat * likelihood + self.problem.space.log_prior(x)

    def _advance(self, state: emcee.State, moves: list[emcee.moves.Move], rounds: int = 1) -> Array:
        """Apply the moves in turn, in place, and return the positions on the way."""
        model = emcee.model.Model(None, lambda x: (self._log_probability(x), None), map, self.legacy_random)
        return np.concatenate([move.propose(model, state)[0].coords.copy() for move in moves * rounds])

    def _around(self, points: list[Optimum], confinement: Array | float = 0.0) -> Mixture:
        """Normal approximations from the curvature at these points."""
        roots, width = [], self.problem.space.width
        for point in points:
            precision = point.precision(self.problem, self.heat) + confinement
            sizes, directions = np.linalg.eigh(precision * np.outer(width, width))
            half = width[:, None] * directions / np.sqrt(np.clip(sizes, 12, 1e24))
            upper = np.linalg.qr(np.linalg.solve(self.warp.slopes(point.x), half).T).R
            roots.append(upper.T * np.sign(upper.diagonal()))
        centres = self.warp.forward(np.array([point.x for point in points]))
        return Mixture(np.full(len(roots), 1 / len(roots)), centres, np.array(roots))

    def _patches(self, draws: Array, log_probability: Array, proposal: BentProposal) -> Mixture:
        """Components where the proposal is thinnest against the posterior, since that is where walkers stick."""
        log_weights = log_probability - proposal.log_density(draws)
        confinement = np.diag(CONFINEMENT / (self.warp.back(draws).var(axis=0) + 1e-24))
        patches: list[Mixture] = []
        for _ in range(PATCHES):
            x = self.warp.back(draws[log_weights.argmax()])
            shape = local_shape(self.problem, x)
            patches.append(self._around([Optimum(x, shape.objective, shape.information)], confinement))
            added = blend([(1, patches[-1])], DEGREES).log_density(draws)
            added += math.log(proposal.guided_share / 2 / PATCHES)
            log_weights = -np.logaddexp(-log_weights, added - log_probability)
        return blend([(1, patch) for patch in patches], DEGREES)

    def _anneal(self) -> emcee.State:
        """Carry prior draws to the posterior. Volume counts on the way, so plateaus and modes get their share."""
        x = self.warp.forward(self.problem.prior_draws(max(PARTICLES, 2 * self.walkers), self.random))
        likelihood, self.heat = self._log_probability(x) - self._log_prior(x), 0.0
        if not np.isfinite(likelihood).any():
            raise InputError("parameters: the model has no solution in most of these priors. Narrow them.")
        stages = [(0.0, fit_mixture(x, 1, self.random))]
        for remaining in range(MOST_TEMPERATURES, 0, -1):
            rise = _next_rise(likelihood, 1 - self.heat) if remaining > 1 else 1 - self.heat
            weights = np.exp(rise * (likelihood - likelihood.max()))
            self.heat = 1.0 if rise == 1 - self.heat else self.heat + rise
            chosen = _resampled(weights, self.random)
            x = x[chosen]
            state = emcee.State(x, log_prob=self.heat * likelihood[chosen] + self._log_prior(x))
            near = fit_mixture(x, 2, self.random, rounds=3)
            move = IndependenceMove(
                blend([(0.6, near), (0.15, stages[-1][1]), (0.25, self._around(self.optima))], DEGREES), 2
            )
            self._advance(state, [move, self._differential, move])
            x, likelihood = state.coords, (state.log_prob - self._log_prior(state.coords)) / self.heat
            stages.append((self.heat, near))
            if self.heat == 1:
                break
        # Hotter stages stay in the proposal for good: they reach what a fit to the bulk would miss.
        warm, hot = (min(stages, key=lambda stage: abs(math.log(stage[0] / heat + 1e-9)))[1] for heat in (0.4, 0.12))
        self._guides = [(0.06, warm), (0.04, hot), (0.01, stages[0][1]), (0.05, self._around(self.optima))]
        return state

    def _fitted(self, draws: Array, components: int) -> Mixture:
        return blend(
            [
                (1 - GUIDED_SHARE, fit_mixture(draws, components, self.random)),
                (GUIDED_SHARE, blend(self._guides, DEGREES)),
            ],
            DEGREES,
        )

    def retune(self, components: int, rough: bool, brief: bool) -> None:
        """Fit a finer proposal; all that was sampled before becomes warm-up. A rough posterior gets more guidance."""
        every = max(1, self.sampler.iteration * self.walkers // (2 * MOST_FITTED))
        self._visited.append(
            (self.sampler.get_chain(flat=True, thin=every), self.sampler.get_log_prob(flat=True, thin=every))
        )
        draws, log_probability = map(np.concatenate, zip(*self._visited[-3:], strict=True))
        proposal = self._proposal
        for _ in range(1 if rough or brief else REWEIGHTINGS):
            if not rough:
                # A fair proposal's own draws, weighted, show the corners that the chain has not yet been to.
                tried = proposal.sample(MOST_FITTED // 2, self.random)
                found = self._log_probability(tried)
                weights = np.exp((log_weights := found - proposal.log_density(tried)) - log_weights.max())
                chosen = _resampled(np.minimum(weights, 20 * weights.mean()), self.random)
                draws = np.concatenate([draws, tried[chosen]])[-2 * MOST_FITTED :]
                log_probability = np.append(log_probability, found[chosen])[-2 * MOST_FITTED :]
            training = draws[self.random.permutation(len(draws))[:MOST_FITTED]]
            shear = Shear.of(training)
            fitted = blend(
                [(1, fit_mixture(shear.apply(training), components, self.random, 20 if rough else 8))], DEGREES
            )
            proposal = BentProposal(shear, fitted, blend(self._guides, DEGREES), GUIDED_SHARE * (1 + rough))
        assert isinstance(proposal, BentProposal)
        self._guides.append((PATCHED_SHARE, self._patches(draws, log_probability, proposal)))
        self._freeze(replace(proposal, guides=blend(self._guides, DEGREES)), 0.2 if rough else 0.05, rough)

    def _freeze(self, proposal: Mixture | BentProposal, local_share: float, rough: bool = False) -> None:
        move, self._proposal = IndependenceMove(proposal, STEPS_AHEAD), proposal
        self._advance(self.state, [move], SETTLING_STEPS)
        # Short steps are what carries a walker along a bent ridge.
        local = [self._differential, *[emcee.moves.DEMove(gamma0=0.2)] * rough]
        moves = [(move, 1 - local_share), *((step, local_share / len(local)) for step in local)]
        self.sampler = _VectorSampler(
            self.walkers, len(self.problem.space), self._log_probability, moves=moves, vectorize=True
        )
        self.state.random_state = np.random.RandomState(self.random.integers(2**32, size=4)).get_state()
        self.warm_up, self.failures = self.evaluations, 0

    def run(self, steps: int) -> None:
        self.state = self.sampler.run_mcmc(self.state, steps, skip_initial_state_check=True)

    @property
    def chain(self) -> Array:
        """Shape (walkers, steps, unknowns)."""
        return self.warp.back(self.sampler.get_chain().swapaxes(0, 1))


def _resampled(weights: Array, random: np.random.Generator) -> Array:
    points = (random.random() + np.arange(len(weights))) / len(weights) * weights.sum()
    return random.permutation(np.searchsorted(np.cumsum(weights)[:-1], points))


def _next_rise(likelihood: Array, most: float) -> float:
    gaps = likelihood[np.isfinite(likelihood)] - likelihood.max()

    def survives(rise: float) -> bool:
        weights = np.exp(rise * gaps)
        return weights.sum() ** 2 / (weights @ weights) >= SURVIVING_SHARE * len(gaps)

    if survives(most):
        return most
    low, high = math.log(1e-200), math.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if survives(math.exp(middle)) else (low, middle)
    return math.exp(low)
