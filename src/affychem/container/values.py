"""Checking and reading an AnnData of arrays × probesets, wherever it came from."""

from typing import Any

import numpy as np
from anndata import AnnData

from ..errors import InputError
from ._facts import check_format
from ._kinds import is_probe_level

_ALL = slice(None)


def check_has_values(expr: AnnData) -> None:
    """Refuse anything but an AnnData with an ``X``."""
    if not isinstance(expr, AnnData) or expr.X is None:
        found = "one without X" if isinstance(expr, AnnData) else type(expr).__name__
        raise InputError(
            f"Expected an AnnData of arrays × probesets, not {found}. "
            "Make one with affychem.get.expression."
        )


def check_probesets(expr: AnnData) -> None:
    """Refuse anything but an AnnData whose columns are probesets. It may have no values."""
    if not isinstance(expr, AnnData):
        check_has_values(expr)
    check_format(expr)
    if is_probe_level(expr):
        raise InputError(
            "Expected an AnnData of arrays × probesets, not one of raw probe pairs. Run "
            "affychem.tl.calibrate, and pass the result of affychem.get.expression."
        )


def check_expression(expr: AnnData) -> None:
    """Refuse anything but an AnnData of arrays × probesets, with a name for each probeset."""
    check_has_values(expr)
    check_probesets(expr)
    if 0 in expr.shape:
        raise InputError(f"This AnnData has {expr.n_obs} arrays and {expr.n_vars} probesets.")
    if (repeated := expr.var_names.duplicated()).any():
        raise InputError(
            f"Each probeset needs a name of its own, but {expr.var_names[repeated][0]!r} is "
            "repeated. Call var_names_make_unique() first."
        )


def log_values(expr: AnnData, columns: np.ndarray | slice = _ALL) -> np.ndarray:
    """Return a copy of ``X`` in double precision, with NaN for what is not finite."""
    values = dense(expr.X)[:, columns].astype(float)
    values[np.isinf(values)] = np.nan
    return values


def dense(matrix: Any) -> np.ndarray:
    """Return a sparse, lazy or backed matrix as a plain array."""
    if hasattr(matrix, "to_memory"):
        matrix = matrix.to_memory()
    if hasattr(matrix, "compute"):
        matrix = matrix.compute()
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
