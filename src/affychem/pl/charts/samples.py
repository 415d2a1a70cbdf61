"""Which arrays resemble each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...estimation.samples.similarity import Tree, cluster, correlations
from .. import style
from .chart import Chart, ColourScale, Line, shortened
from .groupings import Colouring

MOST_NAMED = 40
_CORRELATION_COLOURS = ("#F7FBFF", "#9ECAE1", "#3182BD", "#08306B")


class CorrelationMap(NamedTuple):
    """Pearson's r between the arrays, in the order of the tree."""

    r: np.ndarray
    tree: Tree
    scale: ColourScale


def pca_chart(
    scores: np.ndarray,
    shares: np.ndarray,
    names: Sequence[str],
    colouring: Colouring | None,
    highlight: Sequence[str],
    components: tuple[int, int] = (1, 2),
) -> Chart:
    """Describe two principal components, counted from 1. Highlighted arrays get a black ring."""
    points, named = scores[:, np.subtract(components, 1)], np.array(names, object)
    colouring = colouring or Colouring("", np.zeros(len(names), int), [""], [style.BLUE])
    size = 6.5 if len(names) <= MOST_NAMED else 3.5
    marked = np.isin(named, list(highlight))

    def dots(own: np.ndarray, colour: str, label: str, size: float) -> Line:
        return Line(points[own], colour, label, style="none", dots=size, names=named[own].tolist())

    groups = [colouring.groups == group for group in range(len(colouring.labels))]
    lines = [
        dots(own, colour, shortened(label), size)
        for own, colour, label in zip(groups, colouring.colours, colouring.labels, strict=True)
    ]
    if marked.any():
        lines += [dots(marked, style.BLACK, "", size + 5), dots(marked, "#FFFFFF", "", size + 2.5)]
        lines += [
            dots(own & marked, colour, "", size)
            for own, colour in zip(groups, colouring.colours, strict=True)
        ]
    xlabel, ylabel = (f"PC{n}, log₂ ({shares[n - 1]:.0%} of variance)" for n in components)
    lines = [line for line in lines if len(line.points)]
    return Chart(lines, xlabel, ylabel, shortened(colouring.title))


def correlation_map(values: np.ndarray) -> CorrelationMap:
    """Correlate the rows, and cluster them by 1 − r."""
    r = correlations(values)
    tree = cluster(1 - r)
    low, high = np.quantile(r[~np.eye(len(r), dtype=bool)], [0.02, 1])
    scale = ColourScale(_CORRELATION_COLOURS, min(low, high - 0.01), high, "Pearson's r")
    return CorrelationMap(r[np.ix_(tree.order, tree.order)], tree, scale)
