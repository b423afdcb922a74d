"""Moves of each group's own values, all groups at once, and of the parameters that all groups share."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from bioavail.arrays import Array
from bioavail.inference.warp import Warp
from bioavail.numerics.mixture import Mixture, blend, fit_mixture
from bioavail.pooling.alone import Alone
from bioavail.pooling.approximation import Approximation
from bioavail.pooling.blocks import Blocks, Step, StepSizes, compact, varied
from bioavail.pooling.joint import JointProblem, JointState
from bioavail.pooling.starts import alone_coordinates
from bioavail.study.scales import LOG

DEGREES = 6  # of the Student-t components
ARCHIVED = 1024
DRAWS_PER_COMPONENT = 250
MOST_COMPONENTS = 4


class _ErrorWarp(Warp):
    """The warp of every pair of sigma and rsd that lies within one of these blocks of the joint state."""

    def __init__(self, joint: JointProblem, block_of: Array) -> None:
        pairs = {
            (one, other): level
            for group, problem in joint.problems.items()
            for sigma, rsd, level in Warp(problem).pairs
            for one, other in [joint.columns[group][[sigma, rsd]].tolist()]
            if block_of[one] == block_of[other] >= 0
            and joint.coordinates[one].scale == joint.coordinates[other].scale == LOG
        }
        self.columns = np.array(list(pairs), int).reshape(-1, 2)
        # Arrays of columns in place of single ones treat all pairs at once.
        self.pairs = [(*self.columns.T, np.array(list(pairs.values())))] * bool(pairs)  # type: ignore[list-item]


class BlockProposals:
    """Proposals for blocks of columns, learned from warm-up draws. A sweep makes one of each of two kinds.

    One is an independence proposal from a mixture of Student-t components. The other is differential evolution on a
    frozen archive (ter Braak & Vrugt 2008). Subclasses say how a block depends on the rest of the state.
    """

    def __init__(self, joint: JointProblem, columns: list[Array], blocks: Blocks) -> None:
        self.joint, self.columns, self.blocks = joint, columns, blocks
        self._block_of = np.full(len(joint), -1)
        for block, own in enumerate(columns):
            self._block_of[own] = block
        self._warp = _ErrorWarp(joint, self._block_of)
        self._steps = StepSizes(len(columns), goal=0.3)
        self._gamma = 2.38 / np.sqrt(2 * np.array([len(own) for own in columns]))

    def _shift(self, x: Array) -> Array | float:
        """How far the rest of the state displaces each block."""
        return 0.0

    def _guides(self, block: int) -> list[tuple[float, Mixture]]:
        """Components that reach where the warm-up draws may not have been."""
        return []

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Fit the mixtures and fill the archive."""
        from bioavail.numerics.block_mixtures import BlockMixtures

        z = (self._warp.forward(draws) - self._shift(draws))[random.permutation(len(draws))]
        self._archive, mixtures = z[:ARCHIVED], []
        components = int(np.clip(len(z) // DRAWS_PER_COMPONENT, 1, MOST_COMPONENTS))
        for block, own in enumerate(self.columns):
            fitted = fit_mixture(z[:, own], components, random, rounds=5)
            whole = fit_mixture(z[:, own], 1, random)
            wide = Mixture(whole.weights, whole.means, 1.5 * whole.roots)
            mixtures.append(blend([(0.85, fitted), (0.1, wide), *self._guides(block)], DEGREES))
        self._mixtures = BlockMixtures(mixtures, self.columns)
        return [self._jump, self._walk]

    def _try(
        self, state: JointState, x: Array, correction: Array | float, random: np.random.Generator
    ) -> tuple[JointState, Array]:
        """Accept or refuse each block of a proposal."""
        return self.blocks.metropolis(state, x, correction, random)

    def _jump(self, state: JointState, random: np.random.Generator, adapting: bool) -> JointState:
        shift, z = self._shift(state.x), self._warp.forward(state.x)
        current = z - shift
        proposed = self._mixtures.redrawn(current, random)
        correction = self._mixtures.log_densities(current) - self._mixtures.log_densities(proposed)
        z = np.where(self._block_of >= 0, proposed + shift, z)
        return self._try(state, self._warp.back(z), correction, random)[0]

    def _walk(self, state: JointState, random: np.random.Generator, adapting: bool) -> JointState:
        z = self._warp.forward(state.x)
        one, other = self._archive[random.integers(len(self._archive), size=(2, len(z)))]
        sizes = self._gamma * self._steps.sizes * varied((len(z), len(self.columns)), random)
        z += sizes.take(self._block_of, 1) * (one - other) * (self._block_of >= 0)
        state, accepted = self._try(state, self._warp.back(z), 0.0, random)
        if adapting:
            self._steps.adapt(accepted)
        return state


class GroupMove(BlockProposals):
    """Moves each group's own and pooled values. Given the rest of the state, the groups are independent."""

    def __init__(
        self, joint: JointProblem, alone: Mapping[str, Alone], random: np.random.Generator, among: Array | None = None
    ) -> None:
        """`among` marks the columns to move, if not all of them."""
        own = {group: joint.own_columns(group) for group in joint.problems}
        own = {group: columns if among is None else columns[among[columns]] for group, columns in own.items()}
        own = {group: columns for group, columns in own.items() if len(columns)}
        of_column, number = np.full(len(joint), -1), {group: block for block, group in enumerate(own)}
        for group, columns in own.items():
            of_column[columns] = number[group]
        of_cell = np.array([number.get(group, -1) for group in joint.problems])[joint.cells.group]
        super().__init__(joint, list(own.values()), Blocks(joint, of_column, of_cell))
        # Each group's separate posterior stays in its proposal, so that its other modes and plateaus stay in reach.
        x = np.zeros((min(len(found.values) for found in alone.values()), len(joint)))
        for group in own:
            x[:, joint.columns[group]] = alone_coordinates(joint, group, alone[group])[: len(x)]
        z = self._warp.forward(x)
        self._alone = [fit_mixture(z[:, columns], 2, random, rounds=4) for columns in self.columns]

    def _guides(self, block: int) -> list[tuple[float, Mixture]]:
        return [(0.05, self._alone[block])]

    def _shift(self, x: Array) -> Array:
        return (self._regression @ (x - self._centre).T).T

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Find how each group's conditional mean follows the rest of the state, then fit what is left."""
        inverses = [np.linalg.inv(approximation.block(own, own)) for own in self.columns]
        order, size = np.concatenate(self.columns), len(self.joint)
        follows = ~np.isin(order, self._warp.columns)
        placing = sparse.csr_array((follows * 1.0, (order, np.arange(len(order)))), shape=(size, len(order)))
        outside = sparse.diags_array((self._block_of < 0) * 1.0)
        self._regression = compact(-placing @ sparse.block_diag(inverses) @ approximation.precision[order] @ outside)
        self._centre = draws.mean(axis=0)
        return super().tune(approximation, draws, random)


class SharedMove(BlockProposals):
    """Moves shared parameters. If they are the model's, all that trades off against them follows along."""

    def __init__(self, joint: JointProblem, columns: Array, moves_model: bool) -> None:
        super().__init__(joint, [columns], Blocks.whole(joint, moves_model))
        self._moves_model = moves_model

    def _try(
        self, state: JointState, x: Array, correction: Array | float, random: np.random.Generator
    ) -> tuple[JointState, Array]:
        return super()._try(state, x + (x - state.x)[:, self.columns[0]] @ self._followers, correction, random)

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Find the followers, then fit the proposals."""
        (own,) = self.columns
        rest = np.setdiff1d(self.joint.locations, own) if self._moves_model else np.array([], int)
        self._followers = approximation.followers(own, rest)
        return super().tune(approximation, draws, random)
