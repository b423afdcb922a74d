# Every file under results/.work is named by a hash of its content, so a target exists exactly when its work is
# done. No name that a user chose appears in a path or a command here.
import json
import math
import sys
import threading
from pathlib import Path

from bioavail.stages.work import WORK

DONE = (WORK / "done").as_posix()
JOB = (WORK / "jobs" / "{key}.json").as_posix()
ENVIRONMENT = "../envs/bioavail.yaml"
STAGE = "{params.python:q} -m bioavail.stages {params.stage} {wildcards.key} {log:q}"
STUDY_STAGE = "{params.python:q} -m bioavail.stages {params.stage} {params.study} {log:q}"

# A cluster job reads this file again, and must not lock or plan the study a second time.
if workflow.is_main_process:
    from bioavail.stages.request import prepare_or_exit

    STUDY = prepare_or_exit(config)
else:
    STUDY = "remote"


onsuccess:
    # Snakemake's rate limiter leaves a timer, which would hold up the exit for a second.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


wildcard_constraints:
    key="[0-9a-f]{24}",


def python(wildcards):
    return sys.executable


def job_of(wildcards):
    return json.loads(Path(JOB.format(key=wildcards.key)).read_text())


def waited_for(wildcards):
    return job_of(wildcards)["needs"]


def all_reports(wildcards):
    plan = json.loads(Path(checkpoints.ingest.get().output[0]).read_text())
    return [f"{DONE}/report/{key}" for stage, key, _ in plan["steps"] if stage == "report"]


def memory(megabytes):
    """Each retry gets twice as much."""
    return lambda wildcards, attempt: megabytes * 2 ** (attempt - 1)


def minutes(for_each_task):
    """Five to start, and a generous share for each task. Each retry gets twice as much."""

    def runtime(wildcards, attempt):
        cost = job_of(wildcards)["cost"] if "key" in wildcards.keys() else 100
        return math.ceil(5 + for_each_task * cost) * 2 ** (attempt - 1)

    return runtime
