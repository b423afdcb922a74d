"""python -m bioavail.stages STAGE KEY LOG, in a study's folder."""

import gc
import logging
import os
import sys
from pathlib import Path

from bioavail.errors import InputError
from bioavail.stages import jobs
from bioavail.stages.work import Work
from bioavail.store.files import read_json, write_json

OBJECTS_BETWEEN_COLLECTIONS = 200_000  # imports and reading make many objects, and little garbage


def run(work: Work, stage: str, key: str) -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if stage == "ingest":
        from bioavail.stages.ingest import ingest

        ingest(work, key)
    elif stage == "summary":
        from bioavail.stages.summary import summarise

        summarise(work, key)
    elif stage == "complete":
        if problems := read_json(work.folder / "status.json")["problems"]:
            raise InputError(*problems)
        write_json(work.marker(stage, key), {})
    elif stage == "report":
        jobs.run_report(work, key)
    else:
        jobs.run_compute(work, stage, key)


def main(stage: str, key: str, log_file: str) -> int:
    # Threads would change the order of sums, and so the last digits, with the number of cores.
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
    )
    logging.raiseExceptions = False
    try:
        Path(log_file).parent.mkdir(parents=True, exist_ok=True)
        logging.basicConfig(filename=log_file, filemode="w", format="%(asctime)s %(message)s")
        logging.captureWarnings(True)
        jobs.log.setLevel(logging.INFO)
        run(Work(Path()), stage, key)
    except (InputError, OSError) as error:
        mend = " Free space or mend the permissions, then run again; finished work is kept." * isinstance(
            error, OSError
        )
        jobs.log.error("%s", error)
        print(f"error: {error}{mend}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    gc.freeze()  # spares the last search at exit
    sys.exit(status)
