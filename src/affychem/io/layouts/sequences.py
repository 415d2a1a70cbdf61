"""Giving a layout the sequences that a probe table lists."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import FileError
from ...slots import Var
from .layout import Layout, describe_shape
from .pairing import Parsed, cell_keys, some_of


def add_sequences(layout: Layout, probes: Layout) -> Parsed:
    """Give each pair the sequence that ``probes`` lists for its PM cell."""

    def refusal(problem: str) -> FileError:
        cause = f"these are not the probes of the layout {layout.source}: {problem}."
        return FileError(probes.source, f"{cause} Give the probe table of the same chip.")

    if not probes.has_sequences:
        advice = "Give a probe table with a 'sequence' column, or a probe package."
        raise FileError(probes.source, f"holds no probe sequences. {advice}")
    if layout.fits_any_width and not probes.fits_any_width:
        layout = layout.on_chip(_likely_shape(probes))
    elif probes.fits_any_width:
        probes = probes.on_chip(_likely_shape(layout))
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


def _likely_shape(layout: Layout) -> tuple[int, int]:
    """Return a chip's size, or else that of the smallest square chip that holds its probes."""
    side = layout.assumed_columns or int(layout.coordinates.max()) + 1
    return layout.shape or (side, side)


def _matching_rows(ours: pd.DataFrame, theirs: pd.DataFrame) -> np.ndarray:
    """Return the row of ``theirs`` that holds the probe of each of our pairs, or -1.

    A shared cell is not enough: all chips put their PMs on much the same rows.
    """
    our_cells, their_cells = (cell_keys(t[Var.X], t[Var.Y]) for t in (ours, theirs))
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


def _look_up(wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
    distinct, first = np.unique(keys, return_index=True)
    place = np.searchsorted(distinct, wanted).clip(max=len(distinct) - 1)
    return np.where(distinct[place] == wanted, first[place], -1)
