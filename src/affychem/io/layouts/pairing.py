"""From the cells that any format lists to a checked `Layout`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN, some
from ..chip_names import EXPRESSION_ONLY
from .layout import MAX_SIDE, Layout, describe_shape, number_within, pair_frame
from .roles import role_codes

NO_CELL = -1

_COMPLEMENT = np.full(256, -1)
_COMPLEMENT[list(b"ACGT")] = list(b"TGCA")
_UPPER_CASE = 0xDF


class Parsed(NamedTuple):
    """A layout, and the warnings that its user must get each time, even from the cache."""

    layout: Layout
    notes: tuple[str, ...] = ()


class CdfCells(NamedTuple):
    """The cells of a CDF's expression units. ``block`` indexes the probesets' names."""

    block: np.ndarray
    atom: np.ndarray
    x: np.ndarray
    y: np.ndarray
    probe_base: np.ndarray
    target_base: np.ndarray


def other_unit_notes(source: str, is_expression: np.ndarray) -> tuple[str, ...]:
    """Refuse a chip that mostly measures something else, and report a few such units."""
    others, units = int((~is_expression).sum()), len(is_expression)
    what = f"{others:,} of its {units:,} units are for genotyping, resequencing or tags"
    if others > units / 2:
        raise FileError(source, f"not the layout of an expression chip: {what}. {EXPRESSION_ONLY}")
    return (f"{what}, and are left out.",) if others else ()


def pair_cdf_cells(
    source: str, names: list[str], cells: CdfCells, *, chip_type: str, shape: tuple[int, int]
) -> Parsed:
    """Pair each PM, whose middle base complements the target's, with the MM of its atom."""
    is_pm = _COMPLEMENT[cells.probe_base & _UPPER_CASE] == cells.target_base & _UPPER_CASE
    atom_key = cells.block.astype(np.int64) << 32 | cells.atom.astype(np.int64) & 0xFFFFFFFF
    pm, places = pair_within_atoms(atom_key, is_pm, cells.x, cells.y)
    layout, notes = assemble(
        source, names, cells.block[pm], places, chip_type=chip_type, shape=shape
    )
    if layout.has_mm and (spare := int((~is_pm).sum() - (places[2] != NO_CELL).sum())):
        notes += (f"MM cells without a PM are left out ({spare:,}).",)
    return Parsed(layout, notes)


def pair_within_atoms(
    atom: np.ndarray, is_pm: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return which cells are PMs, in the order of their atoms, and their cells for `assemble`."""
    order = np.argsort(atom, kind="stable")
    pm, mm = order[is_pm[order]], order[~is_pm[order]]
    pm_atoms, mm_atoms = atom[pm], atom[mm]
    # In an atom of several PMs, the n-th takes the n-th MM.
    partner = np.searchsorted(mm_atoms, pm_atoms) + number_within(pm_atoms) - 1
    paired = partner < np.searchsorted(mm_atoms, pm_atoms, side="right")
    places = np.full((4, len(pm)), NO_CELL)
    places[:2] = x[pm], y[pm]
    places[2:, paired] = x[mm[partner[paired]]], y[mm[partner[paired]]]
    return pm, places


def assemble(
    source: str,
    names: list[str],
    probeset: np.ndarray,
    cells: np.ndarray,
    *,
    sequences: np.ndarray | None = None,
    roles: np.ndarray | None = None,
    chip_type: str = "",
    shape: tuple[int, int] | None = None,
) -> Parsed:
    """Check PM probes and group them by probeset.

    ``probeset`` indexes ``names``, which may repeat, and their ``roles``. The rows of
    ``cells`` are x and y, and perhaps the MM's x and y or `NO_CELL`. If most probes have an MM,
    the others are left out, after they have been numbered in the order given. If not, the chip
    counts as one without MM probes, and the few that its controls may have are not read.
    """
    if len(probeset) == 0:
        raise FileError(source, "lists no PM probes. Give the layout of an expression chip.")
    name_codes, distinct = pd.factorize(np.array(names, dtype=object))
    codes, used = pd.factorize(name_codes[probeset])
    labels = distinct[used]
    if "" in labels:
        raise FileError(source, f"a probeset has no name. {COPY_AGAIN}")
    order = np.argsort(codes, kind="stable")
    codes, cells = codes[order], cells[:, order]
    probe = number_within(codes)
    sequences = None if sequences is None else sequences[order]

    paired = cells[2] != NO_CELL if len(cells) > 2 else np.zeros(len(codes), dtype=bool)
    rows, columns = shape or (MAX_SIDE, MAX_SIDE)
    outside = (cells < 0) | (cells >= np.resize([columns, rows], len(cells))[:, None])
    outside[2:] &= paired
    if outside.any():
        chip = f"the chip's {describe_shape(shape)}" if shape else "any chip"
        place = f"probeset {labels[codes[outside.any(axis=0).argmax()]]!r}"
        raise FileError(source, f"a cell lies outside {chip}. {COPY_AGAIN}", place)

    if paired.mean() < 0.5:
        first_named = np.unique(name_codes, return_index=True)[1][used]
        roles = (role_codes(labels.tolist()) if roles is None else roles[first_named])[codes]
        pairs = pair_frame(labels.tolist(), codes, probe, cells[:2], sequences, roles)
        return Parsed(Layout(pairs, chip_type, shape, source))

    notes: tuple[str, ...] = ()
    if not paired.all():
        what = f"{(~paired).sum():,} of its {len(paired):,} PM probes have no MM"
        notes = (f"{what}, and are left out (in {some_of(labels[codes[~paired]])}).",)
    codes, kept = pd.factorize(codes[paired])
    sequences = None if sequences is None else sequences[paired]
    pairs = pair_frame(labels[kept].tolist(), codes, probe[paired], cells[:, paired], sequences)
    return Parsed(Layout(pairs, chip_type, shape, source), notes)


def has_own_mm(pm: np.ndarray, mm: np.ndarray) -> np.ndarray:
    """Say which probes of a cdf environment have an MM, given cell numbers that are -1 for NA.

    Brainarray fills the MM column of a chip that has none with PM cells.
    """
    return (mm >= 0) & (np.isin(mm, pm).sum() <= len(pm) / 2)


def cell_keys(x: np.ndarray | pd.Series, y: np.ndarray | pd.Series) -> np.ndarray:
    """Return a number of 32 bits for each cell, whatever the chip's width."""
    return np.asarray(y, dtype=np.int64) << 16 | np.asarray(x, dtype=np.int64)


def some_of(probesets: np.ndarray) -> str:
    """Name the first few probesets, and count the rest."""
    return some(pd.unique(probesets), limit=3)
