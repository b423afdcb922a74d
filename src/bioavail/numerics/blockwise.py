"""The inner loops of the pooled sampler. Arrays have one column for each chain, so chains run side by side."""

import math

import numpy as np

from bioavail.arrays import Array
from bioavail.numerics.jit import kernel

_LOG_TINY = math.log(1e-150)  # where `densities` cuts a prediction off


@kernel
def add_changes(totals: Array, new: Array, old: Array, block_of: Array) -> None:
    """Add each row of `new - old` to its block's row of `totals`. A row whose block is -1 counts nowhere."""
    for row, block in enumerate(block_of):
        if block >= 0:
            for chain in range(new.shape[1]):
                totals[block, chain] += new[row, chain] - old[row, chain]


@kernel
def restore_refused(new: Array, old: Array, block_of: Array, accepted: Array) -> None:
    """Overwrite `new` with `old`, except in blocks that are `accepted`, shape (blocks, chains)."""
    for row, block in enumerate(block_of):
        if block < 0:
            for chain in range(new.shape[1]):
                new[row, chain] = old[row, chain]
        else:
            for chain in range(new.shape[1]):
                proposed, kept = new[row, chain], old[row, chain]
                new[row, chain] = proposed if accepted[block, chain] else kept


@kernel
def lognormal_cells(
    log_predicted: Array, log_factors: Array, precision: Array, log_scale: Array, rows: Array, data: Array, least: float
) -> Array:
    """The log-likelihood of cells of detected values, shape (cells, chains); `least` where it is lower or NaN.

    `rows` gives each cell's row in `log_predicted`, in `log_factors`, and in `precision` and `log_scale`. `data` gives
    its size, the mean and the sum of squares of its logarithms, and the constant of its density.
    """
    out = np.empty((len(rows), log_predicted.shape[1]))
    for cell in range(len(rows)):
        curve, factor, error = rows[cell, 0], rows[cell, 1], rows[cell, 2]
        size, mean, squares, constant = data[cell, 0], data[cell, 1], data[cell, 2], data[cell, 3]
        for chain in range(out.shape[1]):
            centre = log_predicted[curve, chain] + log_factors[factor, chain]
            gap = mean - (_LOG_TINY if centre < _LOG_TINY else centre)
            height = constant - size * log_scale[error, chain]
            height -= 0.5 * (size * gap * gap + squares) * precision[error, chain]
            out[cell, chain] = height if height > least else least
    return out
