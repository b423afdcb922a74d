"""The loops of `mixture`, in a file of their own so that importing a mixture does not load the compiler.

Points are columns, and run innermost, so that the processor takes several at once.
"""

import math

import numpy as np

from bioavail.arrays import Array
from bioavail.numerics.jit import inlined_kernel, kernel, vector_kernel

NEGLIGIBLE_TERM = -100.0  # a logarithm; far smaller numbers are slow to compute with


@inlined_kernel
def squared_distances(columns: Array, means: Array, roots: Array) -> Array:
    """The squared Mahalanobis distance of each point from each component, shape (components, points)."""
    dimensions, count = columns.shape
    out, white = np.zeros((len(means), count)), np.empty((dimensions, count))
    for k in range(len(means)):
        total = out[k]
        for i in range(dimensions):  # forward substitution
            row, column, mean, inverse = white[i], columns[i], means[k, i], 1 / roots[k, i, i]
            for point in range(count):
                row[point] = column[point] - mean
            for j in range(i):
                slope, known = roots[k, i, j], white[j]
                for point in range(count):
                    row[point] -= slope * known[point]
            for point in range(count):
                row[point] *= inverse
                total[point] += row[point] * row[point]
    return out


@kernel
def student_terms(columns: Array, means: Array, roots: Array, offsets: Array, degrees: int) -> tuple[Array, Array]:
    """For each point, `top` and `total` such that the mixture's density is top ** power × total.

    A component's density is (height / (1 + distance / degrees)) ** power, with power = (degrees + dimensions) / 2.
    That is a whole or half number, so no logarithm is needed. `offsets` are the logarithms of height ** power.
    """
    terms, count, doubled = squared_distances(columns, means, roots), columns.shape[1], degrees + len(columns)
    top, total, raised = np.zeros(count), np.zeros(count), np.empty(count)
    for k in range(len(terms)):
        term, height = terms[k], degrees * math.exp(2 * offsets[k] / doubled)
        for point in range(count):
            term[point] = height / (degrees + term[point])
            top[point] = term[point] if term[point] > top[point] else top[point]
    floor = math.exp(2 * NEGLIGIBLE_TERM / doubled)
    for term in terms:
        for point in range(count):
            term[point] = floor if term[point] < floor * top[point] else term[point] / top[point]
            raised[point] = math.sqrt(term[point]) if doubled % 2 else 1.0
        for _ in range(doubled // 2):
            for point in range(count):
                raised[point] *= term[point]
        for point in range(count):
            total[point] += raised[point]
    return top, total


@kernel
def placed(white: Array, chosen: Array, means: Array, roots: Array) -> Array:
    """Each row of standardised draws, moved to its chosen component. Shape (rows, dimensions)."""
    out = np.empty(white.shape)
    for row in range(len(white)):
        k = chosen[row]
        for i in range(white.shape[1]):
            value = means[k, i]
            for j in range(i + 1):
                value += roots[k, i, j] * white[row, j]
            out[row, i] = value
    return out


@vector_kernel
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for point in range(len(one)):
        total += one[point] * other[point]
    return total


@inlined_kernel
def _factorise(matrix: Array) -> None:
    """Turn the lower triangle into its Cholesky factor."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for known in range(j):
                rest -= matrix[i, known] * matrix[j, known]
            matrix[i, j] = rest / matrix[j, j] if j < i else math.sqrt(max(rest, 1e-12))


@kernel
def weighted_normals(columns: Array, shares: Array, sizes: Array) -> tuple[Array, Array]:
    """The mean and the root of the covariance under each row of `shares`, whose sums are `sizes`.

    The points must have unit covariance as a whole.
    """
    dimensions, count = columns.shape
    means, scales = np.empty((len(sizes), dimensions)), np.zeros((len(sizes), dimensions, dimensions))
    typical, weighted, whole = np.zeros((dimensions, dimensions)), np.empty(count), sizes.sum()
    for k in range(len(sizes)):
        for i in range(dimensions):
            for point in range(count):
                weighted[point] = shares[k, point] * columns[i, point]
            means[k, i] = _dot(shares[k], columns[i]) / sizes[k]
            for j in range(i + 1):
                scales[k, i, j] = _dot(weighted, columns[j]) / sizes[k] - means[k, i] * means[k, j]
                typical[i, j] += scales[k, i, j] * sizes[k] / whole
    for k in range(len(sizes)):
        for i in range(dimensions):
            # A scale fitted to few points is too thin in some direction; the other components say how thick to be.
            for j in range(i + 1):
                scales[k, i, j] += 0.1 * typical[i, j] / sizes[k]
            scales[k, i, i] += 1e-9
        _factorise(scales[k])
    return means, scales


@kernel
def normal_terms(columns: Array, means: Array, roots: Array, weights: Array) -> tuple[Array, Array]:
    """The log of each normal component's density over the highest, shape (components, points); and of the highest."""
    terms, count = squared_distances(columns, means, roots), columns.shape[1]
    top = np.full(count, -np.inf)
    for k in range(len(terms)):
        term, offset = terms[k], math.log(weights[k])
        for i in range(len(columns)):
            offset -= math.log(roots[k, i, i])
        for point in range(count):
            term[point] = offset - 0.5 * term[point]
            top[point] = term[point] if term[point] > top[point] else top[point]
    for term in terms:
        for point in range(count):
            below = term[point] - top[point]
            term[point] = NEGLIGIBLE_TERM if below < NEGLIGIBLE_TERM else below
    return terms, top
