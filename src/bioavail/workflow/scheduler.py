"""Snakemake as `bioavail run` starts it: python -m bioavail.workflow.scheduler SNAKEMAKE_OPTIONS.

It does what `python -m snakemake` does, and starts sooner. Every job of a run waits for that start.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from bioavail.workflow.jobs import OBJECTS_BETWEEN_COLLECTIONS


@contextmanager
def deferred(name: str) -> Iterator[None]:
    """Within the block, `import name` gives a stand-in, which imports the module when it is first used.

    importlib's LazyLoader will not do, since an import statement is enough to make it load.
    """

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    class StandIn(ModuleType):
        def __getattr__(self, attribute: str) -> Any:
            withdraw()
            return getattr(import_module(name), attribute)

    sys.modules.setdefault(name, stand_in := StandIn(name))
    try:
        yield
    finally:
        withdraw()


if __name__ == "__main__":
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    with deferred("pandas"):  # Snakemake imports every installed plugin, and SLURM's needs pandas only for its reports
        from snakemake.cli import main

    main()
