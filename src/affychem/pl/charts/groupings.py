"""The columns of ``obs`` as groups of arrays, each group with a name and a colour."""

from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...container.registry import Stage, keys
from ...errors import InputError
from ...slots import CelFacts, Outputs, SimulatedTruth
from .. import style
from .rows import numbers, texts

# Okabe and Ito's colours, and then those of Paul Tol's muted set that differ most from them.
_DISTINCT = (*style.PALETTE, "#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#663300")
# Along viridis, from low to high.
_RISING = ("#440154", "#3B528B", "#21918C", "#5EC962", "#E8D000")
_MOST_NUMBERS = 8
_OURS = {*keys("obs", list(Stage)), Outputs.STANDS_OUT}
_OURS |= {key for key in vars(SimulatedTruth).values() if str(key).startswith("true_")}
SCAN_COLUMNS = (CelFacts.SCAN_DATE, CelFacts.SCANNER)


class Grouping(NamedTuple):
    """``groups`` indexes ``labels`` for each array, and is −1 for one without a value."""

    column: str
    groups: np.ndarray
    labels: list[str]
    is_ordered: bool = False

    @property
    def replicates(self) -> bool:
        """Whether there are several groups, and most labelled arrays share theirs with another."""
        sizes = np.bincount(self.groups[self.groups >= 0])
        return bool(np.count_nonzero(sizes) > 1 and sizes[sizes > 1].sum() > sizes.sum() / 2)


class Colouring(NamedTuple):
    """``groups`` indexes ``labels`` and ``colours`` for each array."""

    title: str
    groups: np.ndarray
    labels: list[str]
    colours: list[str]


def grouping_of(obs: pd.DataFrame, column: str) -> Grouping:
    """Group the arrays by a column's values. Scans of one day count as one date."""
    if column not in obs:
        near = get_close_matches(str(column), list(map(str, obs.columns)), n=1, cutoff=0)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"There is no column {column!r} in obs.{hint}")
    values = obs[column]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"Two columns of obs are named {column!r}. Rename one.")
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        groups, found = pd.factorize(numbers(values), sort=True)
        return Grouping(column, groups, [f"{value:.10g}" for value in found], is_ordered=True)
    is_date = column == CelFacts.SCAN_DATE or pd.api.types.is_datetime64_any_dtype(values)
    words = [(text[:10] if is_date else text) or None for text in texts(obs, column)]
    groups, found = pd.factorize(np.array(words, object), sort=True)
    return Grouping(column, groups, list(found), is_ordered=is_date)


def sheet_groupings(obs: pd.DataFrame) -> list[Grouping]:
    """Return the sample sheet's columns that say something, and then the scans' date and scanner.

    Left out are a column that is the same for all arrays, one that names each, and one that
    groups them just as an earlier one does.
    """
    obs = obs.loc[:, ~obs.columns.duplicated()]
    found: dict[object, Grouping] = {}
    for column in [key for key in obs if key not in _OURS] + [k for k in SCAN_COLUMNS if k in obs]:
        grouping = grouping_of(obs, column)
        if grouping.replicates or (grouping.is_ordered and len(grouping.labels) > 1):
            # A scan date that follows a column is the very thing that users need to see.
            by_itself = column in SCAN_COLUMNS or not grouping.replicates
            pattern = column if by_itself else pd.factorize(grouping.groups)[0].tobytes()
            found.setdefault(pattern, grouping)
    return list(found.values())


def colouring_of(grouping: Grouping) -> Colouring:
    """Give each group a colour. Many numbers or dates go into ranges, and rare labels together."""
    groups, labels = grouping.groups, grouping.labels
    sizes = np.bincount(groups[groups >= 0], minlength=len(labels))
    colours = list(_DISTINCT[: len(labels)])
    merged = np.arange(len(labels))
    if grouping.is_ordered and len(labels) > _MOST_NUMBERS:
        fifths = (np.cumsum(sizes) - sizes) * len(_RISING) // sizes.sum()
        used, merged = np.unique(fifths, return_inverse=True)
        ends = [np.flatnonzero(fifths == fifth)[[0, -1]] for fifth in used]
        labels = [" to ".join(dict.fromkeys(labels[end] for end in own)) for own in ends]
        colours = [_RISING[fifth] for fifth in used]
    elif len(labels) > len(_DISTINCT):
        largest = np.sort(np.argsort(-sizes, kind="stable")[: len(_DISTINCT)])
        merged[:] = len(largest)
        merged[largest] = range(len(largest))
        labels = [*(labels[group] for group in largest), f"{len(labels) - len(largest)} more"]
        colours.append(style.GREY)
    groups = np.append(merged, len(labels))[groups]
    if (grouping.groups < 0).any():
        labels, colours = [*labels, "not given"], [*colours, "#CCCCCC"]
    title = "scan date" if grouping.column == CelFacts.SCAN_DATE else str(grouping.column)
    return Colouring(title, groups, labels, colours)


def colourings(obs: pd.DataFrame, columns: list[str] | None) -> list[Colouring]:
    """Colour by the given columns, or else by those of `sheet_groupings`."""
    chosen = sheet_groupings(obs) if columns is None else [grouping_of(obs, c) for c in columns]
    return [colouring_of(grouping) for grouping in chosen]
