"""A coarse solver may speed the sampler up, but must never show in the posterior."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from bioavail.inference.coarse import CoarseProblem, coarse_models, coarse_problems
from bioavail.inference.convergence import convergence, end_to_end
from bioavail.inference.fit import fit
from bioavail.inference.moves import DelayedAcceptance
from bioavail.inference.warp import RidgeWarp
from validation import exact
from validation.designs import DESIGNS, problem_of


@pytest.fixture(scope="module")
def monod():
    return exact.monod_ridge()


@pytest.fixture
def wrong_coarse_solver(monkeypatch):
    """Its predictions are 1.5 % too high, which is most of an sd for the first three observations."""

    def wrong(problem, _):
        coarse = CoarseProblem(problem, coarse_models(problem)[0])
        coarse.factors[0] = 1.015
        return [coarse]

    monkeypatch.setattr("bioavail.inference.sample.coarse_problems", wrong)


@pytest.mark.usefixtures("wrong_coarse_solver")
@pytest.mark.parametrize("corrected", [True, False])
def test_the_exact_test_corrects_a_wrong_coarse_solver(monod, monkeypatch, corrected):
    monkeypatch.setattr("bioavail.inference.ensemble.Ensemble.too_coarse", False)
    if not corrected:
        monkeypatch.setattr(DelayedAcceptance, "accepts", lambda _, proposed, *__: np.isfinite(proposed))
    assert exact.compare(monod).passed == corrected


@pytest.mark.usefixtures("wrong_coarse_solver")
def test_a_coarse_solver_that_is_often_rejected_is_dropped(monod, monkeypatch):
    # Rejections at random bend nothing, but a run that kept the coarse solver would stay uncorrected.
    monkeypatch.setattr(
        DelayedAcceptance, "accepts", lambda _, new, old, random: np.isfinite(new) & (random.rand(len(new)) < 0.7)
    )
    assert exact.compare(monod).passed


def test_a_grid_that_is_too_coarse_for_the_data_is_not_tried(monkeypatch):
    monkeypatch.setattr("bioavail.numerics.freundlich.COARSE_LEVELS", (-4, 0))
    design, random = DESIGNS["slurry (Freundlich)"], np.random.default_rng(0)
    problem = problem_of(design.data(design.truth(random) | {"rsd": 0.02}, random), design.settings())
    assert [coarse.model.coarseness for coarse in coarse_problems(problem, fit(problem))] == [0]


@pytest.mark.parametrize("biomass", ["fit", {"expr": "mu_max * half_life * spike / 1e11"}])
def test_the_ridge_warp_is_undone_and_keeps_volume_even_with_a_tie(monod, biomass):
    problem = problem_of(
        monod.data, monod.settings | {"parameters": monod.settings["parameters"] | {"biomass": biomass}}
    )
    warp, x = RidgeWarp(problem), problem.space.sample(5, np.random.default_rng(0))
    z, slopes = warp.linearised(x)
    assert np.abs(z - x).max() > 0.5
    assert warp.back(z) == pytest.approx(x)
    assert np.linalg.det(slopes) == pytest.approx(1, abs=1e-5)


def test_r_hat_and_bulk_ess_are_those_of_arviz():
    random = np.random.default_rng(0)
    chain = (random.standard_normal((4, 8, 50)) * [[[1]], [[1]], [[1]], [[2]]]).round(1)  # with ties, and unlike tails
    found, paths = convergence(chain), end_to_end(chain)
    assert found[:2] == pytest.approx((float(array_stats.rhat(paths)), float(array_stats.ess(paths))), rel=1e-10)
