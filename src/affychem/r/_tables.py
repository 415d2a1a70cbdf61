"""The annotations that cross with every container: ``obs``, ``uns`` and R's own details."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..container.for_scanpy import is_restated
from ..container.values import dense as dense
from ..errors import InputError, warn
from ..slots import FromR
from ._wire import RObject


def shared_parts(adata: AnnData) -> dict[str, Any]:
    """Return the arguments that every R constructor takes."""
    check_unique(adata.obs_names, "array", "obs")
    return {
        "obs": adata.obs,
        "protocol": adata.obsm.get(FromR.PROTOCOL),
        "details": adata.uns.get(FromR.DETAILS),
    }


def keep_shared_parts(adata: AnnData, parts: Mapping[str, Any]) -> None:
    """Store what `shared_parts` will hand back to R."""
    if parts.get("protocol") is not None:
        protocol = parts["protocol"].set_axis(adata.obs_names)
        adata.obsm[FromR.PROTOCOL] = container.plain_strings(protocol)
    if parts.get("details"):
        adata.uns[FromR.DETAILS] = storable(parts["details"], "details")


def check_unique(names: pd.Index, what: str, axis: str) -> None:
    """Refuse repeated names, which R's data frames cannot have."""
    if names.has_duplicates:
        raise InputError(
            f"R needs a name of its own for each {what}, but {names[names.duplicated()][0]!r} is "
            f"repeated. Call {axis}_names_make_unique() first."
        )


def storable(entries: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Make a list from R fit for ``uns``, and say what has to be left out."""
    kept: dict[str, Any] = {}
    for key, value in entries.items():
        if isinstance(value, list):
            value = {str(position): item for position, item in enumerate(value, 1)}
        if isinstance(value, pd.api.extensions.ExtensionArray | np.ndarray):
            value = _storable_vector(value)
        if isinstance(value, RObject) or not key or "/" in key:
            warn_left_out([f"{place}[{key!r}]"], "an AnnData")
        elif isinstance(value, Mapping):
            kept[key] = storable(value, f"{place}[{key!r}]")
        elif isinstance(value, pd.DataFrame):
            kept[key] = container.plain_strings(value)
        elif value is not None:
            kept[key] = value
    return kept


def _storable_vector(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype == object and pd.isna(values).any():
        return pd.Categorical(values.ravel())
    if not isinstance(values, np.ndarray):
        return values
    return values.item() if values.shape == (1,) else values.copy()


def side_slots(adata: AnnData) -> list[str]:
    """Name the slots that no container of R has a place for."""
    has_own_raw = adata.raw is not None and not is_restated(adata)
    return ["raw"] * has_own_raw + [
        f"{slot}[{key!r}]"
        for slot in ("obsm", "varm", "obsp", "varp")
        for key in getattr(adata, slot)
        if key != FromR.PROTOCOL
    ]


def warn_left_out(slots: list[str], destination: str) -> None:
    """Name the slots that do not cross."""
    if slots:
        message = f"Left out, as {destination} has no place for it: {', '.join(slots)}."
        warn(message)
