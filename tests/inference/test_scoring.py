import numpy as np
import pytest
from helpers import uptake
from scipy import optimize

from bioavail.inference.scoring import climb
from validation.designs import problem_of


def test_every_start_climbs_to_the_least_squares_fit_as_it_would_alone():
    data = uptake()
    problem = problem_of(data, {"model": "sampler_uptake", "error": "constant"})
    time, value = data.to_numpy().T
    (level, rate), _ = optimize.curve_fit(lambda t, c, k: c * -np.expm1(-k * t), time, value, p0=(10, 0.2))
    sigma = np.sqrt(np.mean((value + level * np.expm1(-rate * time)) ** 2))
    starts = problem.space.coordinates(np.array([level, rate, sigma]) * [[3, 0.2, 10], [0.5, 3, 2], [1, 1, 30]])
    x, shape = climb(problem, starts, 1e-9, 200)
    assert problem.space.values(x) == pytest.approx(np.tile([level, rate, sigma], (3, 1)), rel=1e-3)
    assert shape.objective == pytest.approx(problem.log_objective(x))
    assert climb(problem, starts, 1e-9, 3)[0][1] == pytest.approx(climb(problem, starts[1:2], 1e-9, 3)[0][0])
