"""The lock that keeps two runs out of one study."""

import atexit
import shutil
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from bioavail.cache.work import Work
from bioavail.errors import InputError

RUN_FILE = ".run"


def lock_study(work: Work) -> None:
    """Hold the study until this process ends, and clear what a killed run left. Raises InputError if it is held.

    Snakemake's own lock is a file that outlives a killed run, whereas the system frees this one with its process.
    """
    import filelock  # not before, since `bioavail run` needs this module to start Snakemake

    work.folder.mkdir(parents=True, exist_ok=True)
    path = work.folder.resolve() / "lock"
    if _has_flock(work.folder):
        lock: filelock.BaseFileLock = filelock.FileLock(path)
        mend = "Wait for it to end, or stop it; nothing needs unlocking."
    else:
        lock = filelock.SoftFileLock(path.with_suffix(".held"))
        mend = (
            "This file system has no `flock`, so a killed run leaves its lock behind. "
            f"If no run is going on, delete {lock.lock_file} and run again."
        )
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another run is working on this study. {mend}") from None
    atexit.register(lock.release)
    _remove_snakemake_locks(work)
    shutil.rmtree(work.progress, ignore_errors=True)
    work.progress.mkdir(exist_ok=True)
    (work.progress / RUN_FILE).write_text(uuid.uuid4().hex)


def latest_run(work: Work) -> str:
    """A token that changes whenever a run locks the study. A dry run leaves it as it was."""
    with suppress(OSError, ValueError):
        return (work.progress / RUN_FILE).read_text()
    return ""


def _has_flock(folder: Path) -> bool:
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


def _remove_snakemake_locks(work: Work) -> None:
    """Any of them that names this study's results is left over, since a live run would hold the study's lock."""
    for path in list(Path(".snakemake/locks").glob("*.lock")):
        with suppress(FileNotFoundError):
            if any(Path(line).is_relative_to(work.results) for line in path.read_text().splitlines()):
                for of_that_run in path.parent.glob(f"{path.name.partition('.')[0]}.*.lock"):
                    of_that_run.unlink()
