"""clean: frees the disk of what a run can make again."""

import sys
from pathlib import Path

from bioavail.cache.work import Work
from bioavail.errors import InputError
from bioavail.stages.cleanup import remove_cache, remove_results
from bioavail.workflow.lock import lock_study


def clean(root: Path, everything: bool) -> None:
    """Remove a study's intermediate files, and with `everything` its published results too. The history stays."""
    if not (root / "config/config.yaml").is_file():
        raise InputError(
            f"{root / 'config/config.yaml'}: there is no such file, so nothing could be made again. "
            "Name a study's folder."
        )
    work = Work(root)
    if not work.results.is_dir():
        print("There is nothing to clean.", file=sys.stderr)
        return
    lock_study(work)
    before = _megabytes(work.results)
    for name in remove_results(work) if everything else []:
        print(f"Kept results/{name}, which has been edited since the run.", file=sys.stderr)
    remove_cache(work)
    kept = "The history is kept" if everything else "The results and the history are kept"
    freed = before - _megabytes(work.results)
    print(f"Freed {freed:,.1f} MB. {kept}, and the next run calibrates everything again.", file=sys.stderr)


def _megabytes(folder: Path) -> float:
    return sum(path.lstat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
