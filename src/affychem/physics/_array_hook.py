"""The hook curve of a whole array, along the ratio of specific to non-specific binding."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def array_hook(
    R: ArrayLike,
    *,
    sigma_0: float,
    delta_0: float,
    alpha: float,
    beta: float,
    spread: ArrayLike | None = None,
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
    spread
        The 2 × 2 covariance of log non-specific and log specific affinity among probes. With it,
        Σ and Δ are averaged over such probes, as they are in a probeset. That lowers the arch.

    References
    ----------
    Binder and Preibisch (2008). "Hook"-calibration of GeneChip-microarrays: theory and algorithm.
    *Algorithms Mol. Biol.* 3, 12.
    """
    n, s, weight = _probes(spread)
    ratio = np.asarray(R, dtype=float)[..., None] * s
    pm = 10 ** (delta_0 / 2 - beta) * (n + ratio)
    mm = 10 ** (-delta_0 / 2 - beta) * (n + 10**-alpha * ratio)
    log_pm, log_mm = np.log10(pm / (1 + pm)) @ weight, np.log10(mm / (1 + mm)) @ weight
    return sigma_0 + beta + (log_pm + log_mm) / 2, log_pm - log_mm


def _probes(spread: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    """Return the relative N and S of nine probes, and their Gauss-Hermite weights."""
    if spread is None:
        return np.ones(1), np.ones(1), np.ones(1)
    (n_var, cov), (_, s_var) = np.asarray(spread, dtype=float)
    u, v = np.sqrt(3) * (np.indices((3, 3)).reshape(2, -1) - 1)
    shared = cov / np.sqrt(n_var)
    log_s = shared * u + np.sqrt(np.maximum(s_var - shared**2, 0)) * v
    return 10 ** (np.sqrt(n_var) * u), 10**log_s, np.outer([1, 4, 1], [1, 4, 1]).ravel() / 36
