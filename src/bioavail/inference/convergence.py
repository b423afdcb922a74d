"""R-hat and effective sample sizes, by ArviZ. One quantity's chains have the shape (ensembles, walkers, steps)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bioavail.arrays import Array

MOST_R_HAT = 1.01


class Convergence(NamedTuple):
    """Rank-normalised split R-hat, and the bulk and tail effective sample sizes (Vehtari et al. 2021)."""

    r_hat: float
    ess_bulk: float
    ess_tail: float


@contextmanager
def _arviz() -> Iterator[Any]:
    from arviz_stats.base import array_stats

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield array_stats


def end_to_end(chain: Array) -> Array:
    """One chain for each ensemble, its walkers' paths end to end: interleaved, they would hide autocorrelation."""
    return chain.reshape(len(chain), -1, *chain.shape[3:])


def _normal_scores(draws: Array) -> Array:
    """Each draw's rank as a normal quantile (Blom 1958). ArviZ's own way to these takes several times as long."""
    order, scores = draws.argsort(axis=None), np.empty(draws.size)
    ascending = draws.ravel()[order]
    edges = np.flatnonzero(np.concatenate([[True], ascending[1:] != ascending[:-1], [True]]))  # of each run of ties
    scores[order] = _quantiles_of_ranks(draws.size)[edges[1:] + edges[:-1] - 1].repeat(np.diff(edges))
    return scores.reshape(draws.shape)


@lru_cache(1)
def _quantiles_of_ranks(count: int) -> Array:
    """For the ranks 1, 1.5, 2 and so on, since ties share the mean of theirs."""
    from scipy.special import ndtri

    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def convergence(chain: Array) -> Convergence:
    """R-hat and the effective sample sizes of one quantity's draws, shape (ensembles, walkers, steps)."""
    paths = end_to_end(chain)
    if np.isnan(paths).any():
        return Convergence(np.nan, np.nan, np.nan)
    scores = _normal_scores(paths)
    # Split in time order too, since halves made of walkers would not show a drift.
    views = scores, _normal_scores(np.abs(paths - np.median(paths))), end_to_end(chain.swapaxes(1, 2))
    with _arviz() as stats:
        r_hat = max(stats.rhat(view, method="split") for view in views)
        bulk, tail = stats.ess(scores, method="mean"), stats.ess(paths, method="tail", prob=(0.05, 0.95))
    return Convergence(float(r_hat), float(bulk), float(tail))


def mean_ess(chain: Array) -> float:
    """The effective sample size for the mean."""
    with _arviz() as stats:
        return float(stats.ess(end_to_end(chain), method="mean"))


def mean_error(chain: Array) -> float:
    """The Monte Carlo standard error of the mean."""
    with _arviz() as stats:
        return float(stats.mcse(end_to_end(chain)))
