"""Values on their way to and from R, in a form that rpy2 and reticulate can both carry.

A value is a node ``[type, payload, attribute names, attribute nodes]``, after R's own model of an
object. The tree holds only lists, bytes and flat arrays of numbers, so no text is ever parsed as
code. R stores matrices by column, so a matrix crosses as its transpose, without being reordered:
arrays × probesets here is probesets × arrays there. ``R/wire.R`` is the other end.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError

Node = list[Any]

_NA_INTEGER = np.iinfo(np.int32).min


@dataclass(frozen=True)
class RObject:
    """An R object that Python only hands on."""

    sexp: Any


def pack(value: Any) -> Node:
    """Make the node of None, a scalar, an array, a column, a table, or a list or dict of these."""
    if value is None:
        return _node("NULL", b"")
    if isinstance(value, RObject):
        return _node("object", value.sexp)
    if isinstance(value, pd.DataFrame):
        columns = [_pack_column(column) for _, column in value.items()]
        rows = np.arange(1, len(value) + 1) if _is_unnamed(value.index) else value.index.map(str)
        attributes = {"names": _names(value.columns), "row.names": rows, "class": "data.frame"}
        return _node("list", columns, attributes)
    if isinstance(value, Mapping):
        return _node("list", [pack(item) for item in value.values()], {"names": _names(value)})
    if isinstance(value, list | tuple):
        if value and all(pd.api.types.is_scalar(item) for item in value):
            return _pack_column(pd.Series(value))
        return _node("list", [pack(item) for item in value])
    if isinstance(value, pd.Series | pd.Index | pd.Categorical):
        return _pack_column(pd.Series(value))
    array = np.asarray(value)
    return _pack_array(array.ravel(), {"dim": array.shape[::-1]} if array.ndim > 1 else {})


def unpack(node: Node) -> Any:
    """Make a node into None, an array, a Categorical, a DataFrame, a list or a dict.

    R has no scalars, so each comes as an array of one. Arrays of doubles may be read-only views of
    R's memory.
    """
    kind, payload = node[0].decode(), node[1]
    if kind == "NULL":
        return None
    if kind == "object":
        return RObject(payload)
    attributes = dict(zip(_unpack_text(node[2]), map(unpack, node[3]), strict=True))
    classes = list(attributes.get("class", ()))
    if kind == "list":
        items = [unpack(item) for item in payload]
        if "data.frame" in classes:
            return _table(items, attributes.get("names", ()), attributes["row.names"])
        names = attributes.get("names")
        return items if names is None else dict(zip(names, items, strict=True))
    if "factor" in classes:
        levels = pd.Index(attributes["levels"], dtype=object)
        codes = np.where(payload == _NA_INTEGER, 0, payload) - 1
        return pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes)
    values = _unpack_text(payload) if kind == "character" else _unpack_numbers(payload, kind)
    if "dim" not in attributes:
        return values
    if not isinstance(values, np.ndarray):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    return values.reshape(attributes["dim"][::-1])


def _node(kind: str, payload: Any, attributes: Mapping[str, Any] | None = None) -> Node:
    attributes = attributes or {}
    nodes = [pack(value) for value in attributes.values()]
    return [kind.encode(), payload, _pack_text(_names(attributes)), nodes]


def _names(keys: Any) -> np.ndarray:
    return np.array([str(key) for key in keys], dtype=object)


def _is_unnamed(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) or index.empty


def _pack_column(column: pd.Series) -> Node:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(dtype=np.int32)
        classes = ["ordered", "factor"] if dtype.ordered else ["factor"]
        attributes = {"levels": _names(dtype.categories), "class": classes}
        return _node("integer", np.where(codes < 0, _NA_INTEGER, codes + 1), attributes)
    if dtype.kind == "M":
        moments = pd.to_datetime(column, utc=True)
        seconds = (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        return _node("double", seconds, {"class": ["POSIXct", "POSIXt"], "tzone": "UTC"})
    if dtype.kind == "O" and pd.api.types.infer_dtype(column) == "boolean":
        column = column.astype("boolean")
    if column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype):
        gaps = column.isna().to_numpy()
        filled = column.to_numpy(dtype=column.dtype.numpy_dtype, na_value=0)
        node = _pack_array(filled, {})
        node[1] = np.where(gaps, np.nan if node[0] == b"double" else _NA_INTEGER, node[1])
        return node
    return _pack_array(column.to_numpy(), {})


def _pack_array(values: np.ndarray, attributes: Mapping[str, Any]) -> Node:
    kind = values.dtype.kind
    if kind == "b":
        return _node("logical", values.astype(np.int32), attributes)
    if kind in "iu" and values.min(initial=0) > _NA_INTEGER and values.max(initial=0) < 2**31:
        return _node("integer", values.astype(np.int32), attributes)
    if kind in "iuf":
        return _node("double", values if kind == "f" else values.astype(float), attributes)
    return _node("character", _pack_text(values.astype(object)), attributes)


def _pack_text(values: np.ndarray) -> list[Any]:
    gaps = pd.isna(values)
    text = "\0".join([*map(str, np.where(gaps, "", values).tolist()), ""])
    if text.count("\0") != len(values):
        culprit = next(value for value in values if "\0" in str(value))
        raise InputError(f"R cannot hold the NUL character in {culprit!r}. Remove it.")
    return [text.encode(errors="surrogateescape"), gaps.astype(np.int32)]


def _unpack_text(payload: list[Any]) -> np.ndarray:
    values = np.array(payload[0].decode(errors="surrogateescape").split("\0")[:-1], dtype=object)
    values[payload[1] == 1] = None
    return values


def _unpack_numbers(values: np.ndarray, kind: str) -> Any:
    if kind == "double":
        # R's NA is a signalling NaN, at which NumPy's arithmetic would warn.
        gaps = np.isnan(values)
        return np.where(gaps, np.nan, values) if gaps.any() else values
    gaps = values == _NA_INTEGER
    if kind == "logical":
        return pd.arrays.BooleanArray(values == 1, gaps) if gaps.any() else values == 1
    return pd.arrays.IntegerArray(values.copy(), gaps) if gaps.any() else values.copy()


def _table(columns: list[Any], names: Any, rows: np.ndarray) -> pd.DataFrame:
    index = pd.Index(rows, dtype=object) if rows.dtype == object else pd.RangeIndex(len(rows))
    series = [pd.Series(column, index=index, dtype=column.dtype, copy=True) for column in columns]
    table = pd.DataFrame(dict(enumerate(series)), index=index)
    return table.set_axis(pd.Index(names, dtype=object), axis="columns")
