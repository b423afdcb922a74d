"""The one definition of a pooled calibration: all groups' problems, tied by populations and shared errors."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bioavail.arrays import Array
from bioavail.inference.problem import NothingToFit, Problem
from bioavail.pooling.cells import Cells
from bioavail.pooling.coordinates import IMPOSSIBLE, Priors
from bioavail.pooling.layout import Layout
from bioavail.pooling.lognormal import LognormalCells
from bioavail.pooling.recipe import PooledRecipe
from bioavail.pooling.stacks import Stack, alike
from bioavail.study.scales import ColumnScales
from bioavail.study.settings import PosteriorDraws


class JointState(NamedTuple):
    """Points of the joint problem, one row for each chain, with the terms whose sum is the log posterior."""

    x: Array  # (chains, coordinates)
    predicted: Array  # (chains, replicate sets), before the shared errors; NaN where the model gives none
    likelihood: Array  # (chains, cells)
    prior: Array  # (chains, coordinates); for a member, its density in its population

    @property
    def log_posterior(self) -> Array:
        """One value for each chain, up to a constant."""
        return self.likelihood.sum(axis=1) + self.prior.sum(axis=1)


class JointProblem:
    """A hierarchical model over the groups of an experiment. Methods take coordinates of shape (rows, coordinates).

    `borrowed` holds, for each group, the draws that its `{from: ...}` lines ask for. A group with nothing to fit is
    set aside in `unfit`, with the reason, and the others go on without it.
    """

    def __init__(
        self, recipe: PooledRecipe, borrowed: Mapping[str, Mapping[str, PosteriorDraws]] | None = None
    ) -> None:
        self.recipe = recipe
        self.problems: dict[str, Problem] = {}
        self.unfit: dict[str, str] = {}
        for group, own in recipe.groups.items():
            try:
                self.problems[group] = Problem(own, (borrowed or {}).get(group))
            except NothingToFit as reason:
                self.unfit[group] = str(reason)
        if not self.problems:
            raise NothingToFit(next(iter(self.unfit.values())))
        self.cells = Cells(self.problems, recipe.labels)
        layout = Layout(recipe, self.problems, self.cells)
        self.coordinates, self.populations = layout.coordinates, layout.populations
        self.columns, self.shared, self.fixed_terms = layout.columns, np.array(layout.shared, int), layout.fixed_terms
        self.priors = Priors(self.coordinates)
        self.shared_errors = [population for population in self.populations if population.kind == "shared_error"]
        self.evaluations = self.failures = 0  # of the likelihood of all groups; and those that the solver could not do
        self._error_constants, self._sigma, self._rsd = self._error_columns()
        is_lognormal = self.cells.kind == "lognormal"
        self._lognormal = LognormalCells(self.cells, self.shared_errors, self._rsd) if is_lognormal else None

    def __len__(self) -> int:
        return len(self.coordinates)

    def _error_columns(self) -> tuple[Array, Array, Array]:
        """The fixed error terms; and where each cell's sigma and rsd stand in a row of values followed by those."""
        constants, sigma, rsd = np.empty(0), [], []
        for group, problem in self.problems.items():
            fixed = len(self) + len(constants) + np.arange(len(problem.error_constants))
            places = np.concatenate([self.columns[group], fixed])
            constants = np.concatenate([constants, problem.error_constants])
            sigma.append(places[problem.sigma_places])
            rsd.append(places[problem.rsd_places])
        return constants, self.cells.gather(sigma), self.cells.gather(rsd)

    @cached_property
    def _stacks(self) -> tuple[list[Stack], Array]:
        """The stacks of like groups, and where each replicate set stands when their predictions are laid end to end."""
        problems, columns = self.cells.problems, list(self.columns.values())
        parts = alike(problems)
        stacks = [Stack([problems[i] for i in part], [columns[i] for i in part]) for part in parts]
        return stacks, np.argsort(np.concatenate([self.cells.sets_of_group[i] for part in parts for i in part]))

    @cached_property
    def locations(self) -> Array:
        """The columns that can make up for each other: all but the spreads and the error terms."""
        others = [column for population in self.populations for column in population.spread]
        others += [column for column, coordinate in enumerate(self.coordinates) if coordinate.unknown.role == "error"]
        return np.setdiff1d(np.arange(len(self)), others)

    def own_columns(self, group: str) -> Array:
        """The columns that act on this group alone: its own parameters, and its values of the pooled ones."""
        return np.array([column for column in self.columns[group] if self.coordinates[column].group == group], int)

    def values(self, x: Array) -> Array:
        """Each coordinate in its parameter's own unit; a shared error as the factor exp(e)."""
        return self.priors.scales.values(x)

    def scales_of(self, columns: Array) -> ColumnScales:
        """What turns these columns alone into values."""
        return ColumnScales([self.coordinates[column].scale for column in columns])

    def predict(self, x: Array) -> Array:
        """The model's prediction for each replicate set; NaN where it is impossible or unsolved."""
        stacks, order = self._stacks
        values = self.values(np.minimum(np.maximum(x, self.priors.low), self.priors.high))
        with np.errstate(all="ignore"):
            found = [stack.predict(values) for stack in stacks]
        predicted, possible = (
            found[0] if len(found) == 1 else (np.hstack(part).take(order, 1) for part in zip(*found, strict=True))
        )
        self.failures += int((np.isnan(predicted) & possible).any(axis=1).sum())
        predicted[~possible] = np.nan
        return predicted

    def with_factors(self, x: Array, predicted: Array) -> Array:
        """Each cell's prediction: that of its replicate set, times its shared errors."""
        predicted = predicted.take(self.cells.set, 1)
        for errors in self.shared_errors:
            predicted *= np.exp(x[:, errors.members]).take(errors.member_of_cell, 1)
        return predicted

    def _error_terms(self, x: Array) -> Array:
        values = np.empty((len(x), len(self) + len(self._error_constants)))
        values[:, : len(self)], values[:, len(self) :] = self.values(x), self._error_constants
        return values

    def error_scale(self, x: Array, predicted: Array) -> Array:
        """The scale of each cell's own error, for predictions that include the shared errors."""
        terms = self._error_terms(x)
        return self.cells.spread(predicted, terms.take(self._sigma, 1), terms.take(self._rsd, 1))

    def _log_likelihood(self, x: Array, predicted: Array) -> Array:
        if self._lognormal:
            return self._lognormal.log_densities(x, predicted, self._error_terms(x))
        measured = self.with_factors(x, predicted)
        return np.fmax(self.cells.log_densities(measured, self.error_scale(x, measured)), IMPOSSIBLE, order="F")

    def log_prior(self, x: Array) -> Array:
        """Each coordinate's share of the log prior, shape as `x`."""
        terms = self.priors.log_densities(x)
        for population in self.populations:
            terms[:, population.members] += population.log_densities(
                x[:, population.members], x[:, population.hyperparameters]
            )
        return np.fmax(terms, IMPOSSIBLE)

    def evaluate(self, x: Array, predicted: Array | None = None) -> JointState:
        """The state at these points. Pass `predicted` where no parameter of the model has changed since it was made."""
        self.evaluations += len(x)
        with np.errstate(all="ignore"):
            predicted = self.predict(x) if predicted is None else predicted
            return JointState(x, predicted, self._log_likelihood(x, predicted), self.log_prior(x))
