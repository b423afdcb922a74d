"""The cells' likelihood under lognormal errors, without a logarithm for each cell.

On the log scale the shared errors add to the prediction, and the scale depends on neither. Each logarithm is therefore
taken once, for all the cells that have it in common.
"""

import math
from collections.abc import Sequence

import numpy as np

from bioavail.arrays import Array
from bioavail.inference import error_model
from bioavail.pooling.cells import Cells
from bioavail.pooling.coordinates import IMPOSSIBLE
from bioavail.pooling.population import Population


class LognormalCells:
    """Equal to `Cells.log_densities`. `rsd` is the place of each cell's rsd among the error terms."""

    def __init__(self, cells: Cells, shared_errors: Sequence[Population], rsd: Array) -> None:
        columns = np.array([errors.members[errors.member_of_cell] for errors in shared_errors], int)
        self._factors, factor = np.unique(columns.reshape(-1, len(cells)), axis=1, return_inverse=True)
        _, first, error = np.unique([rsd, cells.known_variance], axis=1, return_index=True, return_inverse=True)
        self._rsd, self._known_variance = rsd[first], cells.known_variance[first, None]
        self._rows = np.column_stack([cells.set, factor.ravel(), error.ravel()])
        mean = np.log(cells.mean)
        constant = -cells.size * (mean + math.log(2 * math.pi) / 2)
        self._data = np.column_stack([cells.size, mean, cells.squares, constant])
        self._cells, self._censored = cells, np.flatnonzero(cells.censored)

    def log_densities(self, x: Array, predicted: Array, terms: Array) -> Array:
        """Shape (rows, cells), from the points, each set's prediction, and the values of the error terms."""
        from bioavail.numerics.blockwise import lognormal_cells

        curves = np.log(np.maximum(predicted.T, 0, order="C"))
        factors = np.ascontiguousarray(x.T[self._factors].sum(axis=0))
        variance = np.ascontiguousarray(terms.T[self._rsd] ** 2 + self._known_variance)
        found = lognormal_cells(curves, factors, 1 / variance, np.log(variance) / 2, self._rows, self._data, IMPOSSIBLE)
        if len(under := self._censored):
            cells, (curve, factor, error) = self._cells, self._rows[under].T
            centre, scale = np.exp(curves[curve] + factors[factor]).T, np.sqrt(variance[error]).T
            sets = cells.size[under], cells.squares[under]
            chances = error_model.log_densities(
                cells.kind, centre, scale, cells.mean[under], cells.censored[under], sets
            )
            found[under] = np.fmax(chances.T, IMPOSSIBLE)
        return found.T
