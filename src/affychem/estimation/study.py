"""What the arrays of a study teach about their probes, and their common scale."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .array_fit import ArrayFit
from .binding import Errors, Float32, floor_of, log_affinities, log_signal, lone_errors, strengths
from .chip import Chip

SAMPLE_SIZE = 24


class Study(NamedTuple):
    """The probes' ln N, ln S and ln K, and each probeset's typical ln t."""

    log_t: np.ndarray
    n_arrays: int


def sample_order(names: Sequence[str]) -> list[int]:
    """Return the order in which arrays join the sample, which depends on their names alone."""
    digests = [hashlib.sha256(str(name).encode(errors="replace")).digest() for name in names]
    return sorted(range(len(digests)), key=digests.__getitem__)


def learn_study(
    chip: Chip, arrays: Iterable[tuple[ArrayLike, ArrayLike, ArrayFit]], n_jobs: int | None = None
) -> Study | None:
    """Learn from a sample of arrays."""
    found = [
        strengths(
            chip.starts,
            log_signal(chip, pm, mm, fit),
            np.exp(log_affinities(chip, fit)),
            lone_errors(fit),
            floor_of(fit),
        ).log_t
        for pm, mm, fit in arrays
    ]
    return Study(np.median(found, axis=0), len(found)) if len(found) > 1 else None
