"""The report rule: figures, posterior file, history entry and page of one task."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bioavail import units
from bioavail.checks import Check, verdict
from bioavail.errors import InputError
from bioavail.report import pages
from bioavail.stages.jobs import PASSING_FAULTS, PRODUCTS, RECEIPT, STOP, cause_of, is_published
from bioavail.stages.work import Work
from bioavail.store import tables
from bioavail.store.files import Publisher, digest_of, read_json, stamp, write, write_json

if TYPE_CHECKING:
    from bioavail.report.figure import Figure

Page = Mapping[str, Any]
# What figures and history depend on. The rest of a page, such as row numbers, can change without redrawing them.
DRAWN_FROM = (
    "kind",
    "folder",
    "slug",
    "fingerprint",
    "simulated",
    "formats",
    "code",
    "time_unit",
    "excluded_points",
    "checks",
)


def publish(work: Work, key: str) -> None:
    folder = work.page(key)
    page, out = read_json(folder / "page.json"), Publisher(work.results)
    task = work.task(page["fingerprint"])
    stop = read_json(task / STOP) if (task / STOP).exists() else None
    record: dict[str, Any] = {}
    if not stop:
        try:
            record = (_calibration if page["kind"] == "calibration" else _scenario)(work, page, folder, out)
        except PASSING_FAULTS:
            raise
        except Exception as error:  # one page must not stop the rest
            stop = {"reason": cause_of(error), "is_error": True}
    if stop:
        record = _stopped(page, stop, folder, out)
    about = {name: page[name] for name in ("name", "group", "slug", "fingerprint", "simulated", "credit")}
    write_json(folder / RECEIPT, about | record | {"files": out.receipt})


def _home(page: Page) -> str:
    return f"{'experiments' if page['kind'] == 'calibration' else 'scenarios'}/{page['folder']}"


def _write_page(page: Page, body: str, folder: Path, out: Publisher) -> None:
    write(folder / "body.html", body)
    out.write(f"{_home(page)}/pages/{page['slug']}.html", pages.task_page(page, body))


def _write_part(folder: Path, name: str, page: Page, rows: list[dict[str, Any]]) -> None:
    """This task's rows of a table that the summary joins."""
    if rows:
        write(
            folder / f"{name}.csv",
            tables.csv_text(
                [{"group": page["group"]} | row for row in rows] if page["kind"] == "calibration" else rows
            ),
        )


def _stopped(page: Page, stop: Mapping[str, Any], folder: Path, out: Publisher) -> dict[str, Any]:
    if page["kind"] == "calibration":
        _write_part(folder, "observations", page, page["observations"] + page["excluded"])
    _write_page(page, pages.render("stopped.html", page=page, reason=stop["reason"]), folder, out)
    check = Check("calibration", None, None, "not_computed", stop["reason"], "failed")
    statistics = {"observations": len(page.get("observations", ()))}
    return {
        "verdict": "failed",
        **stop,
        "stopped": True,
        "checks": [asdict(check)],
        "parameters": [],
        "statistics": statistics,
    }


def _drawn(work: Work, page: Page, out: Publisher) -> tuple[str, dict[str, Any]]:
    """The costly part of a page, made only if its inputs changed."""
    key = digest_of({name: page.get(name) for name in DRAWN_FROM})[:24]
    if not is_published(work, work.page(key)):
        drawn = Publisher(work.results)
        content = (_draw_calibration if page["kind"] == "calibration" else _draw_scenario)(work, page, drawn)
        write_json(work.page(key) / RECEIPT, content | {"files": drawn.receipt})
    content = read_json(work.page(key) / RECEIPT)
    out.receipt |= content["files"]
    return key, content


def _save_figures(page: Page, figures: Mapping[str, "Figure"], out: Publisher) -> dict[str, str]:
    """Returns each figure's SVG."""
    embedded = {}
    for name, figure in figures.items():
        sketch = figure.sketch(page["simulated"])
        saved = {extension: sketch.file(extension) for extension in {"svg", *page["formats"]}}
        for extension in page["formats"]:
            out.write(f"{_home(page)}/figures/{page['slug']}-{name}.{extension}", saved[extension])
        embedded[name] = saved["svg"].decode()
    return embedded


def _judged(page: Page, diagnosis: Mapping[str, Any]) -> tuple[list[Check], str, str]:
    checks = [Check(**check) for check in page["checks"] + diagnosis["checks"]]
    return checks, *verdict(checks)


def _observations(page: Page, diagnosis: Mapping[str, Any]) -> list[dict[str, Any]]:
    points = diagnosis["points"]
    fitted = {
        row: {name: points[name][index] for name in ("predicted", "residual", "pareto_k") if name in points}
        for index, row in enumerate(points["row"])
    }
    pinned = {"status": "left out", "reason": "the model fixes it whatever its parameters"}
    return [row | fitted.get(index, pinned) for index, row in enumerate(page["observations"])] + page["excluded"]


