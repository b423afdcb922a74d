"""The same work as the workflow's, on DataFrames and without Snakemake."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bioavail import steps
from bioavail.api.results import Results, as_frame
from bioavail.errors import InputError, located
from bioavail.inference.parameter_set import ParameterSet
from bioavail.inference.problem import NothingToFit
from bioavail.inference.recipe import Recipe
from bioavail.labdata.cases import cases_in
from bioavail.labdata.experiment import ExperimentData, file_source, read_experiment, read_sources
from bioavail.labdata.files import frame_sheets
from bioavail.labdata.groups import Group
from bioavail.labdata.tidy import tidy_rows
from bioavail.models import own
from bioavail.models.base import Model
from bioavail.planning.config_checks import case_settings, case_table, check_experiment
from bioavail.planning.pooled_config import check_contrasts
from bioavail.pooling.advice import means_of_pooling, with_pooling_advice
from bioavail.pooling.alone import calibrate_alone
from bioavail.pooling.design_checks import contrast_checks, reading_checks
from bioavail.pooling.recipe import PooledRecipe
from bioavail.pooling.sampler import sample_jointly
from bioavail.prediction.bands import Row
from bioavail.prediction.contrasts import contrast_rows
from bioavail.prediction.new_group import labels_of
from bioavail.prediction.scenario import Outcome
from bioavail.prediction.sums import add_up, check_sums
from bioavail.store.parameter_sets import SET_FILE, load_sets
from bioavail.study.config import Experiment, Scenario, validated
from bioavail.study.load import (
    BASE_VARIANT,
    allow_models,
    choose_group,
    scenario_groups,
    variant_name,
    varied,
    with_model_defaults,
)
from bioavail.study.pooling import POPULATION
from bioavail.study.settings import is_borrowed

if TYPE_CHECKING:
    import pandas as pd

IN_MEMORY = "the DataFrame"
ModelOrName = str | type[Model]


def read_data(data: Any, settings: Mapping[str, Any]) -> tuple[Experiment, ExperimentData]:
    """The checked experiment and its groups, from a DataFrame, a path, a glob or a list of paths."""
    is_frame = hasattr(data, "columns")
    paths = [IN_MEMORY] if is_frame else [str(path) for path in (data if isinstance(data, list) else [data])]
    sheet = settings.get("samples")
    experiment = validated(
        Experiment, {**settings, "data": paths} | ({"samples": "the sample sheet"} if hasattr(sheet, "columns") else {})
    )
    allow_models([experiment], Path())
    experiment = with_model_defaults(experiment)
    check_experiment(experiment)
    return experiment, _read_groups(experiment, data, sheet)


def _read_groups(experiment: Experiment, data: Any, sheet: Any) -> ExperimentData:
    if hasattr(data, "columns"):
        load = partial(frame_sheets, sheet) if hasattr(sheet, "columns") else file_source(Path(sheet or ""), experiment)
        samples = (experiment.samples, load) if experiment.samples else None
        found = read_sources({IN_MEMORY: partial(frame_sheets, data)}, experiment, samples)
    else:
        found = read_experiment(Path(), experiment)
    _refuse(found.problems)
    return found


def _name_of(model: ModelOrName) -> str:
    return own.adopt(model) if isinstance(model, type) and issubclass(model, Model) else model


def read(data: Any, model: ModelOrName, **settings: Any) -> "pd.DataFrame":
    """A file's observations, as `bioavail read` prints them. Settings are the keys of an experiment."""
    found = read_data(data, {"model": _name_of(model), **settings})[1]
    frame = as_frame(tidy_rows(found.groups.values()))
    frame.attrs["notes"] = found.warnings
    return frame


def _sets_of(source: Any, root: Path) -> Mapping[str, ParameterSet]:
    if isinstance(source, Results):
        return source.sets
    of_this_study = root / "results" / "experiments" / str(source) / SET_FILE
    return load_sets(of_this_study if of_this_study.is_file() else root / source, str(source))


def _usable(found: ParameterSet, allow_failed: bool) -> ParameterSet:
    try:
        return steps.usable(found, allow_failed)
    except NothingToFit as reason:
        raise InputError(str(reason)) from None


def _lenders(
    parameters: Mapping[str, Any], labels: Mapping[str, str], root: Path, allow_failed: bool = False
) -> dict[str, ParameterSet]:
    lenders = {}
    for name, request in ((name, raw) for name, raw in parameters.items() if is_borrowed(raw)):
        with located(f"parameters.{name}"):
            sets = _sets_of(request["from"], root)
            group = choose_group({key: found.labels for key, found in sets.items()}, request.get("group"), labels)
            lenders[name] = _usable(sets[group], allow_failed or request.get("allow_failed") is True)
    return lenders


