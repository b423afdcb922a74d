"""Deliberate faults. A test of the sampler is worth something only if it catches these."""

from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

import emcee
import numpy as np

from bioavail.inference import ensemble
from bioavail.inference.problem import Problem


def biased_sampler() -> AbstractContextManager[Any]:
    """The independence move without its Hastings factor."""

    def move(mixture: Any) -> emcee.moves.Move:
        return emcee.moves.MHMove(lambda x, random: (mixture.sample(len(x), random), np.zeros(len(x))))

    return mock.patch.object(ensemble, "independence_move", move)


def wrong_likelihood() -> AbstractContextManager[Any]:
    """Every observation counted three times."""
    right = Problem.total
    return mock.patch.object(Problem, "total", lambda *arguments: 3 * right(*arguments))


FAULTS = {"biased sampler": biased_sampler, "wrong likelihood": wrong_likelihood}
