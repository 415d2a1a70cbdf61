"""The verdict on depletion from a series, of concentrations or of probe lengths."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import physics
from ..container.length_series import series_of
from ..container.regime import Regime, deviances, judge_fits
from ..estimation.spikes.length_series import fit_series
from ..estimation.spikes.verdict import MIN_UNITS, UNDECIDED, Verdict, judge
from ..slots import RegimeRecord
from ._length_series import warn_if_logged

# Deviances closer than this ratio are a tie, as when p fits to 0.
_TIE = 1 + 1e-5


def judge_spikes(adata: AnnData) -> Regime:
    """Give the verdict of `judge_fits` with its evidence."""
    verdict, table = judge_fits(adata), deviances(adata).dropna()
    evidence = _evidence(table.sum().to_dict(), verdict)
    best = table.le(_TIE * table.min(axis=1), axis=0)
    evidence[RegimeRecord.N_BEST] = best[best.sum(axis=1) == 1].sum()
    subject = "one probe pair" if verdict.n_pairs == 1 else f"{verdict.n_pairs:,} probe pairs"
    reason = _reason(verdict, subject)
    if verdict.depleted and verdict.n_transcripts < MIN_UNITS:
        reason += (
            f" With fewer than {MIN_UNITS} transcripts, errors of pipetting or of an array's "
            "brightness can pass for depletion."
        )
    return Regime(verdict.regime, "spikes", reason, evidence)


def judge_lengths(adata: AnnData) -> Regime:
    """Fit a length series under every model, and weigh the fits."""
    series = series_of(adata)
    fits = fit_series(series, physics.MODELS, "pair")
    warn_if_logged(series)
    shared = fit_series(series, ["global"], "all")["global"]
    all_share = _TIE * shared.deviance < fits["global"].deviance
    if all_share:
        fits["global"] = shared
    deviance = {model: fit.deviance for model, fit in fits.items()}
    verdict = judge(deviance, shared.residual_df)
    reason = _reason(verdict, f"{np.isfinite(series.log_intensity).sum()} average intensities")
    if verdict.regime == "global":
        sharers = "the probes of all lengths" if all_share else "each PM and its MM"
        reason += f" The fit is best if {sharers} share the target."
    return Regime(verdict.regime, "lengths", reason, _evidence(deviance, verdict))


def _evidence(deviance: dict[str, float], verdict: Verdict) -> pd.DataFrame:
    columns = {
        RegimeRecord.DEVIANCE: list(deviance.values()),
        RegimeRecord.P_VALUE: [verdict.p_values.get(model, np.nan) for model in deviance],
    }
    return pd.DataFrame(columns, index=pd.Index(list(deviance), name=RegimeRecord.MODEL))


def _reason(verdict: Verdict, subject: str) -> str:
    if not verdict.p_values:
        return "No probe pair has enough points to test for depletion."
    p_value = min(verdict.p_values.values())
    chance = "P < 1e-12" if p_value < 1e-12 else f"P = {p_value:.2g}"
    if verdict.regime == "none":
        return (
            f"Depletion fits the {subject} no better than chance would ({chance}). "
            "Well below saturation it cannot be seen, as it only lowers the apparent K."
        )
    found = f"Depletion improves the fit of the {subject} ({chance})"
    if np.isnan(verdict.preference):
        return f"{found}, but only one kind was fitted. Fit all three models to tell which it is."
    ahead, behind = ("global", "local") if verdict.preference > 0 else ("local", "global")
    error = f" ± {verdict.preference_se:,.0f}" if verdict.preference_se else ""
    lead = f"{ahead} leads {behind} by {abs(verdict.preference):,.0f}{error}"
    if verdict.regime == UNDECIDED:
        return f"{found}, but its kind is open: {lead} in twice the log likelihood, too little."
    return f"{found}, and {lead} in twice the log likelihood."
