"""A chip's layout: which cells hold the probes of which probesets."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FileError
from ...slots import Var
from .roles import ROLES

PM_COORDINATES = (Var.X, Var.Y)
COORDINATES = (*PM_COORDINATES, Var.MM_X, Var.MM_Y)
# Binary CDF files hold coordinates in 16 bits, and no chip comes near that.
MAX_SIDE = 65_535


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """The probes of a chip. `read_layout` and `find_layout` make one.

    Attributes
    ----------
    pairs
        A row for each pair: ``probeset``, ``probe`` (from 1), the PM cell's ``x`` and ``y`` and
        the MM cell's ``mm_x`` and ``mm_y`` (from 0), and ``sequence`` if sequences are known
        (empty for a pair that has none). One cell may serve several probesets. A chip without
        MM probes has a row for each PM, no ``mm_x`` or ``mm_y``, and a ``role``: ``"gene"``,
        ``"control"``, or ``"background"`` for probes that match nothing in the sample.
    chip_type
        The chip that the layout says it describes, or ``""`` if it does not say.
    shape
        The chip's rows and columns, or None if the layout does not say.
    source
        Where the layout came from, for messages.
    assumed_columns
        For a layout that numbers its cells but gives no ``shape``, the chip's width as inferred
        to turn those numbers into x and y.
    fits_any_width
        Whether nothing in the layout bears out ``assumed_columns``, so that the arrays decide.
    """

    pairs: pd.DataFrame
    chip_type: str = ""
    shape: tuple[int, int] | None = None
    source: str = "in memory"
    assumed_columns: int | None = None
    fits_any_width: bool = False

    def __repr__(self) -> str:
        chip = f" of {self.chip_type}" if self.chip_type else ""
        size = f", {describe_shape(self.shape)}" if self.shape else ""
        return (
            f"<Layout{chip}: {len(self.pairs):,} {'pairs' if self.has_mm else 'PM probes'} in "
            f"{self.pairs[Var.PROBESET].nunique():,} probesets{size}, "
            f"{'with' if self.has_sequences else 'without'} sequences>"
        )

    @property
    def has_mm(self) -> bool:
        """Whether each PM probe has an MM partner."""
        return Var.MM_X in self.pairs

    @property
    def coordinates(self) -> np.ndarray:
        """The rows x and y of the PM cells, and then those of the MM cells if there are any."""
        names = COORDINATES if self.has_mm else PM_COORDINATES
        return np.array([self.pairs[name].to_numpy(dtype=np.intp) for name in names])

    @property
    def has_sequences(self) -> bool:
        """Whether the pairs have a ``sequence`` column."""
        return Var.SEQUENCE in self.pairs

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the pairs, whatever the name and format of the file that held them."""
        digest = hashlib.sha256()
        for name in (Var.PROBESET, Var.SEQUENCE, Var.ROLE):
            if name in self.pairs:
                digest.update("\n".join([name, *_texts(self.pairs[name])]).encode())
        for numbers in (self.pairs[Var.PROBE].to_numpy(), *self.coordinates):
            digest.update(numbers.astype("<i4").tobytes())
        return digest.hexdigest()

    def cell_indices(self, shape: tuple[int, int]) -> tuple[np.ndarray, ...]:
        """Return where the PMs, and then any MMs, lie in a flattened image of rows × columns."""
        if problem := self.size_conflict(shape):
            raise FileError(self.source, f"{problem} Give the layout of that chip.")
        places = self.on_chip(shape).coordinates
        return tuple(places[1::2] * shape[1] + places[::2])

    def on_chip(self, shape: tuple[int, int]) -> "Layout":
        """Return the layout with its x and y settled for a chip of rows × columns."""
        if not (self.fits_any_width and self.assumed_columns):
            return self
        x, y = self.coordinates
        y, x = np.divmod(y * self.assumed_columns + x, shape[1])
        pairs = self.pairs.assign(**{Var.X: x.astype(np.int32), Var.Y: y.astype(np.int32)})
        return replace(self, pairs=pairs, assumed_columns=shape[1], fits_any_width=False)

    def size_conflict(self, shape: tuple[int, int]) -> str:
        """Say why an image of rows × columns cannot be this chip, or return ``""`` if it can."""
        if self.fits_any_width:
            return self.on_chip(shape).size_conflict(shape)
        array = f"the array has {describe_shape(shape)}."
        if self.shape is not None and tuple(self.shape) != tuple(shape):
            return f"the layout is for {describe_shape(self.shape)}, but {array}"
        if self.assumed_columns not in (None, shape[1]):
            return f"the layout is for {self.assumed_columns} columns, but {array}"
        rows, columns = self._extent
        if rows > shape[0] or columns > shape[1]:
            return f"the layout needs at least {describe_shape((rows, columns))}, but {array}"
        return ""

    @cached_property
    def _extent(self) -> tuple[int, int]:
        """The fewest rows and columns that hold every cell."""
        highest = self.coordinates.max(axis=1, initial=-1)
        return int(highest[1::2].max()) + 1, int(highest[::2].max()) + 1


def _texts(column: pd.Series) -> list[str]:
    values = np.asarray(column, dtype=object)
    is_text = pd.api.types.infer_dtype(values, skipna=False) == "string"
    return values.tolist() if is_text else list(map(str, values))


def describe_shape(shape: tuple[int, int]) -> str:
    """Put a chip's size into words."""
    return f"{shape[0]} rows × {shape[1]} columns"


def number_within(groups: np.ndarray) -> np.ndarray:
    """Count from 1 within each run of equal values."""
    position = np.arange(len(groups))
    starts_run = np.r_[True, groups[1:] != groups[:-1]][: len(groups)]
    return position - np.maximum.accumulate(np.where(starts_run, position, 0)) + 1


def width_from_numbers(
    source: str, numbers: np.ndarray, x: np.ndarray, y: np.ndarray
) -> int | None:
    """Return the chip's columns, given cells' places and their ``fid``, if they tell of it."""
    if y.max(initial=0) < 1:
        return None
    row_starts = numbers - 1 - x
    columns = int(np.median(row_starts[y > 0] // y[y > 0]))
    if (wrong := row_starts != y * columns).any():
        cause = "fid is not y × columns + x + 1, with x and y counted from 0."
        raise FileError(source, f"{cause} The table is damaged.", f"row {wrong.argmax() + 1}")
    return columns


def pair_frame(
    names: list[str],
    probeset: np.ndarray,
    probe: np.ndarray,
    cells: np.ndarray,
    sequences: np.ndarray | None = None,
    roles: np.ndarray | None = None,
) -> pd.DataFrame:
    """Make `Layout.pairs`, with ``cells`` as `Layout.coordinates` gives them.

    For each probe, ``probeset`` indexes ``names`` and ``roles`` indexes `ROLES`.
    """
    categories = pd.Categorical.from_codes(probeset, pd.Index(names, dtype=object))
    columns: dict[str, Any] = {Var.PROBESET: categories}
    for name, values in zip((Var.PROBE, *COORDINATES), (probe, *cells), strict=False):
        columns[name] = values.astype(np.int32, copy=False)
    if sequences is not None:
        columns[Var.SEQUENCE] = pd.Series(sequences, dtype=object, copy=False)
    if roles is not None:
        columns[Var.ROLE] = pd.Categorical.from_codes(roles, pd.Index(ROLES, dtype=object))
    return pd.DataFrame(columns, copy=False)
