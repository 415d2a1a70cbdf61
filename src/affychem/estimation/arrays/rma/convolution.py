"""RMA's background: each PM is normal noise plus an exponential signal."""

from typing import NamedTuple

import numpy as np

_GRID_POINTS = 2**14
# In bandwidths: how far beyond the data a mode is sought, and how far the bins reach.
_SEARCHED, _BINNED = 3, 7


class Histogram(NamedTuple):
    """Distinct values in ascending order, and how often each occurs. Scanners give few."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, intensity: np.ndarray) -> "Histogram":
        """Count the intensities that are not NaN."""
        values, counts = np.unique(intensity[~np.isnan(intensity)], return_counts=True)
        return cls(values.astype(float), counts)

    def where(self, kept: np.ndarray) -> "Histogram":
        """Return a part."""
        return Histogram(self.values[kept], self.counts[kept])

    def spread(self, centre: float) -> float:
        """Return the standard deviation about a centre."""
        squares = self.counts * (self.values - centre) ** 2
        return float(np.sqrt(squares.sum() / (self.counts.sum() - 1)))


class Convolution(NamedTuple):
    """The mean μ and standard deviation σ of the noise, and the mean 1/α of the signal."""

    noise_mean: float
    noise_sd: float
    signal_mean: float

    def signal(self, intensity: np.ndarray) -> np.ndarray:
        """Return the expected signal, σ (z + φ(z) / Φ(z)) with z = (PM − μ − σ² α) / σ."""
        from scipy.special import erfcx

        z = (intensity - self.noise_mean) / self.noise_sd - self.noise_sd / self.signal_mean
        # Unlike the ratio itself, erfcx does not underflow far below the noise.
        return self.noise_sd * (z + np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2)))


def fit_convolution(pm: Histogram) -> Convolution | None:
    """Estimate the model from modes, or return None if the intensities hardly differ.

    μ is the mode of what lies below the mode, σ is √2 times the spread of what lies below μ, and
    1/α is the mode of the excess over μ.
    """
    mean = _mode(pm.where(pm.values < _mode(pm)))
    below, above = pm.where(pm.values < mean), pm.where(pm.values > mean)
    signal_mean = _mode(above) - mean
    if below.counts.sum() < 2 or not signal_mean > 0:
        return None
    return Convolution(mean, float(np.sqrt(2) * below.spread(mean)), signal_mean)


def _mode(histogram: Histogram) -> float:
    """Find the top of an Epanechnikov density estimate, or NaN with fewer than two values.

    The grids are those of R's ``density``, since half a step moves low expression visibly.
    """
    values, counts = histogram
    if len(values) < 2:
        return np.nan
    bandwidth = _bandwidth(histogram)
    bins, searched = (
        np.linspace(values[0] - margin * bandwidth, values[-1] + margin * bandwidth, _GRID_POINTS)
        for margin in (_BINNED, _SEARCHED)
    )
    width, padded = bins[-1] - bins[0], 2 * _GRID_POINTS
    share, left = np.modf((values - bins[0]) * ((_GRID_POINTS - 1) / width))
    left = left.astype(np.intp)
    mass = np.bincount(left, counts * (1 - share), padded)
    mass += np.bincount(left + 1, counts * share, padded)
    steps = np.arange(padded)
    distance = np.minimum(steps, padded - steps) * (2 * width / (padded - 1))
    kernel = np.maximum(1 - distance**2 / (5 * bandwidth**2), 0)
    density = np.fft.irfft(np.fft.rfft(mass) * np.fft.rfft(kernel))[:_GRID_POINTS]
    return float(searched[np.interp(searched, bins, density).argmax()])


def _bandwidth(histogram: Histogram) -> float:
    """Silverman's rule of thumb."""
    values, counts = histogram
    n = int(counts.sum())
    share, rank = np.modf(np.array([0.25, 0.75]) * (n - 1))
    before, after = values[np.searchsorted(counts.cumsum(), [rank, rank + 1], side="right")]
    lower, upper = before + share * (after - before)
    sd = histogram.spread(np.average(values, weights=counts))
    return float(0.9 * (min(sd, (upper - lower) / 1.34) or sd) * n**-0.2)
