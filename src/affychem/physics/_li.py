"""The competitive model of Li et al. (2008), as published and as corrected."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._isotherms import Coverage, checked_arrays


def li_coverage(
    T: ArrayLike,
    N: ArrayLike,
    p: ArrayLike = 0.0,
    *,
    k_b: ArrayLike,
    k_d: ArrayLike,
    k_n: ArrayLike,
    corrected: bool = True,
) -> Coverage:
    """Return the specific and non-specific coverages, α and β, of Li et al.'s model.

    With the free target ``z = T − α p``::

        published   α = 1 / (1 + k_d (1/k_b + (1/k_n + 1/k_b) N / z))
        corrected   α = 1 / (1 + k_d (N/k_n + 1/k_b) / z)

    The published rate of binding lacks the concentration of the targets. Putting it in gives
    local depletion with ``K = k_b / k_d`` and ``X_N = N k_b / k_n``.

    Parameters
    ----------
    T, N, p
        Total specific target, free non-specific target and probe, pM.
    k_b
        Rate of binding, the same for both targets.
    k_d, k_n
        Rates at which specific and non-specific duplexes come apart.
    corrected
        False gives the model as published.

    Notes
    -----
    At N = 0 the published equation is ``α = 1 / (1 + k_d/k_b)``, whatever T is, even if that binds
    more target than there is. For any N > 0 we take the root that leaves z ≥ 0.

    References
    ----------
    Li, Pozhitkov and Brouwer (2008). A competitive hybridization model predicts probe signal
    intensity on high density DNA microarrays. *Nucleic Acids Res.* 36, 6585–6591.
    """
    T, N, p, k_b, k_d, k_n = checked_arrays("local", T=T, N=N, p=p, k_b=k_b, k_d=k_d, k_n=k_n)
    if not (k_b.all() and k_d.all() and k_n.all()):
        raise InputError("The rates k_b, k_d and k_n must be positive.")
    # Both forms are α = z / (c z + g), which is a quadratic in α.
    c = np.ones_like(T) if corrected else 1 + k_d / k_b
    g = k_d * (N / k_n + (1 if corrected else N) / k_b)
    root = np.sqrt((c * T - p) ** 2 + g * (g + 2 * (c * T + p)))
    with np.errstate(invalid="ignore"):
        alpha = np.where(g == 0, 1 / c, 2 * T / (c * T + g + p + root))
    if corrected:
        return Coverage(alpha, (1 - alpha) * N / (N + k_n / k_b))
    return Coverage(alpha, np.where(N == 0, 0.0, (1 - c * alpha) / (1 + k_n / k_b)))