def _in_time_unit(rows: list[dict[str, Any]], unit: str) -> list[dict[str, Any]]:
    return [
        row
        if row["time"] is None
        else row | {"time": float(f"{units.convert(row['time'], row['time_unit'], unit):.10g}"), "time_unit": unit}
        for row in rows
    ]


def _draw_calibration(work: Work, page: Page, out: Publisher) -> dict[str, Any]:
    from bioavail.report.calibration_figures import CalibrationFigures
    from bioavail.stages.compute import Task
    from bioavail.store import history
    from bioavail.store.changes import compare_entries, describe_bands
    from bioavail.store.parameter_sets import entry_text, load_set
    from bioavail.store.posterior_file import posterior_file

    task = Task(work.task(page["fingerprint"]))
    diagnosis = read_json(task.folder / PRODUCTS["diagnose"])
    _, judged, reason = _judged(page, diagnosis)
    found = replace(
        load_set(task.folder), labels=page["labels"], simulated=page["simulated"], verdict=judged, reason=reason
    )
    observed = tables.csv_text(_observations(page, diagnosis))
    *earlier, latest = history.record(
        work.results, f"{page['folder']}/{page['slug']}", found, observed, page["provenance"]
    )
    out.receipt |= {
        name: stamp(work.results / name, digest)
        for name, digest in latest.checksums().items()
        if (work.results / name).exists()
    }
    change: dict[str, Any] | None = None
    if earlier:
        try:
            change = compare_entries(earlier[-1], latest)
            change["bands"] = describe_bands(change)
        except (InputError, FileNotFoundError) as error:
            change = {
                "unreadable": str(error) if isinstance(error, InputError) else f"{earlier[-1].name} lacks a file.",
                "drift": "",
            }
    out.write(
        f"{_home(page)}/posterior/{page['slug']}.nc",
        posterior_file(task.problem, task.posterior, page["simulated"]).netcdf(),
    )
    bands = _in_time_unit(read_json(task.folder / PRODUCTS["propagate"]), page["time_unit"])
    figures = CalibrationFigures(
        task.problem, task.posterior, found, diagnosis["points"], bands, page["excluded_points"], page["time_unit"]
    )
    return {
        "figures": _save_figures(page, figures.all(), out),
        "predictions": tables.csv_text([{"group": page["group"]} | row for row in bands]),
        "set": entry_text(found),
        "history": latest.name,
        "change": change,
        "about": pages.about_model(task.problem),
    }


def _calibration(work: Work, page: Page, folder: Path, out: Publisher) -> dict[str, Any]:
    key, drawn = _drawn(work, page, out)
    diagnosis = read_json(work.task(page["fingerprint"]) / PRODUCTS["diagnose"])
    checks, judged, reason = _judged(page, diagnosis)
    observations = _observations(page, diagnosis)
    _write_part(folder, "observations", page, observations)
    _write_part(folder, "working", page, page["working"])
    write(folder / "predictions.csv", drawn["predictions"])
    body = pages.render(
        "calibration.html",
        page=page,
        drawn=drawn,
        diagnosis=diagnosis,
        checks=checks,
        verdict=judged,
        reason=reason,
        observations=observations,
    )
    _write_page(page, body, folder, out)
    drift = (drawn["change"] or {}).get("drift", "")
    record = {
        "verdict": judged,
        "reason": reason,
        "checks": [asdict(check) for check in checks],
        "drift": drift,
        "drawn": key,
    }
    return record | {"set": drawn["set"], "parameters": diagnosis["parameters"], "statistics": diagnosis["statistics"]}


def _draw_scenario(work: Work, page: Page, out: Publisher) -> dict[str, Any]:
    from bioavail.report.scenario_figures import scenario_figures

    task = work.task(page["fingerprint"])
    figures = scenario_figures(read_json(task / PRODUCTS["scenario"]), read_json(task / "task.json")["scenario"])
    return {"figures": _save_figures(page, figures, out)}


def _scenario(work: Work, page: Page, folder: Path, out: Publisher) -> dict[str, Any]:
    key, drawn = _drawn(work, page, out)
    outcome = read_json(work.task(page["fingerprint"]) / PRODUCTS["scenario"])
    for name, rows in outcome["tables"].items():
        _write_part(folder, name, page, rows)
    _write_page(page, pages.render("scenario.html", page=page, drawn=drawn, outcome=outcome), folder, out)
    answers = [text for table, _, text in outcome["sentences"] if table != "predictions"]
    return {"drawn": key, "model": outcome["model"], "reason": next(iter(answers), "")}