def calibrate(data: Any, model: ModelOrName, *, name: str = "experiment", seed: int = 1, **settings: Any) -> Results:
    """Fit, sample and check each group. Settings are the keys of an experiment in config.yaml.

    `data` is a DataFrame, a path, a glob or a list of paths. With a study's seed and experiment name, the numbers are
    the workflow's. Every setting, those of the `variants` too, is checked before anything is sampled.
    """
    experiment, found = read_data(data, {"model": _name_of(model), **settings})
    recipes, variants = _recipes(name, experiment, found, seed), {}
    for key, variant in experiment.variants.items():
        with located(f"variants.{key}"):
            check_experiment(changed := varied(experiment, variant))
            groups = _read_groups(changed, data, settings.get("samples"))
            variants[key] = changed, groups, _recipes(variant_name(name, key), changed, groups, seed)
    results = _calibrate_experiment(name, seed, experiment, found, recipes)
    results.variants = {
        key: _calibrate_experiment(variant_name(name, key), seed, *own) for key, own in variants.items()
    }
    if variants:
        results._rows["comparison"] = _comparison(name, {BASE_VARIANT: results} | results.variants)
    return results


def _recipes(name: str, experiment: Experiment, found: ExperimentData, seed: int) -> dict[str, Recipe]:
    """Each group's recipe. Raises InputError if the sums or contrasts ask for what the groups cannot give."""
    recipes = {key: Recipe.of(name, key, group, experiment, seed) for key, group in found.groups.items()}
    if experiment.sums:
        _refuse(
            check_sums(experiment.sums, found.labels, {key: recipe.quantities() for key, recipe in recipes.items()})
        )
    check_contrasts(experiment, found.groups, recipes)
    return recipes


def _calibrate_experiment(
    name: str, seed: int, experiment: Experiment, found: ExperimentData, recipes: Mapping[str, Recipe]
) -> Results:
    results = Results(_name=name, _experiment=experiment, _groups=found.groups)
    is_pooled = experiment.is_pooled and found.labels
    pooled = PooledRecipe.of(name, found.groups, experiment, seed) if is_pooled else None
    for key in (key for key in recipes if not pooled or key not in pooled.groups):
        _calibrate_group(recipes[key], found.groups[key], len(recipes), experiment.simulated, results)
    if pooled:
        _calibrate_pooled(pooled, found.groups, experiment, results)
    rows, problems = contrast_rows(experiment.contrasts, results.sets, experiment.sums, found.labels)
    sums = add_up(experiment.sums, found.labels, results.sets.get)
    for problem in (*problems, *sums.problems):  # the calibrations must not be lost for it
        warnings.warn(problem, stacklevel=3)
    for table, made in ("contrasts", rows), ("sums", sums.sums), ("shares", sums.shares):
        results._rows[table] = [{"experiment": name} | row for row in made]
    return results


def _comparison(name: str, variants: Mapping[str, Results]) -> list[Row]:
    """The rows of comparison.csv."""
    from bioavail.diagnostics.comparison import Candidate, can_be_ranked, rank_candidates

    by_group: dict[str, dict[str, Candidate]] = {}
    for variant, results in variants.items():
        for row in results._rows["calibrations"]:
            found = results._diagnoses.get(row["group"])
            ranked = found if found and can_be_ranked(found.statistics, map(asdict, found.checks)) else None
            by_group.setdefault(row["group"], {})[variant] = Candidate(row["verdict"], ranked)
    rankings = {group: rank_candidates(candidates) for group, candidates in by_group.items()}
    return [
        {"experiment": name, "group": group} | row | {"conclusion": sentence}
        for group, (rows, sentence) in rankings.items()
        for row in rows
    ]


def _refuse(problems: list[str]) -> None:
    if problems:
        raise InputError(*problems)


def _lenders_of(recipe: Recipe, group: Group, results: Results) -> dict[str, ParameterSet]:
    """The sets that a group draws on: those that its config names, and that of its PRCs among the results so far."""
    lenders = _lenders(
        {key: raw for key, raw in recipe.parameters.items() if key not in group.lent}, group.labels, Path()
    )
    if group.lent and group.reference not in results.sets:
        raise NothingToFit(f"It draws on the group {group.reference}, which has no result. Mend that first.")
    return lenders | {key: steps.usable(results.sets[group.reference], False) for key in group.lent}


def _calibrate_group(recipe: Recipe, group: Group, groups: int, simulated: bool, results: Results) -> None:
    try:
        done = steps.calibrate(recipe, _lenders_of(recipe, group, results), group.checks, group.labels, simulated)
    except NothingToFit as reason:
        results._add_unfit(recipe, str(reason))
        return
    checks = with_pooling_advice(done.checks, vars(done.diagnosis), means_of_pooling(group, groups))
    results._add(recipe, checks, done.diagnosis)
    results.sets[recipe.group] = steps.judged(done.parameter_set, checks, group.labels, simulated)
    results._sampled[recipe.group] = done.problem, done.posterior


