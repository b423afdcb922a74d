"""Removes what earlier runs left that this one has no use for. History and the user's own files stay."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bioavail.errors import InputError
from bioavail.stages.jobs import RECEIPT
from bioavail.stages.work import Work
from bioavail.store.files import PARTIAL, read_json
from bioavail.store.provenance import read_crate


def _remove(path: Path) -> None:
    if path.is_dir():
        # Renamed first, so that a kill cannot leave half a folder that looks finished.
        shutil.rmtree(path if path.name.startswith(PARTIAL) else path.rename(path.with_name(PARTIAL + path.name)))
    else:
        path.unlink(missing_ok=True)


def remove_stale_results(work: Work, current: Collection[str], pages_in_use: Collection[str]) -> None:
    written: set[str] = set()
    with suppress(InputError):
        written |= read_crate(work.results)[0].keys()
    for receipt in work.page("").glob(f"*/{RECEIPT}"):
        if receipt.parent.name not in pages_in_use:
            written |= read_json(receipt)["files"].keys()
    for name in written.difference(current):
        path = (work.results / name).resolve()
        if path.is_relative_to(work.results.resolve()) and not path.is_relative_to(
            (work.results / "history").resolve()
        ):
            path.unlink(missing_ok=True)
    for path in list(work.results.rglob(f"{PARTIAL}*")):
        _remove(path)
    for kind in ("experiments", "scenarios"):
        for folder in sorted((work.results / kind).glob("**/"), reverse=True):
            with suppress(OSError):
                folder.rmdir()


def forget_other_runs(work: Work, key: str, plan: Mapping[str, Any], pages: Collection[str], keep_tasks: bool) -> None:
    jobs = {key, *(name for _, name, _ in plan["steps"])}
    # Markers and plans go first: they vouch for the tasks.
    kept = {"done/*/*": jobs, "plans/*": jobs, "requests/*": jobs, "jobs/*": jobs}
    for pattern, names in (
        kept if keep_tasks else kept | {"pages/*": set(pages), "tasks/*": set(plan["tasks"])}
    ).items():
        for path in list(work.folder.glob(pattern)):
            if path.stem not in names:
                _remove(path)
