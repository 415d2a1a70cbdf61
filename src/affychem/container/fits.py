"""Reading the isotherm fits of an AnnData, and what was made from them."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..estimation.spikes.isotherm_curves import Curves
from ..estimation.spikes.models import OFFERED, has_p, main_of
from ..estimation.spikes.pair_fits import FitStatus
from ..slots import ChipP, Contest, FitColumn, FitObs, FitStep, RegimeRecord, fit_key

# The entries of the results that are dictionaries. The last is a table.
_ENTRIES = {
    ChipP.KEY: (
        *(ChipP.MODEL, ChipP.MEDIAN, ChipP.MEDIAN_LOW, ChipP.MEDIAN_HIGH),
        *(ChipP.N_PAIRS, ChipP.N_TRANSCRIPTS),
        *(ChipP.SHARED, ChipP.SHARED_LOW, ChipP.SHARED_HIGH, ChipP.N_PROFILED, ChipP.PROFILE),
    ),
    RegimeRecord.KEY: (
        RegimeRecord.VERDICT,
        RegimeRecord.DESIGN,
        RegimeRecord.REASON,
        RegimeRecord.EVIDENCE,
    ),
    Contest.KEY: (
        *(Contest.VERDICT, Contest.CONFIDENT, Contest.REASON, Contest.KIND),
        *(Contest.N_PAIRS, Contest.N_TRANSCRIPTS, Contest.CHECKSUM),
        *(Contest.MODELS, Contest.COMPARISONS, Contest.AGREEMENT, Contest.RESIDUALS),
    ),
}


def is_stored(adata: AnnData, key: str) -> bool:
    """Say whether ``uns`` has the whole of a result. `anndata.concat` may keep only a part."""
    result = container.fact(adata, key)
    return result is not None and all(entry in result for entry in _ENTRIES.get(key, ()))


def stored(adata: AnnData, key: str, step: str) -> Any:
    """Return a step's result from ``uns``, or say which step to run."""
    container.check_pairs(adata)
    result = container.fact(adata, key)
    if result is None:
        raise InputError(f"There is no such result yet. Run affychem.tl.{step} first.")
    if not is_stored(adata, key):
        raise InputError(
            f"Only a part of this result is left, as after anndata.concat. Run affychem.tl.{step} "
            "again."
        )
    check_in_memory(result[_ENTRIES[key][-1]] if key in _ENTRIES else result)
    return {entry: result[entry] for entry in _ENTRIES[key]} if key in _ENTRIES else result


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
        is_stored(adata, ChipP.KEY)
        and chip[ChipP.MODEL] == model
        and chip[ChipP.N_PAIRS] == well_determined(table).sum()
        and chip[ChipP.N_PROFILED] <= (table[FitColumn.STATUS] != FitStatus.NOT_SPIKED).sum()
        and n_fitted_arrays(adata) >= adata.n_obs
    )
    return chip if is_current else {}


def fitted_models(adata: AnnData) -> list[str]:
    """Return the models that have been fitted, in the order of the registry."""
    container.check_pairs(adata)
    models: list[str] = [model for model in OFFERED if fit_key(model) in adata.varm]
    if not models:
        raise InputError("No isotherms have been fitted. Run affychem.tl.fit_isotherms first.")
    check_in_memory(adata.varm[fit_key(models[0])])
    return models


def main_model(adata: AnnData, model: str | None = None) -> str:
    """Return ``model`` if it was fitted. None stands for global, or else local, sips or none."""
    models = fitted_models(adata)
    if model is not None and model not in models:
        raise InputError(
            f"The model {model!r} has not been fitted. Choose from {', '.join(map(repr, models))}, "
            "or run affychem.tl.fit_isotherms with other models."
        )
    return model or main_of(models)


def depletion_model(adata: AnnData, model: str | None = None) -> str:
    """Return `main_model`, for work that needs a p."""
    model = main_model(adata, model)
    if not has_p(model):
        raise InputError(f"The model {model!r} has no p. Fit and choose 'local' or 'global'.")
    return model


def fixed_p(adata: AnnData) -> float | None:
    """Return the p at which the fits were held, or None if it was free."""
    return (container.step_parameters(adata, FitStep.FIT) or {}).get(FitStep.FIXED_P)


def curves(table: pd.DataFrame, model: str) -> Curves:
    """Return the isotherms in a table of fits."""
    A, B, K = (
        table[list(names)].astype(float).to_numpy()
        for names in (FitColumn.A, FitColumn.B, FitColumn.K)
    )
    exponent = np.asarray(table.get(FitColumn.EXPONENT, np.ones(len(table))), float)
    return Curves(model, A, B, K, np.asarray(table[FitColumn.P], float), exponent)


def array_scales(adata: AnnData) -> np.ndarray:
    """Return what the fits divided each array's intensities by."""
    if FitObs.SCALE not in adata.obs:
        return np.ones(adata.n_obs)
    return np.asarray(adata.obs[FitObs.SCALE].fillna(1.0), float)


def well_determined(table: pd.DataFrame) -> np.ndarray:
    """Say which fits are physical, with an interval for p that excludes 0 and infinity."""
    bounded = (table[FitColumn.P_LOW] > 0) & (table[FitColumn.P_HIGH] < np.inf)
    return (table[FitColumn.PHYSICAL] & bounded).to_numpy()
