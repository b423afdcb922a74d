from functools import partial

import numpy as np
import pytest
from scipy import special, stats

from bioavail.numerics.block_mixtures import BlockMixtures
from bioavail.numerics.mixture import Mixture, fit_mixture


def mixture_of(dimensions, degrees, seed=1):
    random = np.random.default_rng(seed)
    halves = random.normal(size=(3, dimensions, dimensions + 2))
    means = 3 * random.normal(size=(3, dimensions))
    return Mixture(np.array([0.6, 0.3, 0.1]), means, np.linalg.cholesky(halves @ halves.swapaxes(1, 2)), degrees)


def by_scipy(mixture, x):
    parts = [
        stats.multivariate_t(mean, root @ root.T, df=mixture.degrees or np.inf).logpdf(x)
        for mean, root in zip(mixture.means, mixture.roots, strict=True)
    ]
    return special.logsumexp(parts, axis=0, b=mixture.weights[:, None])


def share_below(mixture, direction, limits):
    """The exact distribution function of the draws' projection on a direction."""
    widths = np.linalg.norm(direction @ mixture.roots, axis=1)
    scores = (limits[:, None] - mixture.means @ direction) / widths
    return stats.t.cdf(scores, mixture.degrees or np.inf) @ mixture.weights


@pytest.mark.parametrize("degrees", [None, 6])
@pytest.mark.parametrize("dimensions", [1, 2, 7])
def test_the_density_is_scipys_up_to_a_constant_even_far_out(dimensions, degrees):
    mixture, random = mixture_of(dimensions, degrees), np.random.default_rng(2)
    x = random.normal(size=(50, dimensions)) * np.geomspace(0.1, 1e3, 50)[:, None]
    found, expected = mixture.log_density(x), by_scipy(mixture, x)
    assert found - found[0] == pytest.approx(expected - expected[0], rel=1e-9, abs=1e-9)


def test_draws_follow_the_density():
    mixture, direction = mixture_of(3, 6), np.array([1.0, -2.0, 0.5])
    draws = mixture.sample(40_000, np.random.default_rng(3)) @ direction
    assert stats.kstest(draws, lambda limits: share_below(mixture, direction, limits)).pvalue > 0.01
    assert stats.kstest(draws, lambda limits: share_below(mixture_of(3, None), direction, limits)).pvalue < 1e-4


def test_mixtures_of_blocks_keep_to_their_own_columns():
    mixtures, columns = [mixture_of(3, 6), mixture_of(1, 6, seed=2)], [np.array([4, 0, 2]), np.array([3])]
    blocks, random = BlockMixtures(mixtures, columns), np.random.default_rng(5)
    z = blocks.redrawn(np.full((40_000, 5), 7.0), random)
    assert (z[:, 1] == 7).all()
    for mixture, own, found in zip(mixtures, columns, blocks.log_densities(z).T, strict=True):
        assert np.ptp(found - by_scipy(mixture, z[:, own])) < 1e-9
        direction, normal = np.linspace(1, -2, len(own)), Mixture(mixture.weights, mixture.means, mixture.roots)
        right, wrong = (
            stats.kstest(z[:, own] @ direction, partial(share_below, law, direction)).pvalue
            for law in (mixture, normal)
        )
        assert right > 0.01 > 1e-4 > wrong


def test_a_fit_recovers_components_that_lie_apart():
    random = np.random.default_rng(4)
    truth = Mixture(np.array([0.7, 0.3]), np.array([[0.0, 0], [20, 5]]), np.array([[[1.0, 0], [0.5, 2]], np.eye(2)]))
    found = fit_mixture(truth.sample(20_000, random), 2, random)
    order = np.argsort(-found.weights)
    for name in ("weights", "means", "roots"):
        assert getattr(found, name)[order] == pytest.approx(getattr(truth, name), abs=0.06)
