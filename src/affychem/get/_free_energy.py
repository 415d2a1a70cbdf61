"""Fitted binding constants beside the free energies of their probes."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..container.free_energy import energies_and_constants
from ..errors import InputError
from ..estimation.spikes.free_energy_trend import trend
from ..physics.arguments import Duplex
from ..slots import FitColumn


def free_energy_trend(
    adata: AnnData,
    *,
    model: str | None = None,
    duplex: Duplex = "rna/dna",
    celsius: float = 45.0,
    n_resamples: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Measure how the fitted K_pm follows ΔG, without depletion and with it.

    In solution ``log₁₀ K = −ΔG / (RT ln 10)``, a slope of −0.69 for each kcal/mol at 45 °C. If
    ignoring depletion blurs this, allowing for it makes the correlation more negative. The models
    are compared on the same pairs: those with a sequence and the status ``"ok"`` in both.

    Parameters
    ----------
    adata
        Probe pairs with ``var["sequence"]``, after `affychem.tl.fit_isotherms`.
    model
        The model to set beside ``"none"``. By default, the main model of the fits.
    duplex, celsius
        As in `affychem.physics.duplex_free_energy`. GeneChips hybridise at 45 °C.
    n_resamples, seed
        The size and seed of the bootstrap, which resamples transcripts and needs five.

    Returns
    -------
    A row for each model: ``n_pairs``; the ``slope`` and ``intercept`` of log₁₀ K_pm (1/pM) on ΔG
    (kcal/mol); Spearman's ``correlation``; and its ``change`` from the first row. The last two
    have 95% intervals, in columns that end in ``_low`` and ``_high``.
    """
    if n_resamples < 1:
        raise InputError("n_resamples must be 1 or more.")
    energy, constants = energies_and_constants(adata, model, duplex, celsius)
    transcripts = container.probeset_codes(adata)[0][constants.index]
    found = trend(energy, np.log10(constants.to_numpy().T), transcripts, n_resamples, seed)
    models = constants.columns.rename(FitColumn.MODEL)
    return pd.DataFrame({"n_pairs": len(energy), **found._asdict()}, index=models)
