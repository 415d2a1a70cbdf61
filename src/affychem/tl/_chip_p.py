"""A chip's effective probe concentration."""

from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..container.fits import array_scales, check_same_arrays, depletion_model, well_determined
from ..container.spikes import evenly_spaced, pair_labels, read_series, spiked_pairs
from ..errors import InputError, warn
from ..estimation.spikes.chip_p import bootstrap_median, profile_shared_p
from ..estimation.spikes.pooled_series import pool
from ..runtime.parallel import map_in_threads
from ..slots import ChipP, FitColumn, FitStep, Var, fit_key


def chip_p(
    adata: AnnData,
    *,
    model: str | None = None,
    n_resamples: int = 1000,
    max_pairs: int = 2000,
    seed: int = 0,
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Estimate one p for the chip, in two ways that agree only if its pairs do.

    The *median* is that of the well-determined pairs: those whose fit is physical and whose
    interval for p excludes both 0 and infinity. Its interval comes from resampling transcripts,
    and needs three of them. The *shared* p minimises ``Σ D(p)`` over all pairs, each with its own
    A, B and K, and has a profile-likelihood interval. Pairs that saturate below p veto it, so
    where pairs differ the shared p lies near the smallest of theirs.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms`.
    model
        ``"local"`` or ``"global"``; by default, the main model of the fits.
    n_resamples, seed
        The size and seed of the bootstrap.
    max_pairs
        The profile uses at most this many pairs, evenly spaced.
    n_jobs
        Threads to use; by default, one for each core.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy.

    ``uns["affychem"]["chip_p"]``
        Both estimates, which `affychem.get.chip_p` returns, and the table ``"profile"``, which
        `affychem.pl.p_profile` draws.

    Notes
    -----
    A feature cannot fill until about p of target has arrived. So a pair that saturates early fits
    very badly with a large p, while a pair with a large p loses little at 0, as a smaller K mimics
    depletion. The shared p's interval therefore means little if the pairs differ. The median leans
    the other way, as it leaves out the pairs whose p may be 0.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(5, p=200)
    >>> ac.tl.fit_isotherms(adata)
    >>> ac.tl.chip_p(adata)
    >>> round(ac.get.chip_p(adata)["shared"], -2)
    200.0
    """
    model = depletion_model(adata, model)
    check_same_arrays(adata, "use the whole series")
    if min(n_resamples, max_pairs) < 1:
        raise InputError("n_resamples and max_pairs must be 1 or more.")
    table = adata.varm[fit_key(model)]
    if table[FitColumn.P_LOW].isna().all() and table[FitColumn.P].notna().any():
        message = (
            "The fits have no intervals for p, so there is no median of well-determined pairs."
        )
        warn(message)
    chosen = well_determined(table)
    transcripts = pair_labels(adata, chosen)[Var.PROBESET].to_numpy(dtype=str)
    median = bootstrap_median(table[FitColumn.P].to_numpy()[chosen], transcripts, n_resamples, seed)
    pairs = evenly_spaced(spiked_pairs(adata), max_pairs)
    series = pool(*read_series(adata, pairs, array_scales(adata)))
    profile = profile_shared_p(series, model, partial(map_in_threads, n_jobs=n_jobs))

    adata = container.writable(adata, copy=copy)
    curve = {
        ChipP.P: profile.p,
        ChipP.DEVIANCE: profile.deviance,
        ChipP.SHARE_BETTER: profile.share_better,
    }
    container.metadata(adata)[ChipP.KEY] = {
        ChipP.MODEL: model,
        **dict(zip((ChipP.MEDIAN, ChipP.MEDIAN_LOW, ChipP.MEDIAN_HIGH), median, strict=True)),
        ChipP.N_PAIRS: len(transcripts),
        ChipP.N_TRANSCRIPTS: len(np.unique(transcripts)),
        **dict(zip((ChipP.SHARED, ChipP.SHARED_LOW, ChipP.SHARED_HIGH), profile.best, strict=True)),
        ChipP.N_PROFILED: profile.n_pairs,
        ChipP.PROFILE: container.plain_strings(pd.DataFrame(curve)),
    }
    parameters = {"model": model, "n_resamples": n_resamples, "max_pairs": max_pairs, "seed": seed}
    container.record_step(adata, FitStep.CHIP_P, parameters)
    return adata if copy else None
