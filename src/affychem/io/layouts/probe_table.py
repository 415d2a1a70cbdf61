"""Probe tables: Affymetrix's ``probe_tab``, or any table with a probeset, x and y."""

import re
import string
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd

from ...errors import FileError
from ...slots import Var
from ..chip_names import EXPRESSION_ONLY
from ..tables import Table, read_table
from .layout import COORDINATES, MAX_SIDE, PM_COORDINATES, Layout, describe_shape
from .pairing import NO_CELL, Parsed, assemble, some_of

TITLES = {
    Var.PROBESET: (
        "probeset",
        "Probe Set Name",
        "Probe Set ID",
        "Probe Set",
        "Transcript Cluster ID",
    ),
    Var.X: ("x", "Probe X", "PM X"),
    Var.Y: ("y", "Probe Y", "PM Y"),
    Var.MM_X: ("mm_x",),
    Var.MM_Y: ("mm_y",),
    Var.SEQUENCE: ("sequence", "Probe Sequence", "PM Sequence", "seq"),
    Var.ROLE: ("role", "category"),
}
_NO_SEQUENCE = {"NA", "N/A", "NAN", "#N/A", "NULL", "NONE", "-", "---"}
_PLAIN = (string.ascii_letters + string.digits + "_-/.:").encode()
# On a PM/MM chip next to no PM lies under another; on a PM-only chip a large share do.
_MOST_STACKED = 0.1


def read_probe_table(content: bytes, source: str, *, sequences_only: bool = False) -> Parsed:
    """Read a table of PM probes. With ``sequences_only``, no MM is looked for."""
    table = _untouched_table(content, source)
    if table is None:
        table = read_table(source, expected=TITLES, content=content)
    if all(table.find(titles) is None for titles in TITLES.values()):
        raise FileError(
            source,
            "not a chip layout. Give a CDF file, a cdf or probe package of R, or a probe table "
            "with the columns probeset, x, y and sequence.",
        )
    if table.find(["allele"]) is not None:
        raise FileError(source, f"this is the probe table of a SNP chip. {EXPRESSION_ONLY}")
    probesets = table.labels(table.require(TITLES[Var.PROBESET]))
    if probesets[-1].casefold() in ("total", "sum"):
        raise table.error("a row of totals is not a probe. Remove it.", len(table) - 1)
    places = [_coordinates(table, name) for name in PM_COORDINATES]
    if any(table.find(TITLES[name]) is not None for name in (Var.MM_X, Var.MM_Y)):
        places += [_coordinates(table, Var.MM_X), _coordinates(table, Var.MM_Y)]
    cells = np.array(places[:2]) if sequences_only else with_mismatches(np.array(places))

    sequences = None
    if (column := table.find(TITLES[Var.SEQUENCE])) is not None:
        sequences = clean_sequences(
            table.columns[column], lambda cause, row: table.error(cause, row, column)
        )
        _refuse_cut_sequence(table, column, sequences, content)
    column = table.find(TITLES[Var.ROLE])
    categories = None if column is None else table.columns[column]
    return assemble_probes(source, probesets, cells, sequences, categories)


def _untouched_table(content: bytes, source: str) -> Table | None:
    """Split a table that is as its maker wrote it, in a fraction of `read_table`'s time.

    Return None at any sign of editing: quotes, padding, comments, gaps or uneven rows.
    """
    first = re.match(rb"((?:\w[\w ]*\t){2,}\w[\w ]*)(\r?\n)", content)
    if not first or any(mark in content for mark in (b"\t\t", b"\n\t", b"\n" + first[1])):
        return None
    header = [title.strip() for title in first[1].decode().split("\t")]
    rows = content.count(b"\n") - 1
    separators = (b"\t" * (len(header) - 1) + first[2]) * rows
    even = content[first.end() :].translate(None, _PLAIN) == separators
    if not (rows and even and content.endswith(b"\n")):
        return None
    table = Table(source, header, 1, [], np.arange(rows) + 2, "\t")
    types = {
        column: np.int64 if name in COORDINATES else object
        for name, titles in TITLES.items()
        if (column := table.find(titles)) is not None
    }
    if np.int64 not in types.values():
        return None
    try:
        cells = pd.read_csv(
            BytesIO(content),
            sep="\t",
            header=None,
            skiprows=1,
            usecols=list(types),
            dtype=types,
            na_filter=False,
        )
    except (OverflowError, ValueError):
        return None  # `read_table` names the row.
    places = cells.select_dtypes("number").to_numpy()
    if places.min() < 0 or places.max() >= MAX_SIDE:
        return None
    unused = np.empty(0, dtype=object)
    columns = [cells[at].to_numpy() if at in types else unused for at in range(len(header))]
    return replace(table, columns=columns)


def _coordinates(table: Table, name: str) -> np.ndarray:
    column = table.require(TITLES[name])
    if table.columns[column].dtype == np.int64:  # `_untouched_table` has parsed and checked them.
        return table.columns[column]
    values = table.integers(column)
    cause = "{} is not a place on a chip. Coordinates count cells from 0."
    table.refuse((values < 0) | (values >= MAX_SIDE), column, cause)
    return values


def _refuse_cut_sequence(table: Table, column: int, sequences: np.ndarray, content: bytes) -> None:
    if content.endswith((b"\n", b"\r")) or not sequences[-1]:
        return
    if len(sequences[-1]) < min(map(len, filter(None, sequences[:-1])), default=0):
        cause = "the last sequence is shorter than all others. Is the file cut short?"
        raise table.error(cause, len(table) - 1, column)


