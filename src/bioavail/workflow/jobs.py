"""Runs one job: finds the stage of its rule, keeps its log, and words its errors."""

import argparse
import gc
import json
import logging
import os
import sys
from pathlib import Path

from bioavail.cache.receipts import Job
from bioavail.cache.work import EXPERIMENTS, SCENARIOS, Analysis, Work
from bioavail.errors import InputError
from bioavail.store.files import DamagedFile

OBJECTS_BETWEEN_COLLECTIONS = 200_000  # imports and reading make many objects, and little garbage
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
log = logging.getLogger("bioavail")


def prepare_process() -> None:
    """Call before NumPy is imported. Threads would change the order of sums, and so the last digits, with the cores."""
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def run_rule(job: Job, rule: str, name: str = "", shard: int | None = None) -> None:
    """Do what a rule does for the experiment or scenario in the folder `name`, or for one of its shards."""
    from bioavail.models import own
    from bioavail.stages import collect, ingest, shards, summary

    for model in job.settings.get("own_models", ()):
        own.allow(model, job.work.root)
    analysis = Analysis(job.work, SCENARIOS if rule.endswith("scenario") else EXPERIMENTS, name)
    if shard is not None:
        shards.run_shard(job, analysis, rule, shard)
    elif rule == "summary":
        summary.summarise(job)
    elif rule == "complete":
        summary.check_complete(job)
    else:
        stage = {
            "ingest": ingest.ingest,
            "collect": collect.collect,
            "overview": collect.overview,
            "plan_scenario": ingest.plan_scenario,
            "collect_scenario": collect.collect_scenario,
        }[rule]
        stage(job, analysis)


def main(arguments: list[str], settings: str) -> int:
    """Run the job of a command line, with its settings in JSON. Returns the exit status."""
    parser = argparse.ArgumentParser(prog="python -m bioavail.workflow")
    parser.add_argument("rule")
    parser.add_argument("--study", type=Path, required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--name", default="", help="the folder of the experiment or scenario")
    parser.add_argument("--shard", type=int)
    parser.add_argument("--redo", action="store_true", help="compute even what the cache holds")
    given = parser.parse_args(arguments)
    prepare_process()
    logging.raiseExceptions = False
    try:
        given.log.parent.mkdir(parents=True, exist_ok=True)
        logging.basicConfig(filename=given.log, filemode="w", format="%(asctime)s %(message)s", force=True)
        logging.captureWarnings(True)
        log.setLevel(logging.INFO)
        run_rule(Job(Work(given.study), json.loads(settings), given.redo), given.rule, given.name, given.shard)
    except InputError as error:
        return _failed(str(error))
    except DamagedFile as error:
        return _failed(f"{error}. Run again, and it will be made anew.")
    except OSError as error:
        return _failed(f"{error}. Free space or mend the permissions, then run again; finished work is kept.")
    return 0


def _failed(message: str) -> int:
    log.error("%s", message)
    print(f"error: {message}", file=sys.stderr)
    return 1
