"""Compiles kernels, with a cache that is safe on shared and read-only file systems."""

import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding


@cache
def cache_folder() -> str | None:
    """A folder for this source and this processor alone, or None where nothing can be written.

    numba does not notice a change in a function that a kernel imports, and its index is not safe when unlike
    machines write at once. Within one folder every writer writes the same code.
    """
    identity = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        identity.update(source.read_bytes())
    host = (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    identity.update(repr((numba.__version__, platform.python_version(), host)).encode())
    root = os.environ.get("BIOAVAIL_CACHE") or platformdirs.user_cache_dir("bioavail")
    folder = Path(root, identity.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def kernel(function: Callable[..., Any], fastmath: set[str] | bool = False, inlined: bool = False) -> Any:
    # Left unsaid, fastmath would be inherited from whichever caller happened to be compiled first.
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": fastmath, "forceinline": inlined}
    config: Any = numba.config
    folder, users_folder = cache_folder(), config.CACHE_DIR
    config.CACHE_DIR = folder or users_folder
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    finally:
        config.CACHE_DIR = users_folder


def inlined_kernel(function: Callable[..., Any]) -> Any:
    return kernel(function, inlined=True)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """For sums whose order may change, so that the processor can do several terms at once. NaN and infinity stay.

    The last digits must still be the same in every run, which takes two rules:
    - Every kernel between this and Python is inlined, or a run that compiles and a run that reads the cache would
      call different copies.
    - No `*` or `/` on complex numbers: numba shares those between all kernels, as the first one compiled them.
    """
    return kernel(function, {"reassoc", "contract", "nsz"}, inlined=True)
