"""The verdict on depletion, from the fits in an AnnData."""

from anndata import AnnData

from .. import container
from ..errors import InputError
from ..estimation.verdict import Verdict, judge
from ..get._fits import fitted_models, fixed_p
from ..slots import FitColumn, fit_key


def can_judge(adata: AnnData) -> bool:
    """Say whether the fits hold a test of depletion."""
    models = fitted_models(adata)
    return "none" in models and len(models) > 1 and fixed_p(adata) is None


def judge_fits(adata: AnnData) -> Verdict:
    """Apply `judge` to every pair that was fitted."""
    if not can_judge(adata):
        raise InputError(
            "A verdict needs fits with and without depletion, and p must not be fixed. "
            "Run affychem.tl.fit_isotherms with its default models."
        )
    tables = {model: adata.varm[fit_key(model)] for model in fitted_models(adata)}
    deviance = {model: table[FitColumn.DEVIANCE].to_numpy() for model, table in tables.items()}
    residual_df = tables["none"][FitColumn.RESIDUAL_DF].to_numpy() - 1
    return judge(deviance, residual_df, container.probeset_codes(adata)[0])
