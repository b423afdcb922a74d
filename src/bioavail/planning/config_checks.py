"""Checks a config against the models, before any data are read."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bioavail import units
from bioavail.errors import InputError, InputErrorCollector, located, suggest
from bioavail.inference.error_model import parse_term
from bioavail.labdata.settings import check_reading, observable_outputs
from bioavail.models import model_source
from bioavail.planning.pooled_config import check_pooling
from bioavail.prediction.cases import cases_of
from bioavail.prediction.scenario import ScenarioRun, check_model, check_requests
from bioavail.study.config import Experiment, Scenario, Study
from bioavail.study.load import CONFIG, all_experiments, borrowings, is_stored
from bioavail.study.paths import find_files, relative_name
from bioavail.study.setup import build_setup, configure, is_error_term

if TYPE_CHECKING:
    from bioavail.labdata.cases import CaseRow

MOST_CASES_CHECKED = 100


def check_config(study: Study, root: Path) -> dict[str, Experiment]:
    """Check the whole config, and return its experiments and variants in an order in which they can run."""
    problems = InputErrorCollector()
    with located(CONFIG):
        experiments = all_experiments(study)
        for name, experiment in experiments.items():
            with problems.at(f"experiments.{name}"):
                check_experiment(experiment)
                _check_file_names(experiment, root)
        problems.raise_any()
        for name, scenario in study.scenarios.items():
            with problems.at(f"scenarios.{name}"):
                _check_scenario(name, scenario, experiments, root)
        problems.raise_any()
    return experiments


def _check_file_names(experiment: Experiment, root: Path) -> None:
    """An archive from Windows can leave names in its code page, which no table or page could cite."""
    for name in find_files(root, experiment.data)[0]:
        if (shown := name.encode(errors="replace").decode()) != name:
            raise InputError(f"data: the name of {shown} is not in UTF-8. Rename the file.")


def check_experiment(experiment: Experiment) -> None:
    """Raise InputError with all that is wrong in an experiment's config, without reading its files."""
    problems = InputErrorCollector()
    if model_source(experiment.model):
        from bioavail.diagnostics.contract import declaration_faults

        problems.found += declaration_faults(configure(experiment.model, experiment.options, {}, None)[0])
        problems.raise_any()
    with problems.at():
        build_setup(
            experiment.model, experiment.options, [("config", experiment.parameters)], experiment.compound, partial=True
        )
    problems.raise_any()
    observable = observable_outputs(experiment)
    shared_unit = {output.unit for output in observable.values()}
    for name in filter(is_error_term, experiment.parameters):
        output = name.rpartition(".")[0]
        with problems.at(f"parameters.{name}"):
            if output and output not in observable:
                raise InputError(f"'{output}' is not measured. {suggest(output, observable)}")
            unit = observable[output].unit if output else min(shared_unit) if len(shared_unit) == 1 else units.ANY_UNIT
            parse_term(name, experiment.parameters[name], unit, experiment.error)
    for name in experiment.cumulative or ():
        if name not in observable:
            problems.add(f"cumulative: '{name}' is not measured. {suggest(name, observable)}")
    check_reading(experiment, problems)
    check_pooling(experiment, problems)
    problems.raise_any()


def case_table(
    scenario: Scenario,
    model: str,
    options: Mapping[str, str],
    parameters: Mapping[str, Any],
    root: Path,
    labels: Sequence[str] = (),
) -> list["CaseRow"]:
    """The rows of a scenario's `cases`, whose headings are read for the model and the `labels` of its source."""
    if not scenario.cases:
        return []
    from bioavail.labdata.cases import read_cases  # only now, since every run waits for this module's imports

    file = relative_name(scenario.cases, root)
    return read_cases(root, file, case_settings(scenario, model, options, parameters, file, labels))


def case_settings(
    scenario: Scenario,
    model: str,
    options: Mapping[str, str],
    parameters: Mapping[str, Any],
    file: str,
    labels: Sequence[str],
) -> Experiment:
    """The settings by which a file of cases is read: the source's options and parameters, under the scenario's."""
    return Experiment(
        model=model,
        data=[file],
        options={**options, **scenario.options},
        parameters={**parameters, **scenario.parameters},
        same_series=list(labels),
    )


def _check_scenario(name: str, scenario: Scenario, experiments: Mapping[str, Experiment], root: Path) -> None:
    if not scenario.source and not scenario.model:
        raise InputError("it needs `from: EXPERIMENT` or `model: MODEL`.")
    if scenario.source and scenario.source not in experiments and is_stored(scenario.source):
        return  # its model is known once the file has been read
    source = experiments.get(scenario.source or "")
    if source:
        check_model(scenario, str(scenario.source), source.model)
    if not source and not scenario.cases and not borrowings(scenario):
        ScenarioRun(name, scenario, 0).check(MOST_CASES_CHECKED)
        return
    model, options, inherited = (
        (source.model, source.options, source.parameters) if source else (str(scenario.model), {}, {})
    )
    table: list[CaseRow] = []
    labels = [*source.covariates, *source.per_columns] if source else []
    with suppress(InputError):  # a fault in a file stops only its own scenario, later
        table = case_table(scenario, model, options, inherited, root, labels)[:1]
    cases = cases_of(scenario, [], {})
    for case in cases[:: -(-len(cases) // MOST_CASES_CHECKED)]:
        from_table = {key: "fit" for row in table for key in row["parameters"] if "." in key and key.endswith(".mass")}
        layers = [("config", case.parameters), ("calibration", inherited), ("cases", from_table)]
        setup = build_setup(model, options | scenario.options, layers, partial=True, labels=labels)
        check_requests(scenario, setup, partial=True)
