"""The tables ``obs`` and ``var``, in forms that every writer stores."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..slots import Var


def pair_table(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return ``pairs`` as ``var``: indexed by ``probeset:probe``, with categorical probesets."""
    codes, found = pd.factorize(pairs[Var.PROBESET])
    names = np.asarray(found, dtype=object)
    probe_codes, probes = pd.factorize(pairs[Var.PROBE], use_na_sentinel=False)
    # Each half is formatted once, not once for each pair.
    heads = np.array([f"{name}:" for name in names], dtype=object)
    labels = heads[codes] + np.array([str(probe) for probe in probes], dtype=object)[probe_codes]
    table = pairs.set_axis(pd.Index(labels, dtype=object))
    table[Var.PROBESET] = pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))
    return plain_strings(table)


def plain_strings(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table that every AnnData writer stores, and that R's readers open.

    pandas 3 makes nullable strings, which R's readers refuse. Text with gaps becomes categorical.
    """
    table = table.copy(deep=False)
    if isinstance(table.index.dtype, pd.StringDtype):
        table.index = table.index.astype(object)
    for name in table.columns:
        column = table[name]
        if isinstance(column.dtype, pd.StringDtype) or column.dtype == object:
            column = column.astype("category" if column.isna().any() else object)
            table[name] = column
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.cat.categories
            if isinstance(levels.dtype, pd.StringDtype):
                dtype = pd.CategoricalDtype(levels.astype(object), column.cat.ordered)
                table[name] = pd.Categorical.from_codes(column.cat.codes, dtype=dtype)
    table.columns = table.columns.astype(object)
    return table


def in_memory(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as a DataFrame, reading it if it is lazy."""
    return table.to_memory() if hasattr(table, "to_memory") else table


def probeset_codes(adata: AnnData) -> tuple[np.ndarray, pd.Index]:
    """Return each pair's probeset as a number, and the probesets in order of appearance."""
    probesets = adata.var[Var.PROBESET]
    # A lazily opened store gives its columns as xarray's.
    codes, names = pd.factorize(probesets if isinstance(probesets, pd.Series) else probesets.values)
    return codes, pd.Index(np.asarray(names, dtype=object), dtype=object, name=Var.PROBESET)
