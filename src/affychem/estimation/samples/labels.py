"""Arrays that sit with another group than their label says.

A grouping gives each array a group number, or −1 where it has no label.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

Key = TypeVar("Key")

FEWEST_IN_A_GROUP = 3
_ODDS_PER_ARRAY = 50.0
# Of the way from the centre of an array's own group to that of the other.
_LEAST_WAY = 0.75
_AS_NEAR = 0.25
_ROUNDING = 1e-9


class Misplaced(NamedTuple):
    """An array, and the groups that it sits with, nearest first."""

    row: int
    groups: list[int]


def find_misplaced(
    values: np.ndarray, groupings: Mapping[Key, np.ndarray]
) -> dict[Key, list[Misplaced]]:
    """Check each grouping of the rows of ``values``, and return the arrays that do not fit it.

    The grouping with the clearest effect is checked first, and that effect is taken out before
    the next is chosen. So a treatment is judged within tissues or patients, and an array is not
    blamed for what its tissue or batch explains.
    """
    values = values - values.mean(axis=0, dtype=float)
    waiting, found, spent = dict(groupings), {}, 0
    while waiting:
        strengths = {key: _f_ratio(values, groups) for key, groups in waiting.items()}
        key = max(strengths, key=strengths.__getitem__)
        groups = waiting.pop(key).copy()
        rows = np.flatnonzero(groups >= 0)
        misplaced = _misplaced(values[rows], groups[rows], spent) if len(rows) else []
        found[key] = [Misplaced(int(rows[row]), nearest) for row, nearest in misplaced]
        for row, nearest in found[key]:
            groups[row] = nearest[0]
        if strengths[key] > 1:
            values[rows] -= _centres(values[rows], groups[rows])[groups[rows]]
            spent += len(np.unique(groups[rows])) - 1
    return found


def _centres(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    members = np.arange(groups.max() + 1)[:, None] == groups
    return members @ values / members.sum(axis=1, keepdims=True).clip(1)


def _f_ratio(values: np.ndarray, groups: np.ndarray) -> float:
    """Return the variance between groups over that within them.

    Unlike R², it puts a disease before the many patients who are nested in it.
    """
    values, groups = values[groups >= 0], groups[groups >= 0]
    n_groups = len(np.unique(groups))
    if not 1 < n_groups < len(groups):
        return 0.0
    fitted = _centres(values, groups)[groups]
    between = np.square(fitted - values.mean(axis=0)).sum() / (n_groups - 1)
    within = np.square(values - fitted).sum() / (len(groups) - n_groups)
    return float(between / (within + _ROUNDING))


def _distances(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return arrays × groups: squared distances to the groups' true centres, without bias.

    A group's mean lies near its own arrays, and a small group's is noisy. Both are allowed for.
    A group of fewer than two is infinitely far.
    """
    centres, sizes = _centres(values, groups), np.bincount(groups)
    squares = np.square(values).sum(axis=1, keepdims=True) + np.square(centres).sum(axis=1)
    squares -= 2 * values @ centres.T
    own = np.arange(len(groups)), groups
    others = (sizes - 1).clip(1)
    noise = np.bincount(groups, squares[own]) / others / sizes.clip(1)
    distances = squares - noise
    distances[own] = squares[own] * (sizes / others)[groups]
    distances[:, sizes < 2] = np.inf
    return distances


def _misplaced(values: np.ndarray, groups: np.ndarray, spent: int) -> list[Misplaced]:
    """Move every suspect to its nearest group, and put the weakest back until all are clear.

    ``spent`` counts the degrees of freedom that other groupings have taken from ``values``.
    """
    distances, sizes = _distances(values, groups), np.bincount(groups)
    nearest = distances.argmin(axis=1)
    suspects = np.flatnonzero((nearest != groups) & (sizes[groups] >= FEWEST_IN_A_GROUP))
    gain = distances[suspects, groups[suspects]] - distances[suspects, nearest[suspects]]
    suspects = suspects[np.argsort(gain, kind="stable")]
    while len(suspects):
        mended = groups.copy()
        mended[suspects] = nearest[suspects]
        distances = _distances(values, mended)
        kept = np.bincount(groups[mended == groups], minlength=len(sizes))
        # A group is only known by its label if most of its arrays keep that label.
        is_known = (kept >= 2) & (kept > sizes / 2)
        freedom = len(groups) - len(np.unique(mended)) - spent
        clear = [
            is_known[groups[row]] and _is_clear(distances, mended, row, groups[row], freedom)
            for row in suspects.tolist()
        ]
        unclear = np.flatnonzero(np.logical_not(clear))
        if not len(unclear):
            break
        suspects = np.delete(suspects, unclear[: 1 + len(unclear) // 4])
    return [Misplaced(row, _near(distances[row], groups[row])) for row in sorted(suspects.tolist())]


def _is_clear(
    distances: np.ndarray, groups: np.ndarray, row: int, label: int, freedom: int
) -> bool:
    """Say whether an array lies with its group, and far outside the group that it is labelled as.

    The arrays are placed on the line between the two groups. Their scatter along it, within
    groups, gives Student's t for this array as a member of the labelled group.
    """
    group, sizes = groups[row], np.bincount(groups)
    if sizes[group] < 2 or freedom < 1:
        return False
    places = distances[:, label] - distances[:, group]
    means = np.bincount(groups, places) / sizes.clip(1)
    gap, way = means[group] - means[label], places[row] - means[label]
    if not 0 < _LEAST_WAY * gap < way:
        return False
    squares = np.bincount(groups, np.square(places - means[groups]))
    variance = max(squares.sum() / freedom, squares[label] / (sizes[label] - 1))
    # The odds against the label are (1 + t² / freedom) ^ (freedom / 2).
    least_t_squared = freedom * ((_ODDS_PER_ARRAY * len(groups)) ** (2 / freedom) - 1)
    return bool(min(way, gap) ** 2 > least_t_squared * variance + _ROUNDING)


def _near(distances: np.ndarray, label: int) -> list[int]:
    """Return the nearest group, and those that are hardly further away."""
    order = [group for group in np.argsort(distances).tolist() if group != label]
    reach = distances[order[0]] + _AS_NEAR * abs(distances[label] - distances[order[0]])
    return [group for group in order if distances[group] <= reach]
