"""The slots of an AnnData, written into an HDF5 group in forms that every reader opens."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata.experimental.backed import Dataset2D
from anndata.io import write_elem

from .. import container
from ..errors import InputError


def write_slots(group: h5py.Group, kind: str, slots: Mapping[str, Any]) -> None:
    """Write the slots of an ``"anndata"`` or its ``"raw"``, and name any that cannot be stored."""
    group.attrs.update({"encoding-type": kind, "encoding-version": "0.1.0"})
    for name, value in slots.items():
        try:
            if value is not None:
                write_elem(group, name, _plain(value))
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:  # anndata's error for an unknown type is private.
            reason = ". ".join([str(error).rstrip("."), *getattr(error, "__notes__", ())])
            raise InputError(
                f"Something in `{name}` cannot be stored as .h5ad ({reason}). Make it text or "
                "numbers, or remove it."
            ) from error


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame | Dataset2D):
        table = container.in_memory(value).copy(deep=False)
        for name in table.columns:
            table[name] = _plain_column(table[name])
        if isinstance(table.index.dtype, pd.ArrowDtype):
            table.index = table.index.astype(object)
        return container.plain_strings(table)
    if isinstance(value, Mapping):
        # anndata 0.13 lists X among the layers, under None.
        return {key: _plain(part) for key, part in value.items() if key is not None}
    return value


def _plain_column(column: pd.Series) -> pd.Series:
    """Replace the types for which .h5ad has no form: Arrow's, nullable floats and dates."""
    if column.dtype.kind == "M":
        return column.astype(str).astype(object).where(column.notna())
    if column.dtype.kind == "f" and not isinstance(column.dtype, np.dtype):
        return column.astype(float)
    if isinstance(column.dtype, pd.ArrowDtype):
        return column.astype(
            {"b": "boolean", "i": "Int64", "u": "UInt64"}.get(column.dtype.kind, object)
        )
    return column