def clean_sequences(cells: np.ndarray, error: Callable[[str, int], FileError]) -> np.ndarray:
    """Return sequences in capitals, with ``""`` for a missing one. ``error`` words a bad row."""
    if not "".join(cells).encode().translate(None, b"ACGT"):
        return cells
    not_a_base = re.compile("[^ACGT]")
    sequences = ["" if cell.upper() in _NO_SEQUENCE else cell.upper() for cell in cells]
    for row, sequence in enumerate(sequences):
        if not_a_base.search(sequence):
            cause = f"{cells[row][:60]!r} is not a sequence of A, C, G and T."
            raise error(f"{cause} Correct it, or leave it empty.", row)
    return np.array(sequences, dtype=object)


def assemble_probes(
    source: str,
    probesets: np.ndarray,
    cells: np.ndarray,
    sequences: np.ndarray | None,
    categories: np.ndarray | None,
    chip_type: str = "",
) -> Parsed:
    """Make a layout of a table's rows, counting a probe that is listed twice only once."""
    codes, names = pd.factorize(probesets)
    once = ~pd.Index(codes.astype(np.int64) << 32 | _cell_keys(*cells[:2])).duplicated()
    first_rows = np.unique(codes, return_index=True)[1]
    if sequences is not None:
        sequences = sequences[once] if any(sequences) else None
    layout, notes = assemble(
        source,
        names.tolist(),
        codes[once],
        cells[:, once],
        sequences=sequences,
        categories=None if categories is None else categories[first_rows].tolist(),
        chip_type=chip_type,
    )
    if not once.all():
        what = f"rows that repeat a probeset's cell are left out ({(~once).sum():,}"
        notes += (f"{what}, in {some_of(probesets[~once])}).",)
    return Parsed(layout, notes)


def with_mismatches(cells: np.ndarray) -> np.ndarray:
    """Return a table's cells with their MMs, which lie at (x, y + 1) unless it gives them.

    A supposed MM that is really a PM is no MM, and a chip with many of those has none.
    """
    x, y = cells[:2]
    cells = np.array([x, y, x, y + 1]) if len(cells) == 2 else cells.copy()
    stacked = pd.Index(_cell_keys(*cells[2:])).isin(_cell_keys(x, y))
    if stacked.sum() > _MOST_STACKED * len(stacked):
        return cells[:2]
    cells[2:, stacked] = NO_CELL
    return cells


def add_sequences(layout: Layout, probes: Layout) -> Parsed:
    """Give each pair the sequence that ``probes`` lists for its PM cell."""

    def refusal(problem: str) -> FileError:
        cause = f"these are not the probes of the layout {layout.source}: {problem}."
        return FileError(probes.source, f"{cause} Give the probe table of the same chip.")

    if not probes.has_sequences:
        advice = "Give a probe table with a 'sequence' column, or a probe package."
        raise FileError(probes.source, f"holds no probe sequences. {advice}")
    ours, theirs = layout.pairs, probes.pairs
    if layout.shape and (theirs[[Var.Y, Var.X]].max() >= list(layout.shape)).any():
        raise refusal(f"some lie outside its {describe_shape(layout.shape)}")

    row = _matching_rows(ours, theirs)
    found = row >= 0
    if found.sum() < min(len(ours), len(theirs)) / 2:
        raise refusal(f"only {found.sum():,} of its {len(ours):,} pairs are among them")
    sequences = np.where(found, theirs[Var.SEQUENCE].to_numpy(dtype=object)[row], "")
    pairs = ours.assign(**{Var.SEQUENCE: pd.Series(sequences, ours.index, dtype=object)})
    notes: tuple[str, ...] = ()
    if (lacking := sequences == "").any():
        where = some_of(ours[Var.PROBESET].to_numpy(dtype=object)[lacking])
        notes = (f"{lacking.sum():,} of its {len(ours):,} pairs got no sequence (in {where}).",)
    return Parsed(replace(layout, pairs=pairs), notes)


def _matching_rows(ours: pd.DataFrame, theirs: pd.DataFrame) -> np.ndarray:
    """Return the row of ``theirs`` that holds the probe of each of our pairs, or -1.

    A shared cell is not enough: all chips put their PMs on much the same rows.
    """
    our_cells, their_cells = (_cell_keys(t[Var.X], t[Var.Y]) for t in (ours, theirs))
    names = np.concatenate([t[Var.PROBESET].to_numpy(dtype=object) for t in (ours, theirs)])
    our_sets, their_sets = np.split(pd.factorize(names)[0].astype(np.int64), [len(ours)])
    by_cell = _look_up(our_cells, their_cells)
    by_name = _look_up(our_sets << 32 | our_cells, their_sets << 32 | their_cells)
    # Where names agree as a rule, a cell under another name is a probe that a revision replaced.
    if (by_name >= 0).sum() > (by_cell >= 0).sum() / 2:
        return by_name
    # A custom layout renames and merges probesets, but their probes still come in runs.
    found = by_cell >= 0
    sets = pd.DataFrame({"ours": our_sets[found], "theirs": their_sets[by_cell[found]]})
    in_company = sets.duplicated(keep=False).sum()
    return by_cell if in_company > found.sum() / 2 else by_name


def _cell_keys(x: np.ndarray | pd.Series, y: np.ndarray | pd.Series) -> np.ndarray:
    return np.asarray(y, dtype=np.int64) << 16 | np.asarray(x, dtype=np.int64)


def _look_up(wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
    distinct, first = np.unique(keys, return_index=True)
    place = np.searchsorted(distinct, wanted).clip(max=len(distinct) - 1)
    return np.where(distinct[place] == wanted, first[place], -1)
