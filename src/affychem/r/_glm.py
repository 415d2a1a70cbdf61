"""Our isotherm fits, checked by R's ``glm``."""

from itertools import compress

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import get
from ..container.fits import array_scales, fixed_p
from ..container.spikes import blocks, read_series
from ..estimation.spikes.pair_fits import FitStatus
from ..runtime.parallel import progress_bar
from ..slots import FitColumn, GlmCheck, Var
from . import _session, _tables

DEVIANCE_TOLERANCE, COEFFICIENT_TOLERANCE, SEARCH_TOLERANCE = 1e-6, 1e-4, 1e-3

# Both are in the order in which R/glm.R returns them.
_BY_GLM = (FitColumn.DEVIANCE, FitColumn.A[0], FitColumn.B[0], FitColumn.A[1], FitColumn.B[1])
_CONSTANTS = (*FitColumn.K, FitColumn.P, FitColumn.EXPONENT)
_BY_SEARCH = (FitColumn.DEVIANCE, *_CONSTANTS)


def check_glm(
    adata: AnnData, *, model: str | None = None, search: bool = False, progress: bool = True
) -> pd.DataFrame:
    """Have R repeat every physical fit, and mark where it disagrees.

    R is given the intensities, the concentrations, and our K and p or exponent. It solves for the
    coverages θ itself, and ``glm(y ~ θ, family = Gamma("identity"))`` finds A, B and the deviance.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms`. Pass ``adata[:, some]`` to check fewer.
    model
        One model, or None for all that were fitted.
    search
        Let R also search for K and p, from starts of its own. A p that the fits held fixed stays
        fixed. This takes far longer.
    progress
        Show a progress bar on stderr once the work has taken a second.

    Returns
    -------
    A row for each physical fit, indexed by pair:

    ``probeset``, ``probe``, ``model``, ``status``
        As in `affychem.get.fits`.
    ``agrees``, ``disagreement``
        Whether the deviances are within 1e-6, A and B are within 1e-4 (relative), and no search
        went over 1e-3 below our deviance; and if not, what differs.
    ``deviance``, ``A_pm``, ``B_pm``, ``A_mm``, ``B_mm``
        Ours, each followed by R's, whose name ends in ``_r``.
    ``K_pm``, ``K_mm``, ``p``
        Ours.
    ``deviance_search``, ``K_pm_search``, ``K_mm_search``, ``p_search``
        With ``search``, the best that R found.
    ``exponent``, ``exponent_search``
        The same for Sips's isotherm, if it is among the models.
    """
    _tables.check_unique(getattr(adata, "var_names", pd.Index([])), "pair", "var")
    ours = get.fits(adata, model)
    ours = ours[ours[FitColumn.STATUS].isin(FitStatus.PHYSICAL)]
    _session.require()

    theirs = np.empty((len(ours), len(_BY_GLM) + search * len(_BY_SEARCH)))
    with progress_bar(len(ours), "Checking fits in R", unit="fit", show=progress) as bar:
        for rows in blocks(np.arange(len(ours)), 10 if search else 200):
            theirs[rows] = _ask_r(adata, ours.iloc[rows], search)
            bar.update(len(rows))

    values: dict[str, np.ndarray] = {}
    for name, column in zip(_BY_GLM, theirs.T, strict=False):
        values |= {name: ours[name].to_numpy(), name + GlmCheck.BY_GLM: column}
    values |= {name: ours[name].to_numpy() for name in _CONSTANTS if name in ours}
    for name, column in zip(_BY_SEARCH, theirs.T[len(_BY_GLM) :], strict=False):
        if name in ours:
            values[name + GlmCheck.BY_SEARCH] = column
    problems = _disagreements(values)
    verdict = {GlmCheck.AGREES: problems == "", GlmCheck.DISAGREEMENT: problems}
    labels = ours.filter([Var.PROBESET, Var.PROBE, FitColumn.MODEL, FitColumn.STATUS])
    return labels.assign(**verdict, **values)


def _ask_r(adata: AnnData, fits: pd.DataFrame, search: bool) -> np.ndarray:
    pairs, positions = np.unique(adata.var_names.get_indexer(fits.index), return_inverse=True)
    x, pm, mm = (cells.T[positions] for cells in read_series(adata, pairs, array_scales(adata)))
    constants = fits.reindex(columns=list(_CONSTANTS))
    constants.loc[(fits[FitColumn.MODEL] != "sips").to_numpy(), FitColumn.EXPONENT] = 1.0
    return _session.call(
        "check_fits",
        x=x,
        pm=pm,
        mm=mm,
        models=fits[FitColumn.MODEL],
        constants=constants.to_numpy(),
        search=search,
        fixed_p=fixed_p(adata),
    )


def _disagreements(values: dict[str, np.ndarray]) -> np.ndarray:
    """Name what differs in each row. A value that either side lacks differs."""
    deviance = values[FitColumn.DEVIANCE]
    differs = {}
    for name in _BY_GLM:
        ours, theirs = values[name], values[name + GlmCheck.BY_GLM]
        is_deviance = name == FitColumn.DEVIANCE
        allowed = DEVIANCE_TOLERANCE if is_deviance else COEFFICIENT_TOLERANCE * np.abs(theirs)
        differs[name] = ~(np.abs(ours - theirs) <= allowed)
    lowest = values.get(FitColumn.DEVIANCE + GlmCheck.BY_SEARCH, deviance)
    differs["R's search fits better"] = lowest < deviance - SEARCH_TOLERANCE
    rows = zip(*differs.values(), strict=True)
    return np.array([", ".join(compress(differs, row)) for row in rows], dtype=object)
