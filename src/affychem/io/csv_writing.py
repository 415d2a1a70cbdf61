"""Result tables written as CSV that is safe to open in a spreadsheet."""

from os import PathLike

import pandas as pd

from .atomic import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: str | PathLike[str], *, index: bool = False) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.reset_index() if index else table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].map(as_text))
    table.columns = [as_text(name) for name in table.columns]
    with atomic_path(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n")


def as_text(value: object) -> object:
    """Guard one cell against being read as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
