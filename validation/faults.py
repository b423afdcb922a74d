"""Deliberate faults. A test of the sampler is worth something only if it catches these."""

from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

import numpy as np

from bioavail.inference.independence import IndependenceMove
from bioavail.inference.problem import Problem


def biased_sampler() -> AbstractContextManager[Any]:
    """The independence move without its Hastings factor."""
    return mock.patch.object(IndependenceMove, "log_density", lambda _, x: np.zeros(len(x)))


def wrong_likelihood() -> AbstractContextManager[Any]:
    """Every observation counted three times."""
    right = Problem.total
    return mock.patch.object(Problem, "total", lambda *arguments: 3 * right(*arguments))


FAULTS = {"biased sampler": biased_sampler, "wrong likelihood": wrong_likelihood}
