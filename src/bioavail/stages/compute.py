"""The rules that make numbers: fit, sample, diagnose, propagate and scenario, each for one task."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bioavail.inference.borrowing import borrow
from bioavail.inference.fit import Optimum, fit
from bioavail.inference.parameter_set import ParameterSet
from bioavail.inference.problem import NothingToFit, Problem
from bioavail.inference.recipe import Recipe
from bioavail.inference.sample import Posterior, revisit_optima, sample
from bioavail.prediction.bands import propagate
from bioavail.prediction.scenario import Run
from bioavail.stages.jobs import PRODUCTS, STOP
from bioavail.stages.progress import Progress
from bioavail.store.files import read_json, write, write_json
from bioavail.store.parameter_sets import load_set, save_set
from bioavail.study.config import Scenario
from bioavail.study.settings import is_borrowed


def usable(found: ParameterSet, allow_failed: bool) -> ParameterSet:
    if found.verdict == "failed" and not allow_failed:
        raise NothingToFit(
            f"It draws on {found.title}, whose verdict is 'failed'. Set `allow_failed: true` to use that all the same."
        )
    return found


@dataclass(frozen=True)
class Task:
    folder: Path

    @cached_property
    def content(self) -> dict[str, Any]:
        return read_json(self.folder / "task.json")

    def _lender(self, fingerprint: str, allow_failed: bool) -> ParameterSet:
        folder = self.folder.with_name(fingerprint)
        if (folder / STOP).exists():
            recipe = Task(folder).content["recipe"]
            raise NothingToFit(
                f"It draws on {recipe['experiment']} ({recipe['group']}), which has no result. Mend that first."
            )
        return usable(load_set(folder), allow_failed)

    def _lenders(self, parameters: Mapping[str, Any], allow_failed: bool = False) -> dict[str, ParameterSet]:
        allowed = {name for name, raw in parameters.items() if is_borrowed(raw) and raw.get("allow_failed") is True}
        return {
            name: self._lender(key, allow_failed or name in allowed) for name, key in self.content["lenders"].items()
        }

    @cached_property
    def problem(self) -> Problem:
        recipe = Recipe.from_json(self.content["recipe"])
        return Problem(
            recipe,
            borrow(
                recipe.model,
                recipe.options,
                recipe.parameters,
                self._lenders(recipe.parameters),
                recipe.observations.units,
            ),
        )

    def optima(self, file: str) -> list[Optimum]:
        return [Optimum.from_json(stored) for stored in read_json(self.folder / file)]

    @cached_property
    def posterior(self) -> Posterior:
        with np.load(self.folder / PRODUCTS["sample"]) as stored:
            return Posterior(**{name: array if array.ndim else array.item() for name, array in stored.items()})

    def fit(self) -> None:
        write_json(self.folder / PRODUCTS["fit"], [optimum.to_json() for optimum in fit(self.problem)])

    def sample(self) -> None:
        optima = self.optima(PRODUCTS["fit"])
        recipe = self.problem.recipe
        progress = Progress(
            "{done:,} evaluations, at least {left} left", f"sample: {recipe.experiment} ({recipe.group}): "
        )
        posterior, file = sample(self.problem, optima, progress), io.BytesIO()
        write_json(
            self.folder / "optima.json",
            [optimum.to_json() for optimum in revisit_optima(self.problem, optima, posterior)],
        )
        np.savez(file, **vars(posterior))
        write(self.folder / PRODUCTS["sample"], file.getvalue())

    def diagnose(self) -> None:
        from bioavail.diagnostics.diagnosis import diagnose

        diagnosis, found = diagnose(self.problem, self.optima("optima.json"), self.posterior)
        save_set(self.folder, replace(found, fingerprint=self.folder.name))
        write_json(self.folder / PRODUCTS["diagnose"], diagnosis.to_json())

    def propagate(self) -> None:
        write_json(self.folder / PRODUCTS["propagate"], propagate(self.problem, load_set(self.folder)))

    def scenario(self) -> None:
        content, scenario = self.content, Scenario.model_validate(self.content["scenario"])
        source = self._lender(content["source"], scenario.allow_failed) if content["source"] else None
        run = scenario_run(
            content["name"],
            scenario,
            content["seed"],
            source,
            self._lenders(scenario.parameters, scenario.allow_failed),
            content["table"],
        )
        write_json(self.folder / PRODUCTS["scenario"], asdict(run.outcome()) | {"model": run.basis.model})


def scenario_run(
    name: str,
    scenario: Scenario,
    seed: int,
    source: ParameterSet | None,
    lenders: Mapping[str, ParameterSet],
    table: list[Any],
) -> Run:
    model, options = (source.model, source.options) if source else (str(scenario.model), {})
    parameters = {**(source.fixed if source else {}), **scenario.parameters}
    borrowed = borrow(model, {**options, **scenario.options}, parameters, lenders, source.observed if source else {})
    return Run(name, scenario, seed, source, borrowed, table)
