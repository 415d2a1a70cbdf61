"""A study's concentrations as ``.h5ad`` and CSV, written piece by piece."""

import math
import re
from os import PathLike
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, get
from ..io.atomic import atomic_path
from ..io.csv_writing import as_text
from ..slots import Expression, Quality, Status, Var
from ._digit_kernels import csv_cells

# The .h5ad is written by arrays and read back by probesets, so its chunks are square.
_SIDE = 64
_VALUES_AT_A_TIME = 250_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write_expression(
    adata: AnnData, path: str | PathLike[str], *, csv: str | PathLike[str] | None = None
) -> None:
    """Write `affychem.get.expression` as ``.h5ad``, without holding it in memory.

    Refused arrays are left out. Each file appears whole or not at all.

    Parameters
    ----------
    adata
        Calibrated arrays, from `open` or in memory.
    path
        The ``.h5ad`` file to write.
    csv
        A file for the concentrations in pM as well, to seven digits, with a row for each probeset
        and a column for each array.
    """
    rows = np.flatnonzero(get.quality(adata)[Quality.STATUS] != Status.REFUSED)
    # Subsetting is slow with a row of var for each pair, and one for each probeset will do.
    var = adata.var.filter([Var.PROBESET]).drop_duplicates()
    slim = AnnData(obs=adata.obs.copy(), var=var, uns=adata.uns, obsm=dict(adata.obsm))
    first = get.expression(slim[rows[:1]] if len(rows) else slim)
    obs = container.plain_strings(adata.obs.iloc[rows])
    with atomic_path(path) as scratch:
        tables = AnnData(obs=obs, var=first.var, uns=first.uns)
        tables.write_h5ad(scratch, convert_strings_to_categoricals=False)
        _add_matrices(scratch, slim, rows)
    if csv is not None:
        with h5py.File(path) as file, atomic_path(csv) as scratch:
            matrix = file[f"layers/{Expression.CONCENTRATION}"]
            _write_transposed(scratch, matrix, obs.index, first.var_names)


def _add_matrices(path: Path, adata: AnnData, rows: np.ndarray) -> None:
    height = math.ceil(len(rows) / math.ceil(len(rows) / _SIDE))
    with h5py.File(path, "r+", rdcc_nbytes=0) as file:
        for start in range(0, len(rows), height):
            block = get.expression(adata[rows[start : start + height]])
            layers = {f"layers/{key}": values for key, values in block.layers.items() if key}
            for name, values in {"X": block.X, **layers}.items():
                if start == 0:
                    shape, chunks = (len(rows), block.n_vars), (height, min(_SIDE, block.n_vars))
                    matrix = file.create_dataset(name, shape, values.dtype, chunks=chunks)
                    matrix.attrs.update({"encoding-type": "array", "encoding-version": "0.2.0"})
                file[name][start : start + height] = values


def _write_transposed(
    path: Path, matrix: h5py.Dataset, arrays: pd.Index, probesets: pd.Index
) -> None:
    width = _SIDE * math.ceil(_VALUES_AT_A_TIME / _SIDE / len(arrays))
    with path.open("wb") as file:
        file.write(b",".join(map(_cell, [Var.PROBESET, *arrays])) + b"\n")
        for start in range(0, len(probesets), width):
            strip = matrix[:, start : start + width].T
            for name, values in zip(probesets[start : start + width], strip, strict=True):
                file.write(_cell(name) + csv_cells(values) + b"\n")


def _cell(name: str) -> bytes:
    text = str(as_text(name))
    if _NEEDS_QUOTES.search(text):
        text = '"{}"'.format(text.replace('"', '""'))
    return text.encode()
