"""Intensities that no scanner gives: the only sign of damage in a file without a checksum."""

import numpy as np

from ...errors import FileError, warn
from ...runtime.wording import COPY_AGAIN, counted
from .file import CelFile

# Scanners count from 1 to 65,535. The margins leave room for files that a program has rescaled.
_SMALLEST, _LARGEST = 1e-6, 1e7


def refuse_absurd(cel: CelFile, name: str) -> None:
    """Refuse a file in which a cell that is not masked holds what random bytes would give."""
    size = np.abs(cel.intensity)
    with np.errstate(invalid="ignore"):  # Random bytes can be a signalling NaN.
        absurd = ((size > _LARGEST) | ((size < _SMALLEST) & (size > 0))) & ~cel.masked
    if count := int(np.count_nonzero(absurd)):
        y, x = np.unravel_index(absurd.argmax(), absurd.shape)
        raise FileError(
            name,
            f"the file is damaged: no scanner gives an intensity of {cel.intensity[y, x]:.3g} "
            f"({counted(count, 'such cell')} in all). {COPY_AGAIN}",
            f"cell x={x}, y={y}",
        )


def usable_intensity(cel: CelFile, name: str) -> np.ndarray:
    """Return the file's own image, after putting NaN in its masked and negative cells."""
    intensity = cel.intensity
    intensity[cel.masked | np.isnan(intensity)] = np.nan
    negative = intensity < 0
    if count := np.count_nonzero(negative):
        intensity[negative] = np.nan
        message = f"{name}: {count:,} intensities are negative, and count as masked."
        warn(f"{message} The file may be damaged.")
    if (count := np.count_nonzero(intensity == 0)) > intensity.size / 100:
        message = f"{name}: {count:,} of {intensity.size:,} intensities are exactly 0."
        warn(f"{message} The file may be damaged.")
    return intensity
