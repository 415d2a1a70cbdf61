"""Choosing the arrays of a plot, and reading no others: a study may lie on disk."""

from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ...container.calibration import HOOK_CURVES
from ...container.values import dense
from ...errors import InputError
from ...slots import Quality, Status

MAX_LINES = 600
_ROWS_AT_A_TIME = 32


def row_of(adata: AnnData, array: str | int | None) -> int:
    """Return the row of an array that is given by name or position, or of the only one."""
    check_arrays(adata)
    names = adata.obs_names
    if array is None:
        if len(names) == 1:
            return 0
        raise InputError(f"There are {len(names)} arrays. Name one, such as {names[0]!r}.")
    if isinstance(array, Integral):
        if not -len(names) <= int(array) < len(names):
            raise InputError(f"There is no array at position {array}: there are {len(names)}.")
        return int(array) % len(names)
    if array not in names:
        near = get_close_matches(str(array), list(names[:5000]), n=1, cutoff=0)[0]
        raise InputError(f"There is no array named {array!r}. Did you mean {near!r}?")
    return int(np.argmax(names == array))


def check_arrays(adata: AnnData) -> None:
    """Refuse anything but an AnnData with arrays, each under a name of its own."""
    if not isinstance(adata, AnnData) or adata.n_obs == 0:
        found = "one without any" if isinstance(adata, AnnData) else type(adata).__name__
        raise InputError(f"Expected an AnnData of arrays, not {found}.")
    if not adata.obs_names.is_unique:
        twice = adata.obs_names[adata.obs_names.duplicated()][0]
        raise InputError(f"Two arrays are named {twice!r}. Run adata.obs_names_make_unique().")


def spread_rows(count: int, limit: int) -> np.ndarray:
    """Return at most ``limit`` evenly spaced rows."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(int)


def overlay_rows(
    adata: AnnData, highlight: str | Sequence[str]
) -> tuple[np.ndarray, Sequence[str]]:
    """Return the rows to draw over each other, and the names of the highlighted among them."""
    check_arrays(adata)
    marked = [row_of(adata, a) for a in ([highlight] if isinstance(highlight, str) else highlight)]
    rows = np.union1d(np.array(marked, int), spread_rows(adata.n_obs, MAX_LINES))
    return rows, list(dict.fromkeys(adata.obs_names[marked]))


def in_blocks(rows: np.ndarray) -> list[np.ndarray]:
    """Split rows into blocks that are small enough to hold in memory."""
    return np.split(rows, range(_ROWS_AT_A_TIME, len(rows), _ROWS_AT_A_TIME))


def read_rows(matrix: Any, rows: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
    """Read rising rows of a NumPy, sparse, Zarr, HDF5 or dask matrix, a few at a time."""
    return np.concatenate([dense(matrix[block])[:, columns] for block in in_blocks(rows)])


def read_row(matrix: Any, row: int) -> np.ndarray:
    """Read one row of any such matrix. It may be the matrix's own memory."""
    return dense(matrix[row : row + 1])[0]


def numbers(column: Any) -> np.ndarray:
    """Return a column of ``obs`` or ``var`` as floats, with NaN for any kind of missing value."""
    column = pd.Series(column)
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype != object
    return column.to_numpy(float) if is_plain else column.to_numpy(float, na_value=np.nan)


def texts(table: pd.DataFrame, key: str) -> np.ndarray:
    """Return a column as strings, which are empty where it or its value is missing."""
    if key not in table:
        return np.full(len(table), "", object)
    values = table[key].to_numpy(object)
    return np.where(pd.isna(values), "", np.array([str(value) for value in values], object))


def is_refused(obs: pd.DataFrame) -> np.ndarray:
    """Say of each array whether calibration refused it."""
    return texts(obs, Quality.STATUS) == Status.REFUSED


def curves_of(adata: AnnData, rows: Sequence[int] | np.ndarray) -> AnnData:
    """Return just what `get.hooks` and `get.profiles` need of some arrays, in rising order."""
    rows = np.unique(rows)
    curves = {key: read_rows(adata.obsm[key], rows) for key in HOOK_CURVES if key in adata.obsm}
    return AnnData(obs=adata.obs.iloc[rows], obsm=curves, uns=adata.uns)