def _calibrate_pooled(
    recipe: PooledRecipe, groups: Mapping[str, Group], experiment: Experiment, results: Results
) -> None:
    from bioavail.pooling.diagnosis import diagnose_pooled

    recipes = {POPULATION: replace(recipe.first, group=POPULATION), **recipe.groups}
    try:
        lenders = {key: _lenders_of(part, groups[key], results) for key, part in recipe.groups.items()}
        joint = steps.joint_problem_of(recipe, lenders)
    except NothingToFit as reason:
        for part in recipes.values():
            results._add_unfit(part, str(reason))
        return
    alone = {key: calibrate_alone(problem) for key, problem in joint.problems.items()}
    results._pooled = joint, sample_jointly(joint, alone)
    found, of_all = diagnose_pooled(joint, alone, results._pooled[1]), reading_checks(groups, ())
    for key, part in recipes.items():
        if key in joint.unfit:
            results._add_unfit(part, joint.unfit[key])
            continue
        diagnosis, group = found.diagnoses[key], groups.get(key)
        first = (
            [*group.checks, *of_all]
            if group
            else [*of_all, *contrast_checks(recipe, groups, experiment.contrasts, experiment.sums)]
        )
        checks, labels = [*first, *diagnosis.checks], group.labels if group else {}
        results._add(part, checks, diagnosis)
        results.sets[key] = steps.judged(found.sets[key], checks, labels, experiment.simulated)


def run_scenario(settings: Mapping[str, Any], root: Path, name: str = "scenario", seed: int = 1) -> list[Outcome]:
    """One outcome for each group of the source. Paths are relative to `root`."""
    source, cases = settings.get("from"), settings.get("cases")
    in_memory = {
        key: IN_MEMORY
        for key, value in (("from", source), ("cases", cases))
        if isinstance(value, Results) or hasattr(value, "columns")
    }
    scenario = validated(Scenario, {**settings, **in_memory})
    allow_models([scenario], root)
    if source is None and not scenario.model:
        raise InputError("it needs `model: MODEL`, or `from:` with the path of a parameter_set.yaml.")
    sets = {} if source is None else _sets_of(source, root)
    if source is not None and not sets:
        raise InputError("from: it holds no calibration.")
    labels_by_group, models = ({key: getattr(found, of) for key, found in sets.items()} for of in ("labels", "model"))
    chosen = [sets[key] for key in scenario_groups(scenario.group, labels_by_group, models).values()]
    outcomes = []
    sources: list[ParameterSet | None] = [_usable(found, scenario.allow_failed) for found in chosen]
    for found in sources or [None]:
        model, options, inherited = (
            (found.model, found.options, found.fixed) if found else (str(scenario.model), {}, {})
        )
        if "cases" in in_memory:
            shape = case_settings(scenario, model, options, inherited, IN_MEMORY, labels_of(found))
            table = cases_in(IN_MEMORY, frame_sheets(cases), shape)
        else:
            table = case_table(scenario, model, options, inherited, root, labels_of(found))
        labels = found.labels if found else {"compound": scenario.compound} if scenario.compound else {}
        lenders = _lenders(scenario.parameters, labels, root, scenario.allow_failed)
        outcomes.append(steps.scenario_run(name, scenario, seed, found, lenders, table).outcome())
    return outcomes


def simulate(
    model: ModelOrName | None = None,
    *,
    source: Any = None,
    table: str = "predictions",
    name: str = "scenario",
    seed: int = 1,
    **settings: Any,
) -> "pd.DataFrame":
    """Run a scenario. Settings are its keys in config.yaml; `source` is its `from`: Results, or a stored set's path.

    `table` is predictions, targets, sensitivity or design. What the report would remark on is in `attrs["notes"]`.
    """
    given = {key: value for key, value in (("model", model and _name_of(model)), ("from", source)) if value is not None}
    outcomes = run_scenario(given | settings, Path(), name, seed)
    frame = as_frame(rows_of(outcomes, table))
    frame.attrs["notes"] = remarks(outcomes)
    return frame


def rows_of(outcomes: list[Outcome], table: str) -> list[Row]:
    """The rows of one table from all outcomes. Raises InputError for an unknown table."""
    if table not in outcomes[0].tables:
        raise InputError(f"table: '{table}' is unknown. Choose from: {', '.join(outcomes[0].tables)}.")
    return [row for outcome in outcomes for row in outcome.tables[table]]


def remarks(outcomes: list[Outcome]) -> list[str]:
    """The notes and the findings of all outcomes as sentences, each once."""
    said = [f"{case}: {text}" if case else text for outcome in outcomes for _, case, text in outcome.sentences]
    return list(dict.fromkeys([note for outcome in outcomes for note in outcome.notes] + said))
