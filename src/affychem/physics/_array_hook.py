"""The hook curve of a whole array, as a function of the ratio of specific to non-specific binding."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def array_hook(
    R: ArrayLike, *, sigma_0: float, delta_0: float, alpha: float, beta: float
) -> tuple[Floats, Floats]:
    """Return the hook's coordinates (Σ, Δ) for an array's average probe pair.

    With a = 10^−α and logs to base 10::

        B_PM = 1 + 10^(−β + Δ₀/2) (1 + R)        B_MM = 1 + 10^(−β − Δ₀/2) (1 + aR)
        Σ = Σ₀ + ½ log[(1 + R)(1 + aR)] − ½ log(B_PM B_MM)
        Δ = Δ₀ + log[(1 + R)/(1 + aR)] − log(B_PM/B_MM)

    Parameters
    ----------
    R
        The ratio of specific to non-specific binding of the PM probe.
    sigma_0, delta_0
        Where the hook starts, at R = 0.
    alpha
        Its height: the log of the PM/MM ratio that specific binding adds.
    beta
        Its width: a full feature has the log intensity Σ₀ + β.
    """
    ratio = np.asarray(R, dtype=float)
    pm = 10 ** (delta_0 / 2 - beta) * (1 + ratio)
    mm = 10 ** (-delta_0 / 2 - beta) * (1 + 10**-alpha * ratio)
    log_pm, log_mm = np.log10(pm / (1 + pm)), np.log10(mm / (1 + mm))
    return sigma_0 + beta + (log_pm + log_mm) / 2, log_pm - log_mm
