"""A move of one group's values with the shared errors all but integrated out.

Where only a few groups have a label in common, one group's own error can shrink toward 0 while the factors take up its
scatter. The factors and that group then hold each other fast, and no move of either alone gets anywhere.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from bioavail.arrays import Array
from bioavail.pooling.alone import Alone
from bioavail.pooling.approximation import Approximation
from bioavail.pooling.blocks import Step, compact
from bioavail.pooling.group_moves import GroupMove
from bioavail.pooling.joint import JointProblem, JointState
from bioavail.pooling.ridge_moves import linked_groups

MOST_LINKED = 8  # groups that shared errors link; more of them fix the factors, whatever one of them does
TERM_SHARE = 0.7  # the chance of each error term to be among those that are drawn anew


def needs_collapsing(joint: JointProblem) -> bool:
    """Whether groups have error terms of their own, and few of them share each error."""
    if not joint.shared_errors or not _own_terms(joint).any():
        return False
    first_cells = [cells.start for cells in joint.cells.slices]
    return bool(np.bincount(linked_groups(joint).of_cell[first_cells]).max() <= MOST_LINKED)


def _own_terms(joint: JointProblem) -> Array:
    is_error = np.array([c.unknown.role == "error" and not c.is_member for c in joint.coordinates])
    return is_error & ~np.isin(np.arange(len(joint)), joint.shared)


class CollapsedMove(GroupMove):
    """Moves one group, chosen by lot, in each set of linked groups.

    The errors of the finest label keep their quantiles in a normal approximation of their conditional distribution.
    That is exact for lognormal errors, and for all others as the group's own error goes to 0.
    """

    def __init__(
        self, joint: JointProblem, alone: Mapping[str, Alone], random: np.random.Generator, terms_only: bool
    ) -> None:
        """With `terms_only` it moves a group's error terms, and otherwise all its values."""
        self._linked, self._terms, cells = linked_groups(joint), _own_terms(joint), len(joint.cells)
        super().__init__(joint, alone, random, self._terms if terms_only else None)
        self._terms_only = terms_only
        self._errors = errors = max(joint.shared_errors, key=lambda population: len(population.members))
        self._sum_cells = compact(sparse.csr_array((np.ones(cells), (errors.member_of_cell, np.arange(cells)))))
        sets = np.arange(self._linked.count)
        self._set_of_group = self._linked.of_column[[columns[0] for columns in self.columns]]
        self._sum_groups = (self._set_of_group[:, None] == sets) * 1.0
        self._sum_errors = (self._linked.of_column[errors.members, None] == sets) * 1.0
        self._places = self._sum_groups.cumsum(axis=0)[np.arange(len(self.columns)), self._set_of_group] - 1
        self._sizes = self._sum_groups.sum(axis=0)

    def _shift(self, x: Array) -> Array:
        return np.zeros(1)

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Fit each group's marginal posterior. A sweep draws each group's error terms anew about once."""
        jump, walk = super().tune(approximation, draws, random)
        most = int(self._sizes.max())
        return [*[jump] * most, self._redraw] if self._terms_only else [walk] * -(-most // 2)

    def _conditional(self, x: Array, predicted: Array) -> tuple[Array, Array]:
        """Each error's approximate mean and sd, shape (chains, errors). Neither depends on those errors themselves."""
        joint, cells, without = self.joint, self.joint.cells, x.copy()
        without[:, self._errors.members] = 0
        scale = joint.error_scale(x, np.broadcast_to(cells.mean, (len(x), len(cells))))
        weights = cells.size / (scale if cells.kind == "lognormal" else scale / cells.mean) ** 2
        gaps = np.log(cells.mean / joint.with_factors(without, predicted))
        usable = np.isfinite(gaps * weights) & ~cells.censored
        precision, pull = ((self._sum_cells @ np.where(usable, part, 0).T).T for part in (weights, weights * gaps))
        precision = precision + self._errors.normal(x[:, self._errors.hyperparameters])[1] ** -2
        return pull / precision, precision**-0.5

    def _try(
        self, state: JointState, x: Array, correction: Array | float, random: np.random.Generator
    ) -> tuple[JointState, Array]:
        lots = (random.random((len(x), len(self._sizes))) * self._sizes).astype(int)
        chosen, members = lots[:, self._set_of_group] == self._places, self._errors.members
        x = np.where(chosen[:, self._block_of] & (self._block_of >= 0), x, state.x)
        predicted = state.predicted if self._terms_only else self.joint.predict(x)
        (mean, sd), (new_mean, new_sd) = self._conditional(state.x, state.predicted), self._conditional(x, predicted)
        x[:, members] = new_mean + (x[:, members] - mean) * new_sd / sd
        total = np.where(chosen, correction, 0) @ self._sum_groups + np.log(new_sd / sd) @ self._sum_errors
        state, accepted = self._linked.metropolis(state, x, total, random, predicted)
        return state, np.where(chosen, accepted[:, self._set_of_group], np.nan)

    def _redraw(self, state: JointState, random: np.random.Generator, adapting: bool) -> JointState:
        """Draw error terms from all of their range, so that a plateau at 0 is found even if warm-up never saw it."""
        anywhere = random.uniform(self.joint.priors.low, self.joint.priors.high, state.x.shape)
        anew = self._terms & (random.random(anywhere.shape) < TERM_SHARE)
        return self._try(state, np.where(anew, anywhere, state.x), 0.0, random)[0]
