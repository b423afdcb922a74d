"""Snakemake as `bioavail run` starts it: python -m bioavail.workflow.scheduler SNAKEMAKE_OPTIONS.

It differs from `python -m snakemake` only in searching for garbage less often, which shortens its imports by a fifth.
"""

import gc

from bioavail.workflow.jobs import OBJECTS_BETWEEN_COLLECTIONS

if __name__ == "__main__":
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    from snakemake.cli import main

    main()
