"""Signs of degraded RNA. Labelling starts at the 3′ end, and misses a broken RNA's 5′ end."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

# Each chip spells its controls in its own way: AFFX-HUMGAPDH/M33197_3_at, AFFX-r2-At-Actin-5_s_at.
_END = re.compile(r"(AFFX.*)[-_]([35])((?:_[a-z])?_at)", re.IGNORECASE)
_HOUSEKEEPING = {
    "actin": re.compile(r"actin|ACTB|HSAC07|ACT1|YFL039C", re.IGNORECASE),
    "GAPDH": re.compile(r"GAPDH?", re.IGNORECASE),
}
_FEWEST_POSITIONS = 3
_FEWEST_PROBESETS = 20


class Ends(NamedTuple):
    """The positions of the probesets at the two ends of a transcript."""

    three_prime: int
    five_prime: int


def find_ends(probesets: Iterable[str]) -> dict[str, Ends]:
    """Return the control probesets of actin and GAPDH, as far as the chip has them."""
    transcripts: dict[tuple[str, str], dict[str, int]] = {}
    for position, probeset in enumerate(probesets):
        if probeset.startswith("AFFX") and (match := _END.fullmatch(probeset)):
            transcripts.setdefault((match[1], match[3]), {})[match[2]] = position
    found: dict[str, Ends] = {}
    for gene, spelling in _HOUSEKEEPING.items():
        for (name, _), ends in sorted(transcripts.items()):
            if len(ends) == 2 and spelling.search(name):
                found.setdefault(gene, Ends(ends["3"], ends["5"]))
    return found


def probes_by_position(probesets: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Return probesets × positions: the probes of the probesets of the commonest size, in order.

    ``probesets`` numbers each probe's probeset from 0, and ``numbers`` orders the probes in it.
    There are no rows if those probesets are too few or too small to show a trend.
    """
    sizes = np.bincount(probesets)
    counts = np.bincount(sizes, minlength=_FEWEST_POSITIONS + 1)
    size = _FEWEST_POSITIONS + int(counts[_FEWEST_POSITIONS:].argmax())
    probes = np.flatnonzero((sizes[probesets] == size) & (counts[size] >= _FEWEST_PROBESETS))
    table = probes[np.argsort(probesets[probes], kind="stable")].reshape(-1, size)
    return np.take_along_axis(table, np.argsort(numbers[table], kind="stable"), axis=1)


def follows_the_chip(x: np.ndarray, y: np.ndarray) -> bool:
    """Say whether scattered probes were listed by their cells, which hides their true order.

    Both are probesets × positions. On the oldest chips a probeset fills one row, in true order.
    """
    scattered = (np.ptp(x, axis=1) > 0) & (np.ptp(y, axis=1) > 2)
    return any(((np.diff(axis) >= 0).all(axis=1) & scattered).mean() > 0.5 for axis in (x, y))


def position_means(intensities: np.ndarray) -> np.ndarray:
    """Return the mean log2 of probesets × positions at each position, less that at the first."""
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.log2(intensities, dtype=np.float32)
        gaps = np.flatnonzero(~np.isfinite(logs))
        logs.flat[gaps] = 0
        counts = len(logs) - np.bincount(gaps % logs.shape[1], minlength=logs.shape[1])
        means = np.ones(len(logs), np.float32) @ logs / counts
    return means - means[0]
