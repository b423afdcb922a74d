"""run: starts Snakemake on a study, shows how far it is, and reports the outcome."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from bioavail.cache.receipts import why_outdated
from bioavail.cache.work import Work
from bioavail.errors import InputError
from bioavail.store.files import read_sealed
from bioavail.store.fingerprint import bundle
from bioavail.workflow import preload
from bioavail.workflow.lock import latest_run

MOST_ERROR_LINES = 60


def run(root: Path, cores: int | None, profile: str | None, strict: bool, verbose: bool, extra: list[str]) -> int:
    """Run the packaged workflow, with `extra` as further arguments to Snakemake. Returns the exit status."""
    if not (root / "config/config.yaml").is_file() and not any(word.startswith("--config") for word in extra):
        raise InputError(
            f"{root / 'config/config.yaml'}: there is no such file. "
            "Name a study's folder, or make one with `bioavail init`."
        )
    if not profile and not extra:
        preload.start()  # now, so that it loads while Snakemake does
    work = Work(root)
    earlier_run = latest_run(work)
    # Cluster plugins and jobs find their programs on the PATH, which an unactivated environment is not on.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as held_back:
        command = _command(root, cores, profile, extra)
        with subprocess.Popen(
            command, env=os.environ | {"PATH": path}, stderr=None if verbose else held_back
        ) as process:
            try:
                from bioavail.cli.console import follow, print_outcome  # while Snakemake starts

                if not verbose:
                    follow(work, process, earlier_run)
                code = process.wait()
            except KeyboardInterrupt:  # Snakemake has been interrupted too, and is stopping its jobs
                process.wait()
                print("Stopped. Run again to carry on; finished work is kept.", file=sys.stderr)
                return 130
        held_back.seek(0)
        said = held_back.read()
    if latest_run(work) == earlier_run:  # a dry run, a graph, a report or a refusal: what it said is the answer
        sys.stderr.write(said)
        return code
    summary = None if why_outdated(work, work.summary) else read_sealed(work.summary)
    if code and not (summary and summary["problems"]):
        sys.stderr.write(_errors_in(said))
    elif summary:
        if "Nothing to be done" in said:
            print("Nothing to be done: the results are up to date.", file=sys.stderr)
        print_outcome(summary, work.results / "index.html")
    else:
        print("The targets are up to date. The summary of the whole study is not.", file=sys.stderr)
    return code or int(strict and bool(summary and summary["failed"]))


def _command(root: Path, cores: int | None, profile: str | None, extra: list[str]) -> list[str]:
    workflow = bundle() / "workflow"
    command = [sys.executable, "-m", "bioavail.workflow.scheduler", "--snakefile", str(workflow / "Snakefile")]
    # The default scheduler starts a solver for each choice, which takes longer than many of the jobs.
    command += ["--directory", str(root.resolve()), "--scheduler", "greedy"]
    if profile:
        command += [
            "--profile",
            str(workflow / "profiles" / profile if profile == "slurm" else Path(profile).resolve()),
        ]
    says_where = profile or any(
        word.startswith(("--cores", "-c", "--profile", "--executor", "-j", "--jobs")) for word in extra
    )
    if cores or not says_where:
        command += ["--cores", str(cores or "all")]
    return [*command, "--keep-going", *extra]


def _errors_in(said: str) -> str:
    """The jobs' own messages or, where there are none, Snakemake's output from its first error on."""
    lines = said.splitlines()
    first = next((index for index, line in enumerate(lines) if re.search("Error|Exception|Traceback", line)), 0)
    shown = list(dict.fromkeys(line for line in lines if line.startswith(("error: ", "warning: "))))
    if not any(line.startswith("error: ") for line in shown):
        shown = lines[first:]
    return "".join(
        f"{line}\n" for line in shown[:MOST_ERROR_LINES]
    ) + "The run failed. --verbose shows every job.\n" * bool(said)
