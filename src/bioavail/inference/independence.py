"""An emcee move whose proposals ignore where the walkers are."""

from typing import Any

import emcee
import numpy as np

from bioavail.arrays import Array
from bioavail.inference.proposal import BentProposal
from bioavail.numerics.mixture import Mixture


class IndependenceMove(emcee.moves.Move):
    """Proposals for `ahead` steps are drawn and evaluated at once, since much of a call's cost is fixed.

    So a move serves one target and one number of walkers.
    """

    def __init__(self, proposal: Mixture | BentProposal, ahead: int) -> None:
        self.proposal, self.ahead = proposal, ahead
        self._waiting: list[tuple[Array, Array, Array]] = []
        self._left_at, self._density = np.empty(0), np.empty(0)

    def log_density(self, x: Array) -> Array:
        return self.proposal.log_density(x)

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Array]:
        walkers = len(state.coords)
        if not self._waiting:
            x = self.proposal.sample(self.ahead * walkers, model.random)
            drawn = x, model.compute_log_prob_fn(x)[0], self.log_density(x)
            self._waiting = list(
                zip(*(part.reshape(self.ahead, walkers, *part.shape[1:]) for part in drawn), strict=True)
            )
        x, log_probability, density = self._waiting.pop()
        if not np.array_equal(state.coords, self._left_at):  # another move has been at work
            self._density = self.log_density(state.coords)
        gain = (log_probability - density) - (state.log_prob - self._density)
        accepted = np.log(model.random.rand(walkers)) < gain
        state = self.update(state, emcee.State(x, log_prob=log_probability), accepted)
        self._left_at, self._density = state.coords.copy(), np.where(accepted, density, self._density)
        return state, accepted
