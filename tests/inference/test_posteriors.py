"""The quick part of the validation, each test with its negative control."""

import numpy as np
import pytest
from helpers import row_of, uptake
from scipy import signal

import bioavail
from bioavail.arrays import quantiles
from bioavail.inference.convergence import convergence
from validation import exact, honest_ess
from validation.calibration import SIGNIFICANCE, calibration
from validation.faults import FAULTS


@pytest.mark.parametrize("name", exact.TARGETS)
def test_exact_posteriors(name):
    if name == "box_bod" and not exact.BOX_BOD.exists():
        pytest.skip("needs the measured public data in ../shared")
    assert exact.compare(exact.TARGETS[name]()).passed


def test_the_lag_has_two_humps():
    assert (
        len(signal.find_peaks(np.diff(exact.two_humped_lag().cdfs["lag"](np.linspace(0, 60, 61))), prominence=1e-3)[0])
        == 2
    )


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_misses_the_exact_posterior(fault):
    assert not exact.compare(exact.correlated(), fault).passed


def test_ranks_are_uniform():
    found = calibration("sampler_uptake", 50)
    assert found.censored
    assert found.chance > SIGNIFICANCE


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_bends_the_ranks(fault):
    assert calibration("isotherm", 30, fault).chance < SIGNIFICANCE


def test_means_scatter_as_the_reported_error_says():
    ratios = honest_ess.scatter_over_error(uptake(), {"model": "sampler_uptake", "error": "constant"}, seeds=100)
    assert (np.abs(np.log(ratios)) < np.log(honest_ess.FACTOR)).all()


def test_ess_sees_slow_walkers_and_r_hat_a_drift():
    noise = np.random.default_rng(0).standard_normal((4, 32, 600))
    slow = signal.lfilter([1], [1, -0.9], noise)[..., 100:]
    assert convergence(slow).ess_bulk == pytest.approx(slow.size / 19, rel=0.2)
    assert convergence(noise).r_hat < 1.01 < convergence(noise + np.linspace(0, 1, 600)).r_hat


def test_seed_and_identity_decide_every_number():
    def draws(**identity):
        return bioavail.calibrate(uptake(), "sampler_uptake", **identity).draws

    assert draws().equals(draws())
    assert not draws().equals(draws(seed=2))
    assert not draws().equals(draws(name="other"))


def test_a_budget_that_ends_shows_in_the_verdict():
    results = bioavail.calibrate(uptake(), "sampler_uptake", sampling={"min_ess": 5000, "max_evaluations": 1000})
    assert row_of(results.checks, check="ess_bulk")["result"] == "fail"
    assert results.calibrations.verdict[0] != "ok"
    assert "budget" in results.calibrations.reason[0]


def test_a_borrowed_prior_stays_jointly_distributed():
    first = bioavail.calibrate(uptake(times=(1, 2, 3, 4, 6, 8)), "sampler_uptake", error="constant")
    borrowed = {name: {"from": first} for name in ("equilibrium", "k_release")}
    second = bioavail.calibrate(
        uptake(1), "sampler_uptake", error="constant", parameters=borrowed | {"sigma": "1000 ng/g"}
    )
    before, after = (np.log(results.draws[["equilibrium [ng/g]", "k_release [1/d]"]]) for results in (first, second))
    assert before.corr().iloc[0, 1] < -0.9
    assert after.corr().iloc[0, 1] == pytest.approx(before.corr().iloc[0, 1], abs=0.02)
    assert list(after.std()) == pytest.approx(list(before.std()), rel=0.1)


@pytest.mark.parametrize("shape", [(1,), (2, 3), (41,), (1000, 5)])
def test_quantiles_against_numpy(shape):
    draws, shares = np.random.default_rng(0).standard_normal(shape), [0, 0.025, 0.5, 0.975, 1]
    untouched = draws.copy()
    assert quantiles(draws, shares) == pytest.approx(np.quantile(untouched, shares, axis=0), rel=1e-12)
    assert (draws == untouched).all()
