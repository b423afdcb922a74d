"""The cases of a scenario: rows of its table, times its sweep, times the conditions that were measured."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bioavail.errors import InputError, located
from bioavail.inference.parameter_set import ParameterSet
from bioavail.prediction.new_group import labels_of
from bioavail.study.config import MOST_CASES, Scenario
from bioavail.study.pooling import population_term
from bioavail.study.settings import PosteriorDraws
from bioavail.study.setup import is_error_term

RESERVED_LABELS = {"scenario", "time", "time_unit", "output", "unit", "median", "lower", "upper", "mean", "sd", "index"}
RESERVED_LABELS |= {"parameter", "method", "rank", "samples", "limit", "target", "group", "probability", "condition"}


@dataclass(frozen=True)
class ScenarioCase:
    """One set of inputs for which a scenario is run.

    `labels` name it in the tables, `parameters` are as a config gives them, and `place` is its row in a file of cases.
    """

    labels: Mapping[str, str]
    parameters: Mapping[str, Any]
    place: str = ""

    def with_values(self, values: Mapping[str, str]) -> "ScenarioCase":
        """A copy with these parameters set, which also become labels."""
        return replace(self, labels={**self.labels, **values}, parameters={**self.parameters, **values})


def combinations(values: Mapping[str, Sequence[str]]) -> list[dict[str, str]]:
    """Every way to choose one value for each name. Raises InputError if there are none, or too many."""
    if empty := [name for name, options in values.items() if not options]:
        raise InputError(f"{empty[0]}: the list is empty. Give values, or remove it.")
    if math.prod(map(len, values.values())) > MOST_CASES:
        raise InputError(f"it has over {MOST_CASES:,} combinations. Use fewer values.")
    return [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]


def cases_of(
    scenario: Scenario, table: Sequence[Mapping[str, Any]], borrowed: Mapping[str, PosteriorDraws]
) -> list[ScenarioCase]:
    """Each row of the scenario's table with each point of its sweep. `borrowed` holds the draws for `{from: ...}`."""
    base = {**scenario.parameters, **borrowed}
    if terms := list(filter(is_error_term, base)):
        raise InputError(
            f"parameters.{terms[0]}: a scenario has no error terms. A new measurement's belong under design."
        )
    if terms := list(filter(population_term, base)):
        raise InputError(f"parameters.{terms[0]}: a scenario takes a population as it was calibrated. Remove it.")
    rows = [
        ScenarioCase(
            {f"{key}_label" if key in RESERVED_LABELS else key: value for key, value in row["labels"].items()},
            base | row["parameters"],
            row["place"],
        )
        for row in table
    ]
    if len({tuple(case.labels.items()) for case in rows}) < len(rows) or (rows and not rows[0].labels):
        rows = [replace(case, labels={"case": str(number), **case.labels}) for number, case in enumerate(rows, 1)]
    for row in table:
        if twice := row["parameters"].keys() & scenario.sweep.keys():
            raise InputError(f"sweep.{min(twice)}: {row['place']} sets it too. Remove one.")
    with located("sweep"):
        return [
            case.with_values(values)
            for case in rows or [ScenarioCase({}, base)]
            for values in combinations(scenario.sweep)
        ]


def with_labels_given(cases: list[ScenarioCase], source: ParameterSet | None) -> list[ScenarioCase]:
    """A label in a row of `cases` counts as that row's value of the source's covariate or `per` column of that name."""
    wanted = {name.casefold(): name for name in labels_of(source)}
    found = []
    for case in cases:
        names = {key: wanted.get(key.casefold().removesuffix("_label")) for key, text in case.labels.items() if text}
        given = {name: case.labels[key] for key, name in names.items() if name}
        found.append(replace(case, parameters={**case.parameters, **given}))
    return found


def under_measured_conditions(cases: list[ScenarioCase], source: ParameterSet | None) -> list[ScenarioCase]:
    """A condition that varied in the calibration, and that a case leaves open, takes each value that it had."""
    expanded = []
    for case in cases:
        open_ones = (
            {name: value for name, value in series.items() if name not in case.parameters}
            for series in (source.series if source else [{}])
        )
        expanded += [
            case.with_values(dict(values)) for values in dict.fromkeys(tuple(series.items()) for series in open_ones)
        ]
    return expanded
