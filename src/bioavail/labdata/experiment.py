"""All the data of one experiment: its groups, and what could not be read."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bioavail.errors import InputError, Problems, located
from bioavail.labdata.files import read_entries
from bioavail.labdata.groups import Group, build_group, split
from bioavail.labdata.observations import Observation
from bioavail.labdata.records import Account, Entry
from bioavail.labdata.sheets import Sheet, read_sheets
from bioavail.study.config import Experiment
from bioavail.study.paths import find_files, relative_name
from bioavail.text import heading, natural


@dataclass
class ExperimentData:
    groups: dict[str, Group] = field(default_factory=dict)
    account: Account = field(default_factory=Account)
    unread: dict[str, list[str]] = field(default_factory=dict)  # problems by file
    broken: dict[str, list[str]] = field(default_factory=dict)  # problems by group

    @property
    def problems(self) -> list[str]:
        return list(
            dict.fromkeys(problem for found in (*self.unread.values(), *self.broken.values()) for problem in found)
        )


def read_experiment(root: Path, experiment: Experiment) -> ExperimentData:
    files, missing = find_files(root, experiment.data)
    samples = None
    if experiment.samples:
        name = relative_name(experiment.samples, root)
        try:
            with located(name):
                samples = read_sheets(root / name, experiment.encoding)
        except InputError as error:
            return ExperimentData(unread={name: error.problems})
        files = {file: path for file, path in files.items() if file != name or len(samples) > 1}
    sources = {file: partial(read_sheets, path, experiment.encoding) for file, path in files.items()}
    data = read_sources(sources, experiment, samples)
    data.unread |= {problem.rpartition(": there is")[0]: [problem] for problem in missing}
    return data


def read_sources(
    sources: Mapping[str, Callable[[], list[Sheet]]], experiment: Experiment, samples: list[Sheet] | None = None
) -> ExperimentData:
    """A file with any problem is left out whole, and the others are still read."""
    data = ExperimentData()
    entries: list[Entry] = []
    for file, load in sources.items():
        try:
            with located(file):
                sheets = load()
            entries += read_entries(file, sheets, samples, experiment, data.account)
        except InputError as error:
            data.unread[file] = error.problems
    try:
        if sources and not data.unread:
            _check_selection(entries, experiment, data.account, next(iter(sources)))
        groups = split(entries, experiment, data.account)
    except InputError as error:
        data.broken["all"] = error.problems
        return data
    for name, (labels, members) in groups.items():
        try:
            data.groups[name] = build_group(labels, members, experiment)
        except InputError as error:
            data.broken[name] = error.problems
    return data


def _check_selection(entries: list[Entry], experiment: Experiment, account: Account, file: str) -> None:
    problems = Problems()
    for index in sorted(set(range(len(experiment.exclude))) - account.rules_matched):
        problems.add(f"exclude.{index + 1}: no row matches this rule. Correct it or remove it.")
    if all(entry.excluded for entry in entries):
        reasons = Counter(why for _, why in account.left_out).most_common(1)
        problems.add(
            f"{file}: no result is "
            f"left{f' ({reasons[0][1]} left out: {reasons[0][0]})' if reasons else ''}. Add data, or check `keep`."
        )
    problems.raise_any()


def tidy_row(group: Group, row: Observation, entry: Entry) -> dict[str, Any]:
    """An observation as `bioavail read` prints it: labels and conditions, then the measurement."""
    model = group.model
    first = sorted(entry.labels, key=lambda name: (name != "compound", name == "replicate", name))
    table: dict[str, Any] = {name if name not in MEASUREMENT else f"{name}_label": entry.labels[name] for name in first}
    for (name, unit), value in zip(group.observations.conditions.items(), row.conditions, strict=True):
        is_flag = model.parameters[name].kind == "flag"
        table[heading(name, unit)] = bool(value) if is_flag else value
    timed = model.outputs[row.output].timed
    measured = (
        row.time if timed else None,
        model.time_unit * timed,
        row.output,
        row.value,
        model.outputs[row.output].unit,
        row.censored,
    )
    table |= dict(zip(MEASUREMENT, measured, strict=True))
    return table | ({"sd": row.sd, "n": row.replicates} if row.sd else {})


MEASUREMENT = ("time", "time_unit", "output", "value", "unit", "censored")


def tidy_rows(data: ExperimentData) -> list[dict[str, Any]]:
    rows = []
    for group in data.groups.values():
        pairs = zip(group.observations.rows, group.entries, strict=True)
        ordered = sorted(pairs, key=lambda pair: (pair[0][:3], natural(pair[1].labels.get("replicate", ""))))
        rows += [tidy_row(group, row, entry) for row, entry in ordered]
    return rows
