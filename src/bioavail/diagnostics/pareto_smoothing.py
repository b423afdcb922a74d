"""Pareto-smoothed importance sampling (Vehtari et al. 2024), for many observations at once.

ArviZ gives the same numbers, and the tests compare them. It takes one observation at a time, which cost as much as all
the sampling.
"""

import math

import numpy as np

from bioavail.arrays import Array

FLAT_TAIL = 0.05  # span of the highest tenth of the log ratios, under which there is nothing to smooth
PRIOR_SHAPE, PRIOR_WEIGHT = 0.5, 10  # the estimate of k is shrunk as by so many further draws


def smoothed_weights(log_ratios: Array) -> tuple[Array, Array]:
    """Log weights whose rows sum to 1, and each row's Pareto k, from ratios of shape (observations, draws).

    Where no Pareto distribution fits a row's tail, the row is left unsmoothed and its k is NaN.
    """
    draws = log_ratios.shape[1]
    length = int(3 * math.sqrt(draws) if draws > 225 else draws / 5)
    weights = log_ratios - log_ratios.max(axis=1, keepdims=True)
    is_flat = (weights > -FLAT_TAIL).sum(axis=1) > draws // 10
    k, rows = np.zeros(len(weights)), np.flatnonzero(~is_flat)[:, None]
    if len(rows):
        highest = np.argpartition(weights[~is_flat], draws - length - 1, axis=1)[:, -length - 1 :]
        highest = np.take_along_axis(highest, weights[rows, highest].argsort(axis=1), axis=1)
        tail = weights[rows, highest]
        threshold = np.exp(tail[:, :1])
        with np.errstate(all="ignore"):
            shape, scale = _generalised_pareto(np.exp(tail[:, 1:]) - threshold)
            beyond = 1 - (np.arange(length) + 0.5) / length
            smooth = np.log(threshold + scale * np.expm1(-shape * np.log(beyond)) / shape)
        weights[rows, highest[:, 1:]] = np.where(np.isfinite(smooth), np.minimum(smooth, 0), tail[:, 1:])
        k[rows] = shape
    return weights - np.log(np.exp(weights).sum(axis=1, keepdims=True)), k


def _generalised_pareto(excess: Array) -> tuple[Array, Array]:
    """The shape and scale of each ascending row, as columns, by the posterior mean of Zhang & Stephens (2009)."""
    count = excess.shape[1]
    points = 30 + math.isqrt(count)
    quartile = excess[:, [math.floor(count / 4 + 0.5) - 1]]
    # A grid of theta, which is minus the shape over the scale.
    theta = 1 / excess[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-theta[..., None] * excess[:, None]).mean(axis=2)
    profile = count * (np.log(-theta / shapes) - shapes - 1)
    belief = np.exp(profile - profile.max(axis=1, keepdims=True))
    mean = (theta * belief).sum(axis=1, keepdims=True) / belief.sum(axis=1, keepdims=True)
    shape = np.log1p(-mean * excess).mean(axis=1, keepdims=True)
    return (count * shape + PRIOR_WEIGHT * PRIOR_SHAPE) / (count + PRIOR_WEIGHT), -shape / mean
