"""The table inside a GEO platform file, which may come after many thousand lines of notes."""

from collections.abc import Iterator

import numpy as np

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from ..grids import Grid, Row, candidate_grids
from ..tables import Table

TABLE_BEGIN, TABLE_END = "!platform_table_begin", "!platform_table_end"


def platform_table(content: bytes, name: str) -> Table | None:
    """Return the table between GEO's two marks, or None if the file has no such marks."""
    is_workbook = content.startswith(b"PK")
    if not is_workbook and TABLE_BEGIN.encode() not in content.replace(b"\0", b""):
        return None
    for grid in candidate_grids(content, name, None):
        rows = grid.rows()
        if _skip_to_table(rows) and len((header := next(rows, (0, [])))[1]) > 1:
            table = _read_to_end(name, grid, header, rows)
            if _skip_to_table(rows):
                raise FileError(name, "holds several platforms. Give the file of your chip alone.")
            return table
    return None


def _skip_to_table(rows: Iterator[Row]) -> bool:
    return any(cells[0] == TABLE_BEGIN for _, cells in rows)


def _read_to_end(name: str, grid: Grid, header: Row, rows: Iterator[Row]) -> Table:
    header_row, titles = header
    width, numbers, body = len(titles), [], []
    for number, cells in rows:
        if cells[0] == TABLE_END:
            break
        if any(cells[width:]) or any(f"\n{TABLE_END}" in cell for cell in cells):
            cause = "does not fit the header. Look for a stray separator or quotation mark."
            raise FileError(name, cause, f"row {number}")
        numbers.append(number)
        body.append(cells[:width] + [""] * (width - len(cells)))
    else:
        raise FileError(name, f"the file is cut short: {TABLE_END} is missing. {COPY_AGAIN}")
    if not body:
        raise FileError(name, "there are no rows below the header.", f"row {header_row}")
    columns = list(np.array(body, dtype=object).T)
    return Table(name, titles, header_row, columns, np.array(numbers), grid.separator, grid.sheet)
