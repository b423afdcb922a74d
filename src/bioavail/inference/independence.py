"""The independence sampler (Tierney 1994) as an emcee move: its proposals ignore where the walkers are."""

from typing import Any, NamedTuple

import emcee
import numpy as np

from bioavail.arrays import Array
from bioavail.inference.proposal import BentProposal
from bioavail.numerics.mixture import Mixture


class _Proposals(NamedTuple):
    """Evaluated proposals for some updates of all walkers. The leading axes are (updates, walkers)."""

    x: Array
    log_probability: Array
    log_weight: Array  # the target's density over the proposal's
    threshold: Array  # a walker whose own log weight is lower accepts


class IndependenceMove(emcee.moves.Move):
    """Metropolis-Hastings updates from a fixed proposal.

    Proposals for `ahead` updates are drawn and evaluated at once, since much of a call's cost is fixed. So one move
    serves one target and one number of walkers.
    """

    def __init__(self, proposal: Mixture | BentProposal, ahead: int, random: np.random.Generator) -> None:
        self.proposal, self.ahead = proposal, ahead
        self.random = random  # several times faster than the legacy generator that emcee hands to a move
        self._used = ahead
        self._left_at, self._log_weight = np.empty(0), np.empty(0)

    def log_density(self, x: Array) -> Array:
        """The proposal's log density up to a constant, at points of shape (rows, unknowns)."""
        return self.proposal.log_density(x)

    def propose(self, model: Any, state: emcee.State, updates: int = 1) -> tuple[emcee.State, Array]:
        """Update every walker this many times, in place. Returns the state, and which walkers moved."""
        walkers = len(state.coords)
        if not np.array_equal(state.coords, self._left_at):  # another move has been at work
            self._log_weight = state.log_prob - self.log_density(state.coords)
        moved = np.zeros(walkers, bool)
        while updates:
            if self._used == self.ahead:
                self._drawn, self._used = self._draw(model, walkers), 0
            drawn, count = self._drawn, min(updates, self.ahead - self._used)
            last_accepted = np.full(walkers, -1)
            for update in range(self._used, self._used + count):
                accepted = drawn.threshold[update] > self._log_weight
                np.copyto(self._log_weight, drawn.log_weight[update], where=accepted)
                last_accepted[accepted] = update
            (changed,) = (last_accepted >= 0).nonzero()
            source = last_accepted[changed], changed
            state.coords[changed], state.log_prob[changed] = drawn.x[source], drawn.log_probability[source]
            moved[changed] = True
            self._used, updates = self._used + count, updates - count
        self._left_at = state.coords.copy()
        return state, moved

    def _draw(self, model: Any, walkers: int) -> _Proposals:
        shape = self.ahead, walkers
        x = self.proposal.sample(self.ahead * walkers, self.random)
        log_probability = model.compute_log_prob_fn(x)[0].reshape(shape)
        log_weight = log_probability - self.log_density(x).reshape(shape)
        threshold = log_weight + self.random.standard_exponential(shape)
        return _Proposals(x.reshape(*shape, -1), log_probability, log_weight, threshold)
