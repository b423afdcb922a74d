"""First-order sensitivity indices and their intervals, from the draws at hand. Arrays in, arrays out."""

from collections.abc import Collection
from statistics import NormalDist

import numpy as np

from bioavail.arrays import Array


def first_order(x: Array, y: Array, stratified: Collection[int] = ()) -> tuple[Array, Array]:
    """The share of y's variance that knowing each column of x would remove, and its 95 % half-width.

    `x` has shape (draws, inputs) and `y` (draws,). A share is the adjusted R² of a cubic regression spline of y on
    the column's normal scores, which needs no design and no independence. With correlated inputs it includes what
    the column says about the others, so the shares can add up to more than 1.

    The half-width comes from the influence function of R² (the delta method). `stratified` lists the columns that
    are a Latin hypercube, which averages away whatever is additive in them (Stein 1987).
    """
    count, inputs = x.shape
    if np.ptp(y) <= 1e-11 * np.abs(y).max():
        return np.zeros(inputs), np.zeros(inputs)
    y, basis, orders = (y - y.mean()) / y.std(), _spline_basis(count), np.argsort(x.T, kind="stable")
    terms = basis.shape[1] - 1

    def smoothed(values: Array, order: Array) -> Array:
        fitted = np.empty(count)
        fitted[order] = basis @ (basis.T @ values[order])
        return fitted

    # Removing more than this many additive parts would leave too few degrees of freedom.
    hypercube = orders[list(stratified)[: count // (2 * terms)]]
    shares, variances = [], []
    for order in orders:
        squares = (y - smoothed(y, order)) ** 2
        unexplained = squares.sum() / count * (count - 1) / (count - 1 - terms)
        influence, within_strata = unexplained * y**2 - squares, 0.0
        influence -= influence.mean()
        for other in hypercube:
            additive = smoothed(influence, other)
            influence -= additive
            within_strata += (np.diff(additive[other]) ** 2).sum() / 2  # large only in a long tail
        linear = influence @ influence / (count - terms * len(hypercube)) / count + within_strata / count**2
        chance_fit = 2 * terms * (unexplained / count) ** 2  # all that is left where the share is 0
        shares.append(1 - unexplained)
        variances.append(linear + chance_fit)
    return np.clip(shares, 0, 1), NormalDist().inv_cdf(0.975) * np.sqrt(variances)


def _spline_basis(count: int) -> Array:
    """Orthonormal cubic splines over the normal scores of `count` ranks, with equally many draws between knots."""
    from scipy.interpolate import BSpline
    from scipy.special import ndtri

    pieces, scores = max(4, round(count ** (1 / 3))), ndtri((np.arange(count) + 0.5) / count)
    knots = np.concatenate([[scores[0]] * 4, ndtri(np.arange(1, pieces) / pieces), [scores[-1]] * 4])
    return np.linalg.qr(BSpline.design_matrix(scores, knots, 3).toarray())[0]
