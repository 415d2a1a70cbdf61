"""Version 3 CEL files: sections of text, with a line for each cell."""

import re

import numpy as np

from ...errors import warn
from .header import (
    CelHeader,
    check_shape,
    decode,
    flag_cells,
    header_from_fields,
    parse_fields,
    whole_number,
)
from .scanner_lines import read_scanner_lines
from .stream import MIB, CelStream

_SHORTEST_LINE = len("0 0 0\n")
_CELL_HEADER = re.compile(rb"\[INTENSITY\].*?CellHeader=([^\r\n]*)[\r\n]", re.DOTALL)
_LIST_HEADER = re.compile(rb"\s*NumberCells=(\d{1,9})\s+CellHeader=X[^\r\n]*")
_SMALL_NUMBERS = re.compile(rb"(?:\s++\d{1,9}+)*+\s*+")


def read_header(stream: CelStream) -> CelHeader:
    """Read up to the first cell."""
    found = _CELL_HEADER.search(stream.peek(4096)) or _CELL_HEADER.search(stream.peek(MIB // 16))
    if not found:
        raise stream.cut_short("a header and then an [INTENSITY] section")
    fields = parse_fields(stream.read(found.end()))
    rows, columns = whole_number(fields.get("Rows")), whole_number(fields.get("Cols"))
    if rows is None or columns is None:
        raise stream.damaged("its header does not give the chip's size as Rows= and Cols=")
    check_shape(stream, (rows, columns), _SHORTEST_LINE)
    if found[1].upper().split()[:3] != [b"X", b"Y", b"MEAN"]:
        raise stream.damaged(f"expected columns X, Y and MEAN, not {decode(found[1])[:60]!r}")
    fields.pop("CellHeader", None)
    claimed = whole_number(fields.pop("NumberCells", None))
    if claimed not in (None, rows * columns):
        raise stream.damaged(f"it claims {claimed:,} cells on a chip of {rows:,} × {columns:,}")
    return header_from_fields("text", (rows, columns), fields)


def read_cells(stream: CelStream, header: CelHeader) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read the intensities, the masked cells and the outliers."""
    intensity = _read_intensity(stream, header)
    rest = b"".join(iter(lambda: stream.read(MIB), b""))
    lists = _read_lists(stream, rest)
    if missing := [name for name in ("MASKS", "OUTLIERS") if name not in lists]:
        warn(
            f"{stream.label} has all its cells but no [{missing[0]}] section, so it may be cut "
            f"short. It is read as having no {' or '.join(missing).lower()}."
        )
    none = np.empty(0, dtype=int)
    return (
        intensity,
        flag_cells(stream, header.shape, lists.get("MASKS", none), "masked cells"),
        flag_cells(stream, header.shape, lists.get("OUTLIERS", none), "outliers"),
    )


def _read_intensity(stream: CelStream, header: CelHeader) -> np.ndarray:
    intensity = np.empty(header.shape, dtype=np.float32)
    total = read_scanner_lines(stream, intensity)
    if total < header.n_cells or not stream.peek(64).lstrip().startswith(b"["):
        total = _read_any_lines(stream, intensity, total)
    if total < header.n_cells:
        raise stream.cut_short(f"{header.n_cells:,} cells, but found {total:,}")
    return intensity


def _read_any_lines(stream: CelStream, intensity: np.ndarray, total: int) -> int:
    """Go on after the first ``total`` cells, in any order and spelling. Return the new total."""
    from . import text_kernels as kernels

    faults = {
        kernels.MALFORMED: "expected x, y and an intensity",
        kernels.OFF_CHIP: "the cell is off the chip",
        kernels.REPEATED: "the cell is listed twice",
    }
    seen = np.zeros(intensity.shape, dtype=bool)
    seen.flat[:total] = True
    outcome = kernels.MORE
    while outcome == kernels.MORE:
        block = stream.read(MIB)
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if not end:
            stream.put_back(block)
            break
        outcome, at, count = kernels.parse_cells(np.frombuffer(block, "u1", end), intensity, seen)
        total += count
        if outcome in faults:
            line = decode(block[at : at + 40].splitlines()[0])
            raise stream.damaged(f"{faults[outcome]}: {line!r}", f"cell line {total + 1:,}")
        stream.put_back(block[at:])
    return total


def _read_lists(stream: CelStream, text: bytes) -> dict[str, np.ndarray]:
    """Read the lists of (x, y) that follow the intensities, by the name of their section."""
    lists = {}
    for section in text.split(b"[")[1:]:
        title, closed, body = section.partition(b"]")
        name = decode(title[:20])
        if closed and name not in ("MASKS", "OUTLIERS", "MODIFIED"):
            continue
        if not (found := _LIST_HEADER.match(body)):
            raise stream.cut_short("whole [MASKS], [OUTLIERS] and [MODIFIED] sections")
        if name == "MODIFIED":
            continue
        count, lines = int(found[1]), body[found.end() :]
        numbers = lines.split()
        # Without its line end, the last number may have lost a digit.
        if len(numbers) < 2 * count or (count and not lines[-1:].isspace()):
            raise stream.cut_short(f"{count:,} cells under [{name}]")
        if len(numbers) > 2 * count or not _SMALL_NUMBERS.fullmatch(lines):
            raise stream.damaged(f"expected x and y of {count:,} cells", f"section [{name}]")
        lists[name] = np.fromiter(map(int, numbers), dtype=int, count=len(numbers))
    return lists
