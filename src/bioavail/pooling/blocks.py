"""Metropolis steps on many conditionally independent blocks at once, and the size of their steps."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from bioavail.arrays import Array
from bioavail.pooling.approximation import Approximation
from bioavail.pooling.joint import JointProblem, JointState

BACTRIAN_HUMP = 0.9


# One Metropolis step of all chains, which costs one evaluation of the likelihood of all groups. Its last argument says
# whether this is warm-up, in which the size of the steps follows how many are accepted.
Step = Callable[[JointState, np.random.Generator, bool], JointState]


class Move(Protocol):
    """A kind of proposal."""

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Shape the proposal after warm-up draws of shape (draws, coordinates). Returns its steps in one sweep."""


class Blocks:
    """Parts of the state that share no term of the log posterior, so that each is accepted or refused by itself.

    `of_column` and `of_cell` give the block, counted from 0, to which each prior term and each cell belongs; one that
    the move leaves unchanged has -1.
    """

    def __init__(self, joint: JointProblem, of_column: Array, of_cell: Array, moves_model: bool = True) -> None:
        self.joint, self.of_column, self.of_cell, self._moves_model = joint, of_column, of_cell, moves_model
        self.count = int(max(of_column.max(), of_cell.max())) + 1
        self.is_whole = not (of_column.any() or of_cell.any())
        # A move of the model's parameters has all the cells of a replicate set in one block.
        self._of_set = of_cell[np.unique(joint.cells.set, return_index=True)[1]]

    @classmethod
    def whole(cls, joint: JointProblem, moves_model: bool = True) -> "Blocks":
        """The whole state as one block."""
        return cls(joint, np.zeros(len(joint), int), np.zeros(len(joint.cells), int), moves_model)

    def metropolis(
        self,
        state: JointState,
        x: Array,
        correction: Array | float,
        random: np.random.Generator,
        predicted: Array | None = None,
    ) -> tuple[JointState, Array]:
        """Accept or refuse each block of the proposal `x`. Returns the state and the choices, shape (chains, blocks).

        `correction` is the logarithm of the Hastings ratio times the Jacobian, for each chain and block. `predicted`
        are the model's predictions at `x`, if they have been made. Both arrays become part of the new state.
        """
        from bioavail.numerics.blockwise import add_changes, restore_refused

        new = self.joint.evaluate(x, predicted if self._moves_model else state.predicted)
        gain = np.zeros((self.count, len(x)))
        add_changes(gain, new.likelihood.T, state.likelihood.T, self.of_cell)
        add_changes(gain, new.prior.T, state.prior.T, self.of_column)
        accepted = -random.standard_exponential((len(x), self.count)) < gain.T + correction
        by_block = np.ascontiguousarray(accepted.T)
        blocks = JointState(self.of_column, self._of_set, self.of_cell, self.of_column)
        for proposed, kept, block_of in zip(new, state, blocks, strict=True):
            if proposed is not kept:
                restore_refused(proposed.T, kept.T, block_of, by_block)
        return new, accepted


class StepSizes:
    """One factor for each block, adapted in warm-up toward a share of accepted steps (Robbins-Monro)."""

    def __init__(self, count: int, goal: float, largest: float = 30.0) -> None:
        self.sizes, self._goal, self._largest = np.ones(count), goal, largest

    def adapt(self, accepted: Array) -> None:
        """`accepted` has shape (chains, blocks), and is NaN where no step of these sizes was tried."""
        surplus = np.nan_to_num(accepted - self._goal).mean(axis=0)
        self.sizes = np.clip(self.sizes * np.exp(surplus), 1e-4, self._largest)


def compact(matrix: sparse.csr_array) -> Array | sparse.csr_array:
    """A small matrix as a dense one, whose products cost less than SciPy's checks of a sparse one."""
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] <= 20_000 else sparse.csr_array(matrix)


def bactrian(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Symmetric steps of sd 1 that are seldom short, which mix faster than normal ones (Yang & Rodríguez 2013)."""
    side = np.where(random.random(shape) < 0.5, -BACTRIAN_HUMP, BACTRIAN_HUMP)
    return side + np.sqrt(1 - BACTRIAN_HUMP**2) * random.standard_normal(shape)


def varied(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Factors on a step: mostly 1, but now and then far less or somewhat more, for funnels and for plateaus."""
    return np.where(random.random(shape) < 0.25, np.exp(random.uniform(-3, 1.2, shape)), 1.0)
