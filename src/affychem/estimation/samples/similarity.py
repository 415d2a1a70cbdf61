"""Which arrays resemble each other: principal components, correlations and a cluster tree."""

from typing import NamedTuple

import numpy as np

N_VARIABLE = 500


class Tree(NamedTuple):
    """Arrays joined by average linkage.

    ``order`` lists the arrays from left to right. ``joins`` is joins × 4 × 2: the corners of each
    bracket of the dendrogram, as (place in ``order``, distance).
    """

    order: np.ndarray
    joins: np.ndarray


def most_variable(values: np.ndarray, count: int = N_VARIABLE) -> np.ndarray:
    """Return the columns that vary most between the arrays, in rising order.

    Only a probeset that gets into the brighter third on some array counts, because the log of a
    dim one is mostly noise.
    """
    highest = values.max(axis=0)
    bright = np.flatnonzero(highest >= np.quantile(highest, 2 / 3))
    if len(bright) < count:
        bright = np.arange(values.shape[1])
    return np.sort(bright[np.argsort(-values[:, bright].var(axis=0), kind="stable")[:count]])


def principal_components(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each array's scores, and the share of the variance that each component holds."""
    centred = values - values.mean(axis=0, dtype=float)
    variances, directions = np.linalg.eigh(centred @ centred.T)
    variances, directions = variances[::-1].clip(0), directions[:, ::-1]
    # A component's sign is arbitrary, and would otherwise differ between machines.
    signs = np.sign(directions[np.abs(directions).argmax(axis=0), np.arange(len(values))])
    return directions * signs * np.sqrt(variances), variances / (variances.sum() or 1)


def correlations(values: np.ndarray) -> np.ndarray:
    """Return Pearson's r between all arrays. One that is constant has 0 with every other."""
    centred = values - values.mean(axis=1, keepdims=True, dtype=float)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.where(lengths > 0, lengths, 1)
    r = (centred @ centred.T).clip(-1, 1)
    np.fill_diagonal(r, 1)
    return r


def cluster(distances: np.ndarray) -> Tree:
    """Join the nearest two clusters until one is left (Sokal and Michener's UPGMA).

    SciPy's takes longer to import than a report takes to write.
    """
    apart = distances.astype(float)
    np.fill_diagonal(apart, np.inf)
    members = [[array] for array in range(len(apart))]
    merges = []
    for _ in range(len(apart) - 1):
        left, right = sorted(divmod(int(apart.argmin()), len(apart)))
        merges.append((left, right, apart[left, right]))
        n_left, n_right = len(members[left]), len(members[right])
        mean = (n_left * apart[left] + n_right * apart[right]) / (n_left + n_right)
        apart[left] = apart[:, left] = mean
        apart[right] = apart[:, right] = np.inf
        members[left] += members[right]
    order = np.array(members[0])
    tops = [(float(place), 0.0) for place in np.argsort(order)]
    joins = []
    for left, right, height in merges:
        start, end = tops[left], tops[right]
        joins.append([start, (start[0], height), (end[0], height), end])
        tops[left] = (start[0] + end[0]) / 2, height
    return Tree(order, np.reshape(joins, (-1, 4, 2)))
