"""Isotherm fits, and what follows from them, as tables."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..container.fits import fitted_models, main_model, stored
from ..container.spikes import pair_labels
from ..errors import InputError
from ..estimation.spikes.pair_fits import FitStatus
from ..slots import ChipP, FitColumn, FitStep, Prediction, Var, fit_key


def fits(adata: AnnData, model: str | None = None) -> pd.DataFrame:
    """Return the fitted isotherms, with a row for each spiked pair and model.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms`.
    model
        One model, or None for all that were fitted.

    Returns
    -------
    The table that ``affychem fit`` writes as ``fits.csv``, indexed by pair. Pairs whose
    concentration is unknown on every array have no row. The columns of the exponent are there
    only if ``"sips"`` was fitted.

    ``status``, ``physical``
        Whether the fit determines its parameters, and whether A, B and K are all positive.
    ``A_pm``, ``B_pm``, ``K_pm``
        The PM's background, span and binding constant in 1/pM. The MM's end in ``_mm``, and
        standard errors in ``_se``.
    ``p``, ``p_low``, ``p_high``
        The effective probe concentration in pM, and its 95% interval.
    ``exponent``, ``exponent_low``, ``exponent_high``
        The same for Sips's exponent.
    ``deviance``, ``residual_df``
        The misfit, and its degrees of freedom.
    ``p_value``, ``fdr``
        The test against Langmuir's isotherm, before and after Benjamini and Hochberg's adjustment.
    ``K_eff_pm``, ``slope_pm``
        The apparent K far below saturation, and the slope at 0 pM.
    ``inflection``
        Whether the MM isotherm is S-shaped under global depletion.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(2, p=200, noise=0)
    >>> ac.tl.fit_isotherms(adata)
    >>> ac.get.fits(adata, "global")[["status", "p"]].head(2).round()
                     status      p
    simulated_1_at:1     ok  200.0
    simulated_1_at:2     ok  200.0
    """
    tables = []
    for name in fitted_models(adata) if model is None else [main_model(adata, model)]:
        table = adata.varm[fit_key(name)]
        spiked = (table[FitColumn.STATUS] != FitStatus.NOT_SPIKED).to_numpy()
        pairs = pair_labels(adata, spiked).assign(**{FitColumn.MODEL: name})
        # Nullable numbers become floats, whose gaps are NaN as in the tables that we write.
        types = {
            column: float
            for column, dtype in table.dtypes.items()
            if dtype.kind in "fi" and not isinstance(dtype, np.dtype)
        }
        fitted = table[spiked].astype({**types, FitColumn.STATUS: object}).set_axis(pairs.index)
        tables.append(pd.concat([pairs, fitted], axis=1))
    return pd.concat(tables)


def chip_p(adata: AnnData) -> pd.Series:
    """Return the two estimates of the chip's p, in pM, that `affychem.tl.chip_p` made."""
    result = stored(adata, ChipP.KEY, FitStep.CHIP_P)
    del result[ChipP.PROFILE]
    return pd.Series(result, dtype=object)


def predictions(adata: AnnData, *, cross_validated: bool = False) -> pd.DataFrame:
    """Return estimated concentrations, with a row for each array, transcript and model.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.predict`.
    cross_validated
        Return the estimates of `affychem.tl.cross_validate` instead.

    Returns
    -------
    ``array``, ``probeset``, ``model``, ``known_pM`` (NaN where unknown), ``estimate_pM``, and
    the 95% interval ``low_pM`` to ``high_pM``.
    """
    if cross_validated:
        table = stored(adata, Prediction.LEFT_OUT, FitStep.CROSS_VALIDATE)
    else:
        table = stored(adata, Prediction.PREDICTED, FitStep.PREDICT)
    table = table.astype(dict.fromkeys([Prediction.ARRAY, Var.PROBESET, FitColumn.MODEL], object))
    kept = table[Prediction.ARRAY].isin(adata.obs_names)
    kept &= table[Var.PROBESET].isin(np.asarray(adata.var[Var.PROBESET]))
    if len(table) and not kept.any():
        array, probeset = table[[Prediction.ARRAY, Var.PROBESET]].iloc[0]
        step = FitStep.CROSS_VALIDATE if cross_validated else FitStep.PREDICT
        raise InputError(
            f"The estimates are for other arrays or probesets, such as {array!r} and "
            f"{probeset!r}. After renaming or subsetting, run affychem.tl.{step} again."
        )
    return table[kept].reset_index(drop=True)


def prediction_errors(adata: AnnData, *, min_concentration: float = 1.0) -> pd.DataFrame:
    """Return each model's error on the mixtures that `affychem.tl.cross_validate` left out.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.cross_validate`.
    min_concentration
        Spikes below this, in pM, are not counted. Blanks never are.

    Returns
    -------
    For each model: ``n`` estimates, their ``median_log2_error`` (in absolute value), the share
    ``within_twofold``, and the share whose interval ``covered`` the truth.
    """
    table = predictions(adata, cross_validated=True).dropna()
    table = table[(table[Prediction.KNOWN] >= min_concentration) & (table[Prediction.KNOWN] > 0)]
    known, models = table[Prediction.KNOWN], table[FitColumn.MODEL]
    with np.errstate(divide="ignore"):
        error = np.abs(np.log2(table[Prediction.ESTIMATE] / known))
    covered = known.between(table[Prediction.LOW], table[Prediction.HIGH])
    return pd.DataFrame(
        {
            Prediction.N: error.groupby(models, sort=False).size(),
            Prediction.MEDIAN_ERROR: error.groupby(models, sort=False).median(),
            Prediction.WITHIN_TWOFOLD: (error <= 1).groupby(models, sort=False).mean(),
            Prediction.COVERED: covered.groupby(models, sort=False).mean(),
        }
    )
