"""The verdict on depletion that the fits of an AnnData give."""

from typing import NamedTuple

import pandas as pd
from anndata import AnnData

from .. import container, physics
from ..errors import InputError
from ..estimation.spikes.verdict import Verdict, judge
from ..slots import FitColumn, fit_key
from .fits import fitted_models, fixed_p, main_model


class Regime(NamedTuple):
    """Whether the target is depleted, and how. Print it for a summary.

    Attributes
    ----------
    verdict
        ``"none"``, ``"local"``, ``"global"`` or ``"undecided"``.
    design
        What it rests on: ``"spikes"``, ``"lengths"`` or ``"hooks"``.
    reason
        The grounds, in words.
    evidence
        A row for each model. A series gives its ``deviance`` and its ``p_value`` against no
        depletion; spikes add ``n_best``, the pairs that it alone fits best. Hooks give the
        measured ``asymmetry``, the ``simulated_mean`` and ``simulated_sd`` under the model, and
        the ``p_value`` of the measured figure among the simulated ones.
    """

    verdict: str
    design: str
    reason: str
    evidence: pd.DataFrame

    def __str__(self) -> str:
        table = self.evidence.to_string(float_format="{:.3g}".format, na_rep="")
        return f"Depletion: {self.verdict}. {self.reason}\n{table}"


def can_judge(adata: AnnData) -> bool:
    """Say whether the isotherm fits hold a test of depletion."""
    models = _regimes(adata)
    return "none" in models and len(models) > 1 and fixed_p(adata) is None


def judge_fits(adata: AnnData) -> Verdict:
    """Apply `judge` to every pair that was fitted."""
    if not can_judge(adata):
        raise InputError(
            "A verdict needs fits with and without depletion, and p must not be fixed. "
            "Run affychem.tl.fit_isotherms with its default models."
        )
    residual_df = adata.varm[fit_key("none")][FitColumn.RESIDUAL_DF].to_numpy() - 1
    deviance = {model: column.to_numpy() for model, column in deviances(adata).items()}
    return judge(deviance, residual_df, container.probeset_codes(adata)[0])


def favoured_model(adata: AnnData) -> str:
    """Return the kind of depletion that the verdict names, or else the main model."""
    regime = judge_fits(adata).regime if can_judge(adata) else ""
    return regime if regime in ("local", "global") else main_model(adata)


def deviances(adata: AnnData) -> pd.DataFrame:
    """Return the deviance of each pair (row) under each regime (column)."""
    tables = {model: adata.varm[fit_key(model)] for model in _regimes(adata)}
    return pd.DataFrame({model: table[FitColumn.DEVIANCE] for model, table in tables.items()})


def _regimes(adata: AnnData) -> list[str]:
    """Return the fitted models that differ only in depletion. The contest weighs the others."""
    return [model for model in fitted_models(adata) if model in physics.MODELS]
