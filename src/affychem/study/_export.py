"""A study's concentrations as ``.h5ad`` and CSV, written piece by piece."""

import math
import re
from os import PathLike
from pathlib import Path

import h5py
import pandas as pd
from anndata import AnnData
from anndata.io import write_elem

from ..container.expression import Extraction, for_scanpy
from ..io.atomic import atomic_path
from ..io.csv_writing import as_text
from ..slots import Expression, Var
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
        and a column for each array. After RMA it holds log₂ intensities.
    """
    source = Extraction(adata)
    tables = AnnData(**source.tables())
    with atomic_path(path) as scratch:
        tables.write_h5ad(scratch, convert_strings_to_categoricals=False)
        _add_matrices(scratch, source)
    if csv is not None:
        with h5py.File(path) as file, atomic_path(csv) as scratch:
            matrix = file[f"layers/{Expression.CONCENTRATION}" if source.in_pM else "X"]
            _write_transposed(scratch, matrix, tables.obs_names, tables.var_names)


def _add_matrices(path: Path, source: Extraction) -> None:
    rows, width = source.rows, len(source.var)
    height = math.ceil(len(rows) / math.ceil(len(rows) / _SIDE))
    with h5py.File(path, "r+", rdcc_nbytes=0) as file:
        if source.in_pM:
            file.pop("raw", None)
            file.create_group("raw").attrs.update(_encoding("raw", "0.1.0"))
            write_elem(file["raw"], "var", source.var)
            write_elem(file["raw"], "varm", {})
        for start in range(0, len(rows), height):
            log2, layers = source.matrices(rows[start : start + height])
            matrices = {"X": log2} | {f"layers/{key}": values for key, values in layers.items()}
            if source.in_pM:
                matrices["raw/X"] = for_scanpy(layers[Expression.CONCENTRATION])
            for name, values in matrices.items():
                if start == 0:
                    shape, chunks = (len(rows), width), (height, min(_SIDE**2 // height, width))
                    matrix = file.create_dataset(name, shape, values.dtype, chunks=chunks)
                    matrix.attrs.update(_encoding("array", "0.2.0"))
                file[name][start : start + height] = values


def _encoding(kind: str, version: str) -> dict[str, str]:
    return {"encoding-type": kind, "encoding-version": version}


def _write_transposed(
    path: Path, matrix: h5py.Dataset, arrays: pd.Index, probesets: pd.Index
) -> None:
    width = matrix.chunks[1] * math.ceil(_VALUES_AT_A_TIME / matrix.chunks[1] / len(arrays))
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
