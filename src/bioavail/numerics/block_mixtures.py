"""Many small Student-t mixtures, each over its own columns of one state, drawn and evaluated in one call."""

import math
from collections.abc import Sequence

import numpy as np

from bioavail.arrays import Array
from bioavail.numerics.jit import kernel
from bioavail.numerics.mixture import Mixture


class BlockMixtures:
    """One Student-t mixture for each block of columns, all with the same degrees of freedom."""

    def __init__(self, mixtures: Sequence[Mixture], columns: Sequence[Array]) -> None:
        (degrees,) = {mixture.degrees for mixture in mixtures}
        assert degrees is not None
        self._degrees = degrees
        self._shapes = np.array([mixture.means.shape for mixture in mixtures])
        count, (components, width) = len(mixtures), self._shapes.max(axis=0)
        self._columns = np.zeros((count, width), int)
        self._thresholds, self._heights = np.zeros((2, count, components))
        self._means = np.zeros((count, components, width))
        self._roots, self._whiteners = np.zeros((2, count, components, width, width))
        for block, (mixture, own) in enumerate(zip(mixtures, columns, strict=True)):
            k, d = mixture.means.shape
            self._columns[block, :d], self._means[block, :k, :d] = own, mixture.means
            self._thresholds[block, :k] = np.cumsum(mixture.weights)
            self._heights[block, :k] = np.exp(mixture.offsets - mixture.offsets.max())
            self._roots[block, :k, :d, :d] = mixture.roots
            self._whiteners[block, :k, :d, :d] = mixture.whiteners

    def log_densities(self, z: Array) -> Array:
        """Shape (rows, blocks), up to a constant for each block. Where a density underflows it is minus infinity."""
        parts = self._shapes, self._columns, self._heights, self._means, self._whiteners
        with np.errstate(divide="ignore"):
            return np.log(_densities(np.ascontiguousarray(z.T), *parts, self._degrees)).T

    def redrawn(self, z: Array, random: np.random.Generator) -> Array:
        """A copy of z in which every block of every row is a new draw."""
        size, z = (len(z), len(self._shapes)), z.copy()
        white = random.standard_normal((*size, self._columns.shape[1]))
        white *= np.sqrt(self._degrees / random.chisquare(self._degrees, (*size, 1)))
        _place(z, self._shapes, self._columns, self._thresholds, self._means, self._roots, random.random(size), white)
        return z


@kernel
def _densities(
    z: Array, shapes: Array, columns: Array, heights: Array, means: Array, whiteners: Array, degrees: int
) -> Array:
    rows = z.shape[1]
    out, score, base, term = np.zeros((len(shapes), rows)), np.empty(rows), np.empty(rows), np.empty(rows)
    for block in range(len(shapes)):
        width = shapes[block, 1]
        for k in range(shapes[block, 0]):
            base[:] = 0.0
            for i in range(width):
                score[:] = 0.0
                for j in range(i + 1):
                    column, mean, weight = columns[block, j], means[block, k, j], whiteners[block, k, i, j]
                    for row in range(rows):
                        score[row] += weight * (z[column, row] - mean)
                for row in range(rows):
                    base[row] += score[row] * score[row]
            # The power is half a whole number, so a root and products do without a logarithm.
            for row in range(rows):
                base[row] = math.sqrt(degrees / (degrees + base[row]))
            term[:] = heights[block, k]
            for _ in range(degrees + width):
                for row in range(rows):
                    term[row] *= base[row]
            for row in range(rows):
                out[block, row] += term[row]
    return out


@kernel
def _place(
    z: Array, shapes: Array, columns: Array, thresholds: Array, means: Array, roots: Array, lots: Array, white: Array
) -> None:
    for row in range(len(z)):
        for block in range(len(shapes)):
            k = 0
            while k < shapes[block, 0] - 1 and lots[row, block] >= thresholds[block, k]:
                k += 1
            for i in range(shapes[block, 1]):
                value = means[block, k, i]
                for j in range(i + 1):
                    value += roots[block, k, i, j] * white[row, block, j]
                z[row, columns[block, i]] = value
