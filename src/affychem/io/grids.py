"""From a file's bytes to rows of text cells: encodings, separators and workbooks."""

import codecs
import csv
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from io import BytesIO, StringIO
from typing import NamedTuple

from ..errors import FileError, warn

Row = tuple[int, list[str]]

_SEPARATORS = ("\t", ";", ",", "|", " ")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZIP_MAGIC, _OLD_EXCEL_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"


class Grid(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text split at one separator.

    ``rows()`` yields each row that is not blank, with its number in the file.
    """

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""


def candidate_grids(content: bytes, name: str, encoding: str | None) -> list[Grid]:
    """Return the ways in which the file might be read, the likeliest first."""
    if content.startswith(_ZIP_MAGIC):
        return _sheets(content, name)
    if content.startswith(_OLD_EXCEL_MAGIC):
        raise FileError(name, "an old or encrypted Excel file. Save it as plain .xlsx or as CSV.")
    text = _decode(content, name, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise FileError(name, "a web page, not a table. If it was downloaded, that failed.")
    lines = StringIO(text, newline=None).readlines()
    return [Grid(partial(_split, lines, separator, name), separator) for separator in _SEPARATORS]


def _decode(content: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise FileError(name, f"there is no encoding called {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding:
            cause = f"not valid {encoding} text. Save the file as UTF-8."
            raise FileError(name, cause, f"byte {error.start}") from error
        # Only the bytes at fault, as text pasted into a UTF-8 file leaves the rest of it right.
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        if "\0" not in text:
            line = content.count(b"\n", 0, error.start) + 1
            warn(
                f"{name}, row {line}: not UTF-8, so read as Windows-1252. If names look wrong, "
                "save the file as UTF-8."
            )
    if "\0" in text.rstrip("\0"):
        raise FileError(name, "binary data, not a table. Give a CSV, TSV or xlsx file.")
    return text.rstrip("\0").lstrip("\ufeff")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every second byte of Latin text is zero.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _split(lines: Iterable[str], separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    lines = (_without_r_escapes(line, separator) if '\\"' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for raw in reader:
            cells = [cell.strip(_PADDING) for cell in raw]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        cause = f"cannot be split into cells ({error}). Look for an unclosed quotation mark."
        raise FileError(name, cause, f"row {number}") from error


def _without_r_escapes(line: str, separator: str) -> str:
    """R's write.table puts a backslash before a quotation mark, but a path may end in one too."""
    cell = rf'(?:"(?:""|[^"])*+"|[^"{separator}]*+)'
    is_plain_csv = re.fullmatch(rf"{cell}(?:[{separator}]{cell})*+", line.rstrip("\n"))
    return line if is_plain_csv else line.replace('\\"', '""')


def _sheets(content: bytes, name: str) -> list[Grid]:
    import openpyxl  # Slow to import, and most tables are text.

    def cells(*, computed: bool) -> dict[str, list[tuple[object, ...]]]:
        book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=computed)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs record a wrong size.
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in sheets}

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles, which we do not read.
            sheets = cells(computed=False)
            if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
                sheets = _with_results(sheets, cells(computed=True))
    except Exception as error:  # A damaged workbook can raise anything from inside the parser.
        cause = "a zip file, but not a whole .xlsx workbook. Save it again, as .xlsx or CSV."
        raise FileError(name, cause) from error
    return [Grid(partial(_sheet_rows, rows), sheet=title) for title, rows in sheets.items()]


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _with_results(
    written: dict[str, list[tuple[object, ...]]], results: dict[str, list[tuple[object, ...]]]
) -> dict[str, list[tuple[object, ...]]]:
    """Use each formula's stored result. One never computed stays text, so that it is noticed."""
    return {
        title: [
            tuple(
                cell if result is None else result
                for cell, result in zip(row, computed, strict=False)
            )
            for row, computed in zip(rows, results[title], strict=False)
        ]
        for title, rows in written.items()
    }


def _sheet_rows(rows: list[tuple[object, ...]]) -> Iterator[Row]:
    width = max(map(len, rows), default=0)
    for number, row in enumerate(rows, start=1):
        cells = [_cell_text(cell) for cell in row]
        if any(cells):
            yield number, cells + [""] * (width - len(cells))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).removesuffix(" 00:00:00").strip(_PADDING)
