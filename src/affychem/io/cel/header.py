"""What a CEL file says of itself, whatever its format."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from .stream import CelStream

# The largest chip that was made has under 7 million cells.
MAX_CELLS = 4096 * 4096
DAT_SEPARATOR = "\x14"

_LIBRARY_FILE = re.compile(r"([^\s\x14]+)\.1sq", re.IGNORECASE)
# Some scanners pad a date's numbers with spaces: "02/25/ 0" is in 2000.
_SCAN = re.compile(r"(\d\d?)/([ \d]?\d)/(\d{4}|[ \d]?\d) +(\d\d?):(\d\d):(\d\d) *([^\s\x14]*)")


@dataclass(frozen=True, eq=False)
class CelHeader:
    """The facts at the top of a CEL file. Text that the file does not give is empty."""

    format: str
    shape: tuple[int, int]
    chip_type: str
    scan_date: str
    scanner: str
    algorithm: str
    header: Mapping[str, str] = field(repr=False)

    @property
    def n_cells(self) -> int:
        """The number of cells on the chip."""
        return self.shape[0] * self.shape[1]


def header_from_fields(format: str, shape: tuple[int, int], fields: dict[str, str]) -> CelHeader:
    """Make the header of a text or binary file, whose fields have the same names."""
    chip_type, scan_date, scanner = parse_dat_header(fields.get("DatHeader", ""))
    algorithm = fields.get("Algorithm", "")
    return CelHeader(format, shape, chip_type, scan_date, scanner, algorithm, fields)


def parse_fields(text: bytes) -> dict[str, str]:
    """Split ``name=value`` lines. A value may hold further ``=`` signs."""
    lines = (decode(line).partition("=") for line in text.splitlines())
    return {name.strip(): value.strip(" \t\0") for name, equals, value in lines if equals}


def decode(text: bytes) -> str:
    """Decode header text, which scanners wrote in whatever code page their computer had."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def whole_number(text: str | None) -> int | None:
    """Return the count that a header field holds, or None if it holds something else."""
    return int(text) if text and re.fullmatch(r"[0-9]{1,30}", text) else None


def parse_dat_header(text: str) -> tuple[str, str, str]:
    """Return the chip type, ISO scan date and scanner ID that a ``DatHeader`` gives."""
    # The experiment's name comes first and is free text, so the last match is the true one.
    chip_type = (_LIBRARY_FILE.findall(text) or [""])[-1]
    parts = text.split(DAT_SEPARATOR)
    if not chip_type and len(parts) > 3 and re.fullmatch(r"[A-Za-z][\w.-]+", parts[2].strip()):
        chip_type = parts[2].strip()
    for *numbers, scanner in _SCAN.findall(text)[-1:]:
        month, day, year, hour, minute, second = map(int, numbers)
        if year < 100:
            year += 1900 if year >= 90 else 2000
        with suppress(ValueError):
            date = datetime(year, month, day, hour, minute, second).isoformat()
            return chip_type, date, "" if _LIBRARY_FILE.match(scanner) else scanner
    return chip_type, "", ""


def check_shape(stream: CelStream, shape: tuple[int, int], bytes_per_cell: int) -> None:
    """Refuse a chip size that cannot be true, before any memory is set aside for it."""
    rows, columns = shape
    claim = f"the header claims {rows:,} rows × {columns:,} columns of cells"
    if rows < 1 or columns < 1:
        raise stream.damaged(claim)
    if rows * columns > MAX_CELLS:
        raise stream.damaged(f"{claim}, more than any chip has (the limit is {MAX_CELLS:,} cells)")
    if rows * columns * bytes_per_cell > stream.capacity:
        raise stream.cut_short(f"{rows * columns:,} cells ({rows:,} rows × {columns:,} columns)")
    stream.limit_to(rows * columns)


def flag_cells(stream: CelStream, shape: tuple[int, int], xy: np.ndarray, what: str) -> np.ndarray:
    """Turn a list of (x, y) into a rows × columns table that is True at those cells."""
    x, y = xy.reshape(-1, 2).T
    outside = (x < 0) | (x >= shape[1]) | (y < 0) | (y >= shape[0])
    if outside.any():
        first = outside.argmax()
        raise stream.damaged(
            f"its {what} include x={x[first]}, y={y[first]}, which is off the chip"
        )
    flags = np.zeros(shape, dtype=bool)
    flags[y, x] = True
    return flags
