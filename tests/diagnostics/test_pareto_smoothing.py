import numpy as np
import pytest
from arviz_stats.base import array_stats

from bioavail.diagnostics.pareto_smoothing import smoothed_weights


@pytest.mark.parametrize("draws", [200, 2048])
def test_weights_and_shapes_are_those_of_arviz(draws):
    random = np.random.default_rng(1)
    # The ratios of the later rows have Pareto tails of these shapes.
    log_ratios = np.vstack(
        [random.normal(size=(2, draws)), np.array([[0.2], [0.6], [1.1]]) * random.exponential(size=(3, draws))]
    )
    weights, k = smoothed_weights(log_ratios)
    theirs, their_k = array_stats.psislw(-log_ratios, axis=-1)
    assert k == pytest.approx(their_k, abs=1e-9)
    assert weights == pytest.approx(theirs, abs=1e-9)
    assert k[2] < 0.5 < 0.7 < k[4]


def test_equal_ratios_get_equal_weights_and_no_warning():
    weights, k = smoothed_weights(np.full((1, 500), 3.0))
    assert np.exp(weights) == pytest.approx(1 / 500)
    assert k == [0]
