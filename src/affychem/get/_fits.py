"""Isotherm fits, and what follows from them, as tables."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, physics
from ..errors import InputError
from ..estimation.spikes.isotherm_curves import Curves
from ..estimation.spikes.isotherm_fit import Status
from ..slots import ChipP, FitColumn, FitObs, FitStep, Prediction, Var, fit_key
from ._spikes import pair_labels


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
    concentration is unknown on every array have no row.
    """
    tables = []
    for name in fitted_models(adata) if model is None else [main_model(adata, model)]:
        table = adata.varm[fit_key(name)]
        spiked = (table[FitColumn.STATUS] != Status.NOT_SPIKED).to_numpy()
        pairs = pair_labels(adata, spiked).assign(**{FitColumn.MODEL: name})
        fitted = table[spiked].astype({FitColumn.STATUS: object}).set_axis(pairs.index)
        tables.append(pd.concat([pairs, fitted], axis=1))
    return pd.concat(tables)


def chip_p(adata: AnnData) -> pd.Series:
    """Return the two estimates of the chip's p, in pM, that `affychem.tl.chip_p` made."""
    result = stored(adata, ChipP.KEY, FitStep.CHIP_P)
    order = (
        *(ChipP.MODEL, ChipP.MEDIAN, ChipP.MEDIAN_LOW, ChipP.MEDIAN_HIGH),
        *(ChipP.N_PAIRS, ChipP.N_TRANSCRIPTS),
        *(ChipP.SHARED, ChipP.SHARED_LOW, ChipP.SHARED_HIGH, ChipP.N_PROFILED),
    )
    return pd.Series({key: result[key] for key in order}, dtype=object)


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


def stored(adata: AnnData, key: str, step: str) -> pd.DataFrame:
    """Return a step's result from ``uns``, or say which step to run."""
    container.check_pairs(adata)
    result = container.fact(adata, key)
    if result is None:
        raise InputError(f"There is no such result yet. Run affychem.tl.{step} first.")
    check_in_memory(result[ChipP.PROFILE] if key == ChipP.KEY else result)
    return result


def check_in_memory(table: object) -> None:
    """Refuse a table of results that `anndata.experimental.read_lazy` left on disk."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "These results were opened lazily, and their tables are not in memory. "
            "Load them with anndata.read_zarr or anndata.read_h5ad."
        )


def n_fitted_arrays(adata: AnnData) -> int:
    """Return how many arrays the fits were made on, which subsetting does not change."""
    parameters = container.step_parameters(adata, FitStep.FIT) or {}
    return int(parameters.get(FitStep.N_ARRAYS, adata.n_obs))


def check_same_arrays(adata: AnnData, advice: str) -> None:
    """Refuse work that reads both the fits and their arrays, if those have since been subset."""
    if (count := n_fitted_arrays(adata)) != adata.n_obs:
        raise InputError(
            f"The isotherms were fitted on {count} arrays, and this AnnData has {adata.n_obs}. "
            f"Run affychem.tl.fit_isotherms again, or {advice}."
        )


def current_chip_p(adata: AnnData, model: str) -> dict[str, Any]:
    """Return what `affychem.tl.chip_p` stored, or nothing if it was for other pairs or fits."""
    chip, table = container.fact(adata, ChipP.KEY, {}), adata.varm[fit_key(model)]
    is_current = (
        chip.get(ChipP.MODEL) == model
        and chip[ChipP.N_PAIRS] == well_determined(table).sum()
        and chip[ChipP.N_PROFILED] <= (table[FitColumn.STATUS] != Status.NOT_SPIKED).sum()
        and n_fitted_arrays(adata) >= adata.n_obs
    )
    return chip if is_current else {}


def fitted_models(adata: AnnData) -> list[str]:
    """Return the models that have been fitted, from the simplest to the main one."""
    container.check_pairs(adata)
    models: list[str] = [model for model in physics.MODELS if fit_key(model) in adata.varm]
    if not models:
        raise InputError("No isotherms have been fitted. Run affychem.tl.fit_isotherms first.")
    check_in_memory(adata.varm[fit_key(models[0])])
    return models


def main_model(adata: AnnData, model: str | None = None) -> str:
    """Return ``model`` if it was fitted. None stands for global, or else local, or else none."""
    models = fitted_models(adata)
    if model is not None and model not in models:
        raise InputError(
            f"The model {model!r} has not been fitted. Choose from {', '.join(map(repr, models))}, "
            "or run affychem.tl.fit_isotherms with other models."
        )
    return model or models[-1]


def depletion_model(adata: AnnData, model: str | None = None) -> str:
    """Return `main_model`, for work that needs a p."""
    model = main_model(adata, model)
    if model == "none":
        raise InputError("The model 'none' has no p. Fit and choose 'local' or 'global'.")
    return model


def fixed_p(adata: AnnData) -> float | None:
    """Return the p at which the fits were held, or None if it was free."""
    return (container.step_parameters(adata, FitStep.FIT) or {}).get(FitStep.FIXED_P)


def curves(table: pd.DataFrame, model: str) -> Curves:
    """Return the isotherms in a table of fits."""
    A, B, K = (table[list(names)].to_numpy() for names in (FitColumn.A, FitColumn.B, FitColumn.K))
    return Curves(model, A, B, K, table[FitColumn.P].to_numpy())


def array_scales(adata: AnnData) -> np.ndarray:
    """Return what the fits divided each array's intensities by."""
    if FitObs.SCALE not in adata.obs:
        return np.ones(adata.n_obs)
    return adata.obs[FitObs.SCALE].fillna(1.0).to_numpy(dtype=float)


def well_determined(table: pd.DataFrame) -> np.ndarray:
    """Say which fits are physical, with an interval for p that excludes 0 and infinity."""
    bounded = (table[FitColumn.P_LOW] > 0) & (table[FitColumn.P_HIGH] < np.inf)
    return (table[FitColumn.PHYSICAL] & bounded).to_numpy()
