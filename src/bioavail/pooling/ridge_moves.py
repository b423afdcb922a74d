"""Moves along the ridges where shared errors or populations trade off against the groups' parameters.

A factor on every sample can stand in for the amplitude of every group, for one. Moves of single blocks cross such a
ridge slowly, since each block is held by the others.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from bioavail.arrays import Array
from bioavail.pooling.approximation import Approximation
from bioavail.pooling.blocks import Blocks, Step, StepSizes, bactrian, compact, varied
from bioavail.pooling.joint import JointProblem, JointState

SLOW = 3.0  # marginal over conditional variance, above which a direction needs a move of its own
MOST_RIDGES = 8
INDEPENDENT, DEGREES = 0.8, 5.0  # the share of the steps that are drawn afresh from a Student-t, and its degrees
NOISE = 0.07  # the share of variance that a cubic can explain by chance, in about a hundred correlated draws


class RidgeMove:
    """Steps along one bent ridge in each block: independence steps, and a random walk.

    A point's place on the ridge is a linear function of it, in posterior sds. The ridge is a cubic in that place, and
    its bend leaves the place unchanged, so that the move is a shear and keeps volumes.
    """

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._steps = blocks, StepSizes(blocks.count, goal=0.33)

    def lay(self, direction: Array, approximation: Approximation, draws: Array) -> None:
        """Lay the ridge along `direction`, and bend it to where the true gradient puts the conditional mean."""
        of_column, (moved,) = self._blocks.of_column, np.nonzero(direction)
        by_block = sparse.csr_array((direction[moved], (of_column[moved], moved)), (self._blocks.count, len(direction)))
        self._direction, self._centre = direction, draws.mean(axis=0)
        self._gauge = compact(by_block @ approximation.precision)
        places = self._places(approximation.probes)
        self._ends = places.min(axis=0) - 1, places.max(axis=0) + 1
        self._middle, self._width = np.median(places, axis=0), np.maximum(places.std(axis=0), 0.7)
        offsets = np.zeros_like(approximation.probes)
        offsets[:, moved] = approximation.solve(moved, approximation.missed[:, moved])
        offsets -= (self._gauge @ offsets.T).T[:, of_column] * direction
        self._bend, stiffness = np.zeros((3, len(direction))), approximation.precision.diagonal()
        for block, place in enumerate(places.T):
            own = moved[of_column[moved] == block]
            self._bend[:, own] = _cubic(place, offsets[:, own], stiffness[own])
        # Along a ridge the shared errors often grow, and their sd with them. The approximation holds spreads fixed.
        if self._blocks.is_whole:
            for column in (column for population in self._blocks.joint.populations for column in population.spread):
                self._bend[:, [column]] = _cubic(self._places(draws)[:, 0], draws[:, [column]], np.ones(1))

    def _places(self, x: Array) -> Array:
        return (self._gauge @ (x - self._centre).T).T

    def _bent(self, places: Array) -> Array:
        place = np.clip(places, *self._ends)[:, self._blocks.of_column]
        return ((self._bend[0] * place + self._bend[1]) * place + self._bend[2]) * place

    def step(self, state: JointState, random: np.random.Generator, adapting: bool) -> JointState:
        """One step for each chain and block."""
        places = self._places(state.x)
        independent, scores = random.random(places.shape) < INDEPENDENT, random.standard_t(DEGREES, places.shape)
        walk = 2.0 * self._steps.sizes * bactrian(places.shape, random) * varied(places.shape, random)
        lengths = np.where(independent, self._middle + self._width * scores - places, walk)
        now = (places - self._middle) / self._width
        hastings = (DEGREES + 1) / 2 * np.log((DEGREES + scores**2) / (DEGREES + now**2))
        change = (
            lengths[:, self._blocks.of_column] * self._direction + self._bent(places + lengths) - self._bent(places)
        )
        state, accepted = self._blocks.metropolis(state, state.x + change, hastings * independent, random)
        if adapting:
            self._steps.adapt(np.where(independent, np.nan, accepted))
        return state


def _cubic(place: Array, values: Array, weights: Array) -> Array:
    """The cubic, square and linear terms of each column's regression on `place`, shrunk where they are mostly noise."""
    powers = np.vander(place, 4)
    fit = np.linalg.lstsq(powers, values, rcond=None)[0]
    explained, left = (part.var(axis=0) @ weights for part in (powers @ fit, powers @ fit - values))
    return fit[:3] * max(0.0, 1 - NOISE * left / (explained + 1e-300))


