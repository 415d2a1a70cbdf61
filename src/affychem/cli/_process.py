"""Settings of the whole process that save time. A command may make them, and a library may not."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

import click

# glibc's names for the size of block that it maps by itself, and the free memory that it keeps.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LAZY_ARRAY_LIBRARIES = ("dask", "xarray")


def tune_process() -> None:
    """Spend less time on collecting garbage, and on asking the system for memory."""
    # The collector would walk the libraries' many objects again and again, and once more at exit.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # Each array needs the same temporary matrices as the last, so their pages are worth keeping.
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
            mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)


def do_without_lazy_arrays() -> None:
    """Keep anndata from importing dask and xarray, which take it half a second where installed."""
    owns_process = click.get_current_context().obj is True
    for name in _LAZY_ARRAY_LIBRARIES if owns_process else ():
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
