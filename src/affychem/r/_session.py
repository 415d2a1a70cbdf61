"""The embedded R: starting it, saying what is missing, and calling our R functions."""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, MissingDependencyError, warn
from . import _wire
from ._versions import installed_r, rpy2_pins

# R has one interpreter and no locks of its own, so threads take turns with it and its objects.
_TURN = threading.RLock()
_ON_CRAN = ("statmod",)
# S4 dispatch looks for functions of the methods package from the calling frame.
_LOADER = """function(files) {
  code <- new.env(parent = asNamespace("methods"))
  for (file in files) sys.source(file, code)
  code
}"""


def require(*packages: str) -> None:
    """Start R, and check that it has the named Bioconductor packages.

    Every function of `affychem.r` does this for itself. Call it to find out before a long run.

    Raises
    ------
    affychem.errors.MissingDependencyError
        If R, rpy2 or a package is missing. The message holds the command that installs it.
    """
    absent = call("absent_packages", packages=np.array(packages, dtype=object)).tolist()
    if absent:
        quoted = ", ".join(f'"{name}"' for name in absent)
        debian = " ".join(f"r-{'cran' if n in _ON_CRAN else 'bioc'}-{n.lower()}" for n in absent)
        raise MissingDependencyError(
            f'R lacks {" and ".join(absent)}. In R, run: install.packages("BiocManager"); '
            f"BiocManager::install(c({quoted})). On Debian or Ubuntu: apt-get install {debian}"
        )


def call(name: str, /, **arguments: Any) -> Any:
    """Call a function of the ``R`` folder. Its warnings and errors become ours."""
    request = _wire.pack({"name": name, "arguments": arguments})
    with _TURN:
        reply = _wire.unpack(_from_r(_answer()(_to_r(request))))
    for message in reply["warnings"]:
        warn(message)
    if "error" in reply:
        raise InputError(reply["error"][0])
    return reply["value"]


def from_user(value: Any, expected: str) -> _wire.RObject:
    """Accept an rpy2 object as an argument."""
    with _TURN:
        _answer()
    if not isinstance(value, import_module("rpy2.rinterface").Sexp):
        raise InputError(
            f"Expected an R {expected} from rpy2, not {type(value).__name__}. "
            "To read one from a file, use affychem.r.read_rds."
        )
    return _wire.RObject(value)


def to_user(value: _wire.RObject) -> Any:
    """Wrap an S4 object as rpy2 users know it."""
    with _TURN:
        from rpy2.robjects.methods import RS4

        return RS4(value.sexp)


def r_files() -> list[str]:
    """Return the R code that this module and the R package both load."""
    return sorted(map(str, Path(__file__).with_name("R").glob("*.R")))


@cache
def _answer() -> Any:
    """Start R once, and return the R function that every call goes through."""
    rinterface = _start()
    files = rinterface.StrSexpVector(r_files())
    return rinterface.evalr(_LOADER, envir=rinterface.baseenv)(files)["answer"]


def _start() -> Any:
    r_version = installed_r()
    pins = " ".join(rpy2_pins(r_version))
    install = f"python -m pip install {pins or 'rpy2'}"
    # On Windows rpy2 finds R through the registry. Elsewhere, starting no R can end the process.
    if r_version is None and sys.platform != "win32":
        then = "" if find_spec("rpy2") else f" Then install rpy2 (the extra affychem[r]): {install}"
        raise MissingDependencyError(
            "This needs R, which was not found through R_HOME or PATH. Install it from CRAN, or on "
            f"Debian or Ubuntu with: apt-get install r-base-dev libtirpc-dev.{then}"
        )
    if not find_spec("rpy2"):
        raise MissingDependencyError(
            f"This needs rpy2 (the extra affychem[r]). Install it with: {install}"
        )
    try:
        with _quiet_rpy2(), _own_library_path():
            rinterface = import_module("rpy2.rinterface")
            rinterface.initr()
    except Exception as error:  # cffi's own error class, among others.
        rebuild = f"python -m pip install --force-reinstall --no-cache-dir {pins or 'rpy2'}"
        this_r = "R {}.{}".format(*r_version) if r_version else "R"
        raise MissingDependencyError(
            f"The installed rpy2 does not load {this_r} ({error}). Install one that does: {rebuild}"
        ) from error
    return rinterface


@contextmanager
def _quiet_rpy2() -> Iterator[None]:
    """Hold back the log lines of a failing import, which our one message sums up."""
    logger = logging.getLogger("rpy2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _own_library_path() -> Iterator[None]:
    """Undo rpy2's change to the path, under which a child Python can load another's libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if before is not None:
            os.environ["LD_LIBRARY_PATH"] = before


def _to_r(tree: Any) -> Any:
    from rpy2 import rinterface

    if isinstance(tree, list):
        return rinterface.ListSexpVector([_to_r(branch) for branch in tree])
    if isinstance(tree, bytes):
        return rinterface.ByteSexpVector.from_memoryview(memoryview(tree))
    if not isinstance(tree, np.ndarray):
        return tree
    # Filling R's own memory widens float32 without a second copy.
    maker = "double" if tree.dtype.kind == "f" else "integer"
    vector = rinterface.baseenv[maker](float(tree.size))
    if tree.size:
        np.asarray(vector.memoryview())[:] = tree
    return vector


def _from_r(tree: Any) -> Any:
    from rpy2 import rinterface

    if isinstance(tree, rinterface.ListSexpVector):
        return [_from_r(tree[position]) for position in range(len(tree))]
    if isinstance(tree, rinterface.ByteSexpVector):
        return np.asarray(tree).tobytes() if len(tree) else b""
    if not isinstance(tree, rinterface.IntSexpVector | rinterface.FloatSexpVector):
        return tree
    dtype = np.int32 if isinstance(tree, rinterface.IntSexpVector) else np.float64
    return np.asarray(_Borrowed(tree)) if len(tree) else np.empty(0, dtype)


class _Borrowed:
    """The base of a flat, read-only view of an R vector. It keeps R from freeing the memory."""

    def __init__(self, vector: Any) -> None:
        self.vector = vector
        view = np.asarray(vector)
        self.__array_interface__ = {
            "version": 3,
            "shape": (view.size,),
            "typestr": view.dtype.str,
            "data": (view.ctypes.data, True),
        }

    def __del__(self, turn: Any = _TURN) -> None:
        # Letting go of the vector is a call into R, and any thread may be the one to make it.
        with turn:
            del self.vector
