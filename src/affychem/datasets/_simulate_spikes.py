"""A simulated Latin square."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, physics
from ..errors import InputError
from ..estimation.spikes.models import check_offered, has_p
from ..slots import Kind, SpikeTruth, Var

_CONCENTRATIONS = (0.0, *(2.0**power for power in range(-3, 10)))
_PAIRS_PER_BLOCK = 5000


def simulate_spikes(
    n_probesets: int = 14,
    *,
    n_pairs: int = 11,
    replicates: int = 3,
    model: str = "global",
    p: float = 200.0,
    exponent: float = 0.8,
    K: float = 0.05,
    noise: float = 0.1,
    brightness: float = 0.0,
    concentrations: Sequence[float] = _CONCENTRATIONS,
    seed: int = 0,
) -> AnnData:
    """Simulate a spike-in series, in which each probeset meets each concentration in turn.

    Intensities are Gamma about ``A + B θ_S``, with A, B and K drawn for each feature.

    Parameters
    ----------
    n_probesets, n_pairs
        The number of transcripts, and of probe pairs in each.
    replicates
        Arrays for each mixture.
    model
        ``"none"``, ``"local"`` or ``"global"`` depletion, or ``"sips"`` for Sips's isotherm.
    p
        Under depletion, the effective probe concentration in pM.
    exponent
        Under Sips's isotherm, its exponent.
    K
        The median binding constant of a PM feature, 1/pM. An MM's is about six times lower.
    noise
        The coefficient of variation of an intensity.
    brightness
        The standard deviation of the arrays' natural-log scale factors.
    concentrations
        The series, in pM.
    seed
        The same seed gives the same data.

    Returns
    -------
    Arrays × probe pairs, marked as simulated. ``var`` has ``true_A_pm``, ``true_B_pm``,
    ``true_K_pm``, the same for MM, ``true_p`` and, under Sips's isotherm, ``true_exponent``.
    ``obs`` has ``true_scale``.

    Examples
    --------
    >>> import affychem as ac
    >>> ac.datasets.simulate_spikes(5, model="local", p=50).shape
    (42, 55)
    """
    if min(n_probesets, n_pairs, replicates, len(concentrations)) < 1 or min(noise, brightness) < 0:
        raise InputError("A simulation needs counts of 1 or more, and noise that is not negative.")
    check_offered(model)
    rng = np.random.default_rng(seed)
    n_vars, n_levels = n_probesets * n_pairs, len(concentrations)
    p = p if has_p(model) else 0.0

    def draw(median: float, spread: float, mm_share: float, mm_spread: float) -> np.ndarray:
        pm = rng.lognormal(np.log(median), spread, n_vars)
        return np.stack([pm, pm * rng.lognormal(np.log(mm_share), mm_spread, n_vars)], axis=-1)

    A, B, constants = draw(120, 0.6, 0.9, 0.25), draw(1e4, 0.4, 0.6, 0.25), draw(K, 0.8, 1 / 6, 0.4)
    mixture = np.tile(np.arange(n_levels), replicates)
    probeset = np.repeat(np.arange(n_probesets), n_pairs)
    scale = rng.lognormal(0, brightness, len(mixture))
    series = np.asarray(concentrations, float)

    known, pm, mm = (np.empty((len(mixture), n_vars)) for _ in range(3))
    for start in range(0, n_vars, _PAIRS_PER_BLOCK):
        block = slice(start, start + _PAIRS_PER_BLOCK)
        x = series[(np.arange(n_levels)[:, None] + probeset[block]) % n_levels]
        if model == "sips":
            theta = physics.sips_coverage(x[..., None], constants[block], exponent)
        else:
            theta = physics.coverage(x[..., None], constants[block], p, model=model).specific
        observed = (A[block] + B[block] * theta)[mixture] * scale[:, None, None]
        if noise:
            observed *= rng.gamma(noise**-2, noise**2, observed.shape)
        known[:, block] = x[mixture]
        pm[:, block], mm[:, block] = observed[..., 0], observed[..., 1]

    names = [f"simulated_mix{m + 1:02d}_R{i // n_levels + 1}" for i, m in enumerate(mixture)]
    probesets = np.array([f"simulated_{number + 1}_at" for number in range(n_probesets)], object)
    pairs = pd.DataFrame(
        {Var.PROBESET: probesets[probeset], Var.PROBE: np.arange(n_vars) % n_pairs + 1}
    )
    pairs[[SpikeTruth.A_PM, SpikeTruth.A_MM]] = A
    pairs[[SpikeTruth.B_PM, SpikeTruth.B_MM]] = B
    pairs[[SpikeTruth.K_PM, SpikeTruth.K_MM]] = constants
    pairs[SpikeTruth.P] = float(p)
    if model == "sips":
        pairs[SpikeTruth.EXPONENT] = float(exponent)
    arrays = pd.DataFrame({SpikeTruth.SCALE: scale}, index=names)
    return container.build(
        pm, mm, obs=arrays, var=pairs, concentration=known, simulated=True, kind=Kind.SPIKE_INS
    )
