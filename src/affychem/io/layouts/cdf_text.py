"""Text CDF files, parsed a column at a time: a large one has over a million lines."""

import re
from collections.abc import Callable

import numpy as np

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from ..cel.header import decode
from .layout import MAX_SIDE
from .pairing import CdfCells, Parsed, other_unit_notes, pair_cdf_cells

# Unknown, expression and expression control.
_EXPRESSION_UNITS = (0, 3, 10)
_CELL_FIELDS = (b"X", b"Y", b"ATOM", b"PBASE", b"TBASE")
_MOST_DIGITS = 9
# Small batches save memory, and stay in the processor's cache.
_BYTES_AT_A_TIME = 2**20
_LINES_AT_A_TIME = 8_192


class _Lines:
    """A text's lines, as offsets into its bytes."""

    def __init__(self, content: bytes, source: str) -> None:
        self.content, self.source = content, source
        self.bytes = np.frombuffer(content, dtype=np.uint8)
        newline = b"\n" if b"\n" in content[:4096] else b"\r"
        breaks = np.concatenate(
            [
                start + np.flatnonzero(self.bytes[start : start + _BYTES_AT_A_TIME] == ord(newline))
                for start in range(0, len(content), _BYTES_AT_A_TIME)
            ]
        )
        self.starts, self.ends = np.r_[0, breaks + 1], np.r_[breaks, len(content)]
        self.ends -= self.at(self.ends - 1) == ord("\r")
        self._initials = self.at(self.starts)

    def at(self, offsets: np.ndarray) -> np.ndarray:
        return self.bytes.take(offsets, mode="clip")

    def starting(self, prefix: bytes) -> np.ndarray:
        """Return the numbers of the lines that start with ``prefix``."""
        lines = np.flatnonzero(self._initials == prefix[0])
        for offset in range(1, len(prefix)):
            lines = lines[self.at(self.starts[lines] + offset) == prefix[offset]]
        return lines

    def texts(self, lines: np.ndarray, skip: int = 0) -> list[bytes]:
        spans = zip((self.starts[lines] + skip).tolist(), self.ends[lines].tolist(), strict=True)
        return [self.content[start:end].strip() for start, end in spans]

    def integers(self, lines: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Read a whole number from each span, which may have spaces around it."""
        widths = ends - starts
        values = np.zeros(len(lines), dtype=np.int32)
        unusual = (widths < 1) | (widths > _MOST_DIGITS)
        for offset in range(min(widths.max(initial=0), _MOST_DIGITS)):
            digits, inside = self.at(starts + offset) - np.uint8(ord("0")), offset < widths
            unusual |= inside & (digits > 9)
            values = np.where(inside, values * 10 + digits, values)
        for row in np.flatnonzero(unusual):
            text = self.content[starts[row] : ends[row]].strip()
            if not (text.isdigit() and len(text) <= _MOST_DIGITS):
                found = text[:20].decode("latin-1")
                raise self.error(f"expected a whole number, not {found!r}.", lines[row])
            values[row] = int(text)
        return values

    def refuse(self, wrong: np.ndarray, lines: np.ndarray, cause: Callable[[int], str]) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            raise self.error(cause(first), lines[first])

    def error(self, cause: str, line: int | None = None) -> FileError:
        place = None if line is None else f"line {line + 1}"
        return FileError(
            self.source, f"{cause} The CDF is cut short or damaged. {COPY_AGAIN}", place
        )


class _Sections:
    """Some ``[sections]`` of a text: the line of each one's title, and the line past its end."""

    def __init__(self, text: _Lines, titles: np.ndarray, ends: np.ndarray) -> None:
        self.text, self.titles, self.ends = text, titles, ends

    def __getitem__(self, chosen: np.ndarray) -> "_Sections":
        return _Sections(self.text, self.titles[chosen], self.ends[chosen])

    def lines(self, key: bytes) -> np.ndarray:
        """Return the line on which each section sets ``key``."""
        candidates = np.r_[self.text.starting(key + b"="), len(self.text.starts)]
        lines = candidates[np.searchsorted(candidates, self.titles)]
        self.text.refuse(
            lines >= self.ends, self.titles, lambda _: f"this section has no {key.decode()}."
        )
        return lines

    def texts(self, key: bytes) -> list[bytes]:
        return self.text.texts(self.lines(key), len(key) + 1)

    def integers(self, key: bytes) -> np.ndarray:
        text, lines = self.text, self.lines(key)
        return text.integers(lines, text.starts[lines] + len(key) + 1, text.ends[lines])


def read_text_cdf(content: bytes, source: str) -> Parsed:
    """Read the probe pairs of a text CDF's expression units."""
    text = _Lines(content, source)
    titles = text.starting(b"[")
    sections = _Sections(text, titles, np.r_[titles[1:], len(text.starts)])
    names = text.texts(titles)
    is_unit = np.array([name.startswith(b"[Unit") for name in names], dtype=bool)
    is_block = np.array([b"_Block" in name for name in names], dtype=bool)
    units, blocks = sections[is_unit & ~is_block], sections[is_unit & is_block]
    if b"[Chip]" not in names:
        raise text.error("there is no [Chip] section.")
    chip_type, shape = _read_chip(sections[np.array([names.index(b"[Chip]")])], len(units.titles))

    unit_of_block = np.searchsorted(units.titles, blocks.titles) - 1
    text.refuse(unit_of_block < 0, blocks.titles, lambda _: "this block belongs to no unit.")
    held = np.bincount(unit_of_block, minlength=len(units.titles))
    _refuse_miscount(units, b"NumberBlocks", held, "blocks")
    is_expression = np.isin(units.integers(b"UnitType"), _EXPRESSION_UNITS)
    notes = other_unit_notes(source, is_expression)

    blocks = blocks[is_expression[unit_of_block]]
    probesets = [decode(name) for name in blocks.texts(b"Name")]
    layout, more = pair_cdf_cells(
        source, probesets, _read_cells(blocks), chip_type=chip_type, shape=shape
    )
    return Parsed(layout, notes + more)


def _read_chip(chip: _Sections, units: int) -> tuple[str, tuple[int, int]]:
    shape = int(chip.integers(b"Rows")[0]), int(chip.integers(b"Cols")[0])
    if max(shape) > MAX_SIDE:
        raise chip.text.error(f"no chip has {max(shape):,} cells on a side.", chip.titles[0])
    if (expected := int(chip.integers(b"NumberOfUnits")[0])) != units:
        raise chip.text.error(f"the header announces {expected:,} units, and {units:,} follow.")
    name = decode(chip.texts(b"Name")[0])
    return re.sub(r"(?i)\.(cdf|1sq)$", "", name), shape


def _refuse_miscount(sections: _Sections, key: bytes, held: np.ndarray, what: str) -> None:
    expected = sections.integers(key)
    sections.text.refuse(
        held != expected,
        sections.titles,
        lambda row: f"this section announces {expected[row]} {what}, and {held[row]} follow.",
    )


def _read_cells(blocks: _Sections) -> CdfCells:
    text = blocks.text
    lines = text.starting(b"Cell")
    lines = lines[text.at(text.starts[lines] + len(b"Cell")) != ord("H")]  # Not CellHeader.
    block = np.searchsorted(blocks.titles, lines) - 1
    inside = lines < np.r_[blocks.ends, 0][block]
    lines, block = lines[inside], block[inside]
    held = np.bincount(block, minlength=len(blocks.titles))
    _refuse_miscount(blocks, b"NumCells", held, "cells")

    columns = np.zeros((len(held), len(_CELL_FIELDS) + 1), dtype=np.intp)
    columns[held > 0] = _field_columns(blocks[held > 0])
    fields = np.empty((len(_CELL_FIELDS), len(lines)), dtype=np.int32)
    for start in range(0, len(lines), _LINES_AT_A_TIME):
        batch = slice(start, start + _LINES_AT_A_TIME)
        fields[:, batch] = _read_fields(text, lines[batch], columns[block[batch]].T)
    x, y, atom, probe_base, target_base = fields
    return CdfCells(block, atom, x, y, probe_base, target_base)


def _field_columns(blocks: _Sections) -> np.ndarray:
    """Return, for each block, the column of each of `_CELL_FIELDS` and then of its last field."""
    headers = blocks.texts(b"CellHeader")
    known = {}
    for header in dict.fromkeys(headers):
        titles = [title.strip() for title in header.upper().split(b"\t")]
        if missing := [field.decode() for field in _CELL_FIELDS if field not in titles]:
            line = blocks.titles[headers.index(header)]
            raise blocks.text.error(f"this block's CellHeader has no {missing[0]}.", line)
        known[header] = [*map(titles.index, _CELL_FIELDS), len(titles) - 1]
    return np.array([known[header] for header in headers]).reshape(-1, len(_CELL_FIELDS) + 1)


def _read_fields(text: _Lines, lines: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """Read `_CELL_FIELDS` from lines such as ``Cell1=111<tab>80<tab>N...``."""
    starts, ends = text.starts[lines], text.ends[lines]
    stretch = text.bytes[starts[0] : ends[-1]]
    tabs = np.r_[np.flatnonzero(stretch == ord("\t")) + starts[0], ends[-1]]
    equals = np.r_[np.flatnonzero(stretch == ord("=")) + starts[0], ends[-1]]
    first_tab = np.searchsorted(tabs, starts)
    first_field = equals[np.searchsorted(equals, starts)] + 1
    # A tab must close the last field that we use, or a cut could pass for a shorter number.
    tabs_needed = np.minimum(columns[:-1].max(axis=0) + 1, columns[-1])
    short = tabs.take(first_tab + tabs_needed - 1, mode="clip") >= ends
    text.refuse(short, lines, lambda _: "this cell has too few fields.")

    spans = [
        (
            np.where(column == 0, first_field, tabs[first_tab + column - 1] + 1),
            np.minimum(tabs[first_tab + column], ends),
        )
        for column in columns[:-1]
    ]
    numbers = [text.integers(lines, *span) for span in spans[:3]]
    return numbers + [text.at(start) for start, _ in spans[3:]]
