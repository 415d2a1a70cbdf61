"""Making and checking the AnnData of arrays × probe pairs."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .errors import InputError
from .slots import FORMAT_VERSION, Layer, Uns, Var


def build(
    pm: Any,
    mm: Any,
    *,
    obs: pd.DataFrame,
    var: pd.DataFrame,
    concentration: Any = None,
    chip_type: str = "",
    chip_shape: tuple[int, int] | None = None,
    simulated: bool = False,
) -> AnnData:
    """Assemble the container from arrays × pairs matrices.

    ``obs`` is indexed by array name. ``var`` needs the probeset and probe columns, and gets its
    index from them. ``chip_shape`` is (rows, columns).
    """
    adata = AnnData(X=pm, obs=plain_strings(obs), var=pair_table(var), layers={Layer.MM: mm})
    if concentration is not None:
        adata.layers[Layer.CONCENTRATION] = concentration
    facts = metadata(adata)
    facts[Uns.CHIP_TYPE] = chip_type
    facts[Uns.SIMULATED] = simulated
    if chip_shape is not None:
        facts[Uns.CHIP_ROWS], facts[Uns.CHIP_COLUMNS] = map(int, chip_shape)
    return adata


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


def metadata(adata: AnnData) -> dict[str, Any]:
    """Return our part of ``uns`` for writing, and start it if there is none."""
    if Uns.ROOT not in adata.uns:
        adata.uns[Uns.ROOT] = {Uns.FORMAT_VERSION: FORMAT_VERSION}
    return adata.uns[Uns.ROOT]


def fact(adata: AnnData, key: str, default: Any = None) -> Any:
    """Read one entry of our part of ``uns`` without changing the AnnData."""
    return adata.uns.get(Uns.ROOT, {}).get(key, default)


def is_simulated(adata: AnnData) -> bool:
    """Say whether the data came from a simulator, which every plot and report must show."""
    return bool(fact(adata, Uns.SIMULATED, False))


def record_step(adata: AnnData, step: str, parameters: Mapping[str, Any]) -> None:
    """Note a step's parameters in ``uns``, in types that h5ad and Zarr both keep.

    A parameter that is None is left out.
    """
    stored = {key: _storable(value) for key, value in parameters.items() if value is not None}
    metadata(adata).setdefault(Uns.PARAMETERS, {})[step] = stored


def step_parameters(adata: AnnData, step: str) -> dict[str, Any] | None:
    """Return what `record_step` noted, or None if the step has not run."""
    return fact(adata, Uns.PARAMETERS, {}).get(step)


def _storable(value: Any) -> Any:
    if isinstance(value, PathLike):
        return fspath(value)
    return list(value) if isinstance(value, tuple) else value


def probeset_codes(adata: AnnData) -> tuple[np.ndarray, pd.Index]:
    """Return each pair's probeset as a number, and the probesets in order of appearance."""
    probesets = adata.var[Var.PROBESET]
    # A lazily opened store gives its columns as xarray's.
    codes, names = pd.factorize(probesets if isinstance(probesets, pd.Series) else probesets.values)
    return codes, pd.Index(np.asarray(names, dtype=object), dtype=object, name=Var.PROBESET)


def check_format(adata: AnnData) -> None:
    """Refuse data that a later release stored in a format that this one does not know."""
    version = int(fact(adata, Uns.FORMAT_VERSION, FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(
            f"These data are in affychem format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade affychem."
        )


def check_pairs(adata: AnnData) -> None:
    """Refuse anything but an AnnData of raw PM and MM intensities."""
    advice = "Make one with affychem.read_cel or affychem.read_spike_table."
    if not isinstance(adata, AnnData):
        raise InputError(
            f"Expected an AnnData of probe pairs, not {type(adata).__name__}. {advice}"
        )
    check_format(adata)
    if adata.X is None or Layer.MM not in adata.layers or Var.PROBESET not in adata.var:
        raise InputError(
            f"This AnnData does not hold probe pairs: it needs PM intensities in X, MM intensities "
            f"in layers[{Layer.MM!r}] and a var[{Var.PROBESET!r}] column. {advice}"
        )
    if 0 in adata.shape:
        raise InputError(f"This AnnData has {adata.n_obs} arrays and {adata.n_vars} probe pairs.")