class Ridges:
    """Finds the directions of some `leaders` that the other moves cross most slowly, and has a move for each.

    `followers` move to their conditional mean. `parts` are the sets of leaders that other moves treat as one block.
    """

    def __init__(self, blocks: Blocks, leaders: Array, followers: Array, parts: list[Array]) -> None:
        self._blocks, self._leaders, self._followers = blocks, leaders, followers
        self._part_of = np.full(len(blocks.joint), -1)
        for number, part in enumerate(parts):
            self._part_of[part] = number
        self._moves = [RidgeMove(blocks) for _ in range(MOST_RIDGES)]

    def tune(self, approximation: Approximation, draws: Array, random: np.random.Generator) -> list[Step]:
        """Find the directions, each as long as the posterior's sd along it."""
        directions, of_column = np.zeros((MOST_RIDGES, draws.shape[1])), self._blocks.of_column
        for block in range(self._blocks.count):
            leaders, rest = (columns[of_column[columns] == block] for columns in (self._leaders, self._followers))
            if not len(leaders):
                continue
            paths = approximation.followers(leaders, rest)
            paths[np.arange(len(leaders)), leaders] = 1
            marginal = paths @ (approximation.precision @ paths.T)
            together = self._part_of[leaders, None] == self._part_of[leaders]
            shares, vectors = eigh(marginal, approximation.block(leaders, leaders) * together)
            slow = np.flatnonzero(shares < 1 / SLOW)[:MOST_RIDGES]
            directions[: len(slow)] += (vectors[:, slow] / np.sqrt(np.maximum(shares[slow], 1e-14))).T @ paths
        found = [(move, direction) for move, direction in zip(self._moves, directions, strict=True) if direction.any()]
        for move, direction in found:
            move.lay(direction, approximation, draws)
        # The slowest direction decides how long the run is, so it is walked twice.
        return [move.step for move, _ in found + found[: self._blocks.is_whole]]


def population_ridges(joint: JointProblem) -> Ridges:
    """The ridges of the typical values, slopes, effects and shared parameters, with all else following."""
    movable = joint.locations
    parts = [population.coefficients for population in joint.populations] + [joint.shared]
    leaders = np.intersect1d(np.concatenate(parts), movable)
    return Ridges(Blocks.whole(joint), leaders, np.setdiff1d(movable, leaders), parts)


def error_ridges(joint: JointProblem) -> Ridges:
    """The ridges of the shared errors. Groups that no error links are moved side by side, as separate blocks."""
    blocks, parts = linked_groups(joint), [p.members for p in joint.populations if p.kind != "parameter"]
    leaders = np.array([member for part in parts for member in part], int)
    rest = np.setdiff1d(np.intersect1d(np.flatnonzero(blocks.of_column >= 0), joint.locations), leaders)
    return Ridges(blocks, leaders, rest, parts)


def linked_groups(joint: JointProblem) -> Blocks:
    """One block for each set of groups that shared errors link, with their own values and those errors."""
    errors = [population for population in joint.populations if population.kind != "parameter"]
    count, links = len(joint.problems), sparse.csr_array((len(joint.problems) + len(joint),) * 2)
    for population in errors:
        acts = population.member_of_cell >= 0
        ends = joint.cells.group[acts], count + population.members[population.member_of_cell[acts]]
        links += sparse.csr_array((np.ones(acts.sum()), ends), shape=links.shape)
    component = connected_components(links, directed=False)[1]
    leaders = np.array([member for population in errors for member in population.members], int)
    numbers, of_group = np.unique(component[:count], return_inverse=True)
    of_column = np.full(len(joint), -1)
    of_column[leaders] = np.searchsorted(numbers, component[count + leaders])
    for group, block in zip(joint.problems, of_group, strict=True):
        of_column[joint.own_columns(group)] = block
    return Blocks(joint, of_column, of_group[joint.cells.group])
