"""The one reader of CSV, TSV and xlsx tables as people save them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ..errors import FileError, warn
from .compression import inflate, read_bytes
from .grids import Grid, Row, candidate_grids
from .numbers import PICOMOLAR_PER_UNIT, concentration_unit, decimal_marks, parse_number

CONCENTRATION_NAMES = (
    "concentration",
    "conc",
    "concn",
    "spike concentration",
    "spike conc",
    "spike-in concentration",
    "spike-in conc",
    "nominal concentration",
    "nominal conc",
    "target concentration",
    "target conc",
    "nominal",
    "spike-in",
    "dose",
)
_ID_TITLE = re.compile(
    r"(raw|data|file|cel|array|sample|chip|scan|assay|hyb(ridi[sz]ation)?|gsm|geo)*"
    r"(name|id|path|no|number|accession|barcode)?s?(?<=..)"
)
_ROWS_SEARCHED_FOR_HEADER = 200


@dataclass(frozen=True)
class Table:
    """A table's cells as text. Columns are addressed by position, rows by place in `columns`."""

    path: str
    header: list[str]
    header_row: int
    columns: list[NDArray[np.object_]]
    row_numbers: NDArray[np.int_]
    separator: str = ""
    sheet: str = ""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, rows: np.ndarray) -> "Table":
        """Return the table with only these rows."""
        columns = [cells[rows] for cells in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def find(self, names: Sequence[str]) -> int | None:
        """Return the column with the earliest of these names, in any case and spacing."""
        present = [split_unit(title)[0] for title in self.header]
        for name in map(name_key, names):
            matches = [column for column, key in enumerate(present) if key == name]
            if len(matches) > 1:
                titles = " and ".join(repr(self.header[column]) for column in matches)
                raise self.error(f"the columns {titles} mean the same. Remove or rename one.")
            if matches:
                return matches[0]
        return None

    def require(self, names: Sequence[str]) -> int:
        """Return what `find` does, but refuse a table without the column."""
        column = self.find(names)
        if column is None and names[0] in CONCENTRATION_NAMES:
            for title in self.header:
                if split_unit(re.split(r"[(\[]", title)[0])[0] in map(name_key, names):
                    raise self.error(f"the unit of {title!r} is not read. Give fM, pM, nM or µM.")
        if column is None:
            found = ", ".join(repr(title[:40]) for title in self.header[:15])
            raise self.error(
                f"the column {names[0]!r} is missing. The header has {found}. "
                f"Add the column, or name it one of: {', '.join(names[:4])}."
            )
        return column

    def labels(self, column: int) -> NDArray[np.object_]:
        """Return a column of names, none of which may be empty."""
        self.refuse(self.columns[column] == "", column, "the cell is empty. Fill it in.")
        return self.columns[column]

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Return a column of numbers, with NaN for the cells that are empty or say NA."""
        cells = self.columns[column]
        if not self._may_group_with_points and "_" not in "".join(cells):
            try:
                values = cells.astype(float)
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass  # Read cell by cell below, which knows more spellings and names the row.
        decimal = self._decimal_mark(cells)
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                try:
                    known[cell] = parse_number(cell, decimal)
                except ValueError as error:
                    raise self.error(str(error), row, column) from None
        return np.array([known[cell] for cell in cells], dtype=float)

    def integers(self, column: int) -> NDArray[np.int64]:
        """Return a column of whole numbers without gaps."""
        values = self.numbers(column)
        whole = (values == np.round(values)) & (np.abs(values) < 2**31)
        self.refuse(~whole, column, "{} is not a whole number. Correct it.")
        return values.astype(np.int64)

    def concentrations(self, column: int, *, unit: str | None = None) -> NDArray[np.float64]:
        """Return a column in pM. Its title names the unit; failing that, ``unit`` does."""
        title = self.header[column]
        unit = split_unit(title)[1] or unit
        if unit is None:
            warn(
                f"{self.path}: the column {title!r} names no unit, so it is read as pM. "
                f"To say so or to change that, call it '{title} (pM)', (fM) or (nM)."
            )
        values = self.numbers(column)
        self.refuse(values < 0, column, "the concentration {} is negative. Correct it.")
        scale = PICOMOLAR_PER_UNIT[unit or "pM"]
        if scale == 1:
            return values
        # 0.000125 nM must give the very same number as 0.125 pM.
        return np.array([float(f"{value * scale:.15g}") for value in values])

    def refuse(self, wrong: NDArray[np.bool_], column: int, cause: str) -> None:
        """Raise an error for the first wrong row, with its cell put in place of ``{}``."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(cause.replace("{}", repr(self.columns[column][row])), row, column)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> FileError:
        """Word an error about a cell, a row or, given neither, the header."""
        place = f"row {self.header_row if row is None else self.row_numbers[row]}"
        if self.sheet:
            place = f"sheet {self.sheet!r}, {place}"
        if column is not None:
            place += f", column {self.header[column] or column + 1!r}"
        return FileError(self.path, cause, place)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(chain.from_iterable(self.columns))

    @cached_property
    def _may_group_with_points(self) -> bool:
        return self.separator == ";" or any("," in "".join(cells) for cells in self.columns)

    def _decimal_mark(self, cells: Iterable[str]) -> str | None:
        marks = decimal_marks(cells)
        if not marks and not any("," in cell for cell in cells) and self.separator != ";":
            if self._may_group_with_points and self._marks == {","}:
                # In a workbook, 1.024 may be a true number among text with decimal commas.
                return None if self.sheet else ","
            return "."
        marks = marks or self._marks
        return next(iter(marks)) if len(marks) == 1 else None


def name_key(title: str) -> str:
    """Reduce a column's title to its letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold())


def is_id_title(title: str) -> bool:
    """Say whether a title is one that people give to the names of arrays."""
    return bool(_ID_TITLE.fullmatch(name_key(title)))


def split_unit(title: str) -> tuple[str, str | None]:
    """Return a title's `name_key` and, if it is a concentration's, the unit that it ends in."""
    key = name_key(title)
    for name in map(name_key, CONCENTRATION_NAMES):
        rest = key.removeprefix(name).removeprefix("in")
        if key.startswith(name) and (unit := concentration_unit(rest)):
            return name, unit
    return key, None


def read_table(
    path: str | PathLike[str],
    *,
    expected: Mapping[str, Sequence[str]] | None = None,
    is_data: Callable[[list[str]], bool] | None = None,
    content: bytes | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table, finding its encoding, separator or sheet, and header row.

    Parameters
    ----------
    path
        The file, plain or gzipped. With ``content``, only its name for errors.
    expected
        The names that each known column may have. The header is the row that holds most of them.
        Without any, it is the first row that is about as wide as the table.
    is_data
        Recognises a row of data, which tells a header of one word from a title.
    content
        The file's bytes, if they have been read already.
    encoding
        For text that is neither Unicode nor Windows-1252.
    """
    name = str(path)
    content = read_bytes(path) if content is None else inflate(content, name)
    return best_table(name, candidate_grids(content, name, encoding), expected, is_data)


def best_table(
    name: str,
    grids: list[Grid],
    expected: Mapping[str, Sequence[str]] | None = None,
    is_data: Callable[[list[str]], bool] | None = None,
) -> Table:
    """Return the grid that reads best as a table. `read_table` describes the arguments."""
    wanted = [set(map(name_key, names)) for names in (expected or {}).values()]
    choices = []
    for grid in grids:
        if top := list(islice(grid.rows(), _ROWS_SEARCHED_FOR_HEADER)):
            choices.append((*_find_header(top, wanted, is_data, grid), grid))
    if not choices:
        raise FileError(name, "the file is empty. Expected a table with a header row.")
    score, start, grid = max(choices, key=lambda choice: choice[0])
    rivals = [other.sheet for rank, _, other in choices if other.sheet and rank == score]
    if len(rivals) > 1:
        warn(
            f"{name}: read the sheet {grid.sheet!r}, and not {', '.join(map(repr, rivals[1:]))}. "
            "Put all rows on one sheet if they belong together."
        )
    (header_row, header), *body = islice(grid.rows(), start, None)
    body = [row for row in body if row[1] != header and not _is_comment(row[1])]
    if body and (titles := _with_units(header, body[0][1])) != header:
        header, body = titles, body[1:]
    if not body:
        raise FileError(name, "there are no rows below the header.", f"row {header_row}")
    return _assemble(name, grid, header_row, header, body)


def _find_header(
    top: list[Row],
    wanted: list[set[str]],
    is_data: Callable[[list[str]], bool] | None,
    grid: Grid,
) -> tuple[tuple[int, ...], int]:
    """Return how well the rows read as a table, and the place of the header among them."""
    rows = [cells for _, cells in top]
    widths = Counter(len(cells) for cells in rows if not _is_comment(cells))
    width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
    holds_data = [bool(is_data and is_data(cells)) for cells in rows]
    # Spaces split titles and prose too, so they count only where nothing else gives a table.
    shape = (any(holds_data), width > 1, grid.separator != " ", 0 if grid.sheet else agreeing)
    keys = [{split_unit(cell)[0] for cell in cells[:100]} for cells in rows] if wanted else []
    known = [sum(bool(names & present) for names in wanted) for present in keys]
    if max(known, default=0) > 1:
        return (max(known), *shape), known.index(max(known))
    filled = [0 if _is_comment(cells) else sum(map(bool, cells)) for cells in rows]
    enough = min(max(filled), max(2, Counter(filled).most_common(1)[0][0] - 1))
    start = next(row for row, count in enumerate(filled) if count >= enough)
    if any(holds_data[: start + 1]):
        start = max(holds_data.index(True) - 1, 0)
    return (0, *shape), start


def _with_units(header: list[str], cells: list[str]) -> list[str]:
    """Move a concentration's unit into its title, if the row below the header is one of units."""
    if any(cell[:1].isdigit() for cell in cells):
        return header
    units = (cells + [""] * len(header))[: len(header)]
    return [
        f"{title} {unit}" if unit and split_unit(f"{title} {unit}")[1] else title
        for title, unit in zip(header, units, strict=True)
    ]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and (cells[0][1:2] in ("", " ", "#") or not any(cells[1:]))


def _assemble(name: str, grid: Grid, header_row: int, header: list[str], body: list[Row]) -> Table:
    if all(len(cells) == len(header) + 1 for _, cells in body) and any(c[-1] for _, c in body):
        header = ["", *header]  # R leaves out the title of its row names.
    width = len(header)
    uneven = [row for row in body if len(row[1]) != width]
    short = [number for number, cells in uneven if any(header[len(cells) :])]
    for number, cells in uneven:
        if any(cells[width:]) or short == [number] == [body[-1][0]]:
            advice = (
                "Is the file cut short?" if len(cells) < width else "Look for a stray separator."
            )
            cause = f"{len(cells)} cells, where the header has {width}. {advice}"
            raise FileError(name, cause, f"row {number}")
        cells[:] = cells[:width] + [""] * (width - len(cells))
    if short:
        warn(
            f"{name}, row {short[0]}: fewer cells than the header (rows like it: {len(short)}). "
            "The cells at the end count as empty."
        )
    numbers, rows = zip(*body, strict=True)
    columns = np.array(rows, dtype=object).T
    used = [column for column in range(width) if header[column] or any(columns[column])]
    return Table(
        name,
        [header[column] for column in used],
        header_row,
        [columns[column] for column in used],
        np.array(numbers),
        grid.separator,
        grid.sheet,
    )
