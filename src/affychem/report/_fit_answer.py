"""The answer of a spike-in fit in plain words: is there depletion, of which kind, how strong."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..container.fits import current_chip_p, fitted_models, fixed_p, well_determined
from ..container.regime import can_judge, favoured_model, judge_fits
from ..estimation.spikes.contest import DEPLETION, NONE, SIPS
from ..estimation.spikes.models import has_p
from ..estimation.spikes.pair_fits import FitStatus
from ..estimation.spikes.verdict import MIN_UNITS, Verdict
from ..get import ContestResult
from ..pl.style import rounded
from ..runtime.wording import counted
from ..slots import ChipP, FitColumn, fit_key

_NO_ANSWER = "These data cannot say whether there is depletion."
_RIVAL = (
    "The rival explanation is Sips's isotherm, in which probes differ in affinity or bind "
    "cooperatively, and no target is lost."
)
_KINDS = {
    "global": "a transcript's PM and MM features draw on one pool of target",
    "local": "each feature drains only the target near itself",
}


def answer(adata: AnnData, contest: ContestResult | None = None) -> list[str]:
    """Return a headline, and then a paragraph for each further part of the answer."""
    model = favoured_model(adata)
    table = adata.varm[fit_key(model)]
    if table[FitColumn.DEVIANCE].isna().all():
        return [
            _NO_ANSWER,
            "No pair has enough points. A fit with p free needs PM and MM at four concentrations "
            "or more, and a useful one needs a series that runs from blank to near saturation.",
        ]
    rival = [] if contest is None else [f"{_RIVAL} {contest.reason}"]
    if not can_judge(adata):
        return _without_a_test(adata, model) + rival
    verdict = judge_fits(adata)
    tested = table[FitColumn.P_VALUE].dropna()
    n_odd = (table[FitColumn.STATUS] == FitStatus.NON_PHYSICAL).sum()
    if n_odd > len(tested) / 2:
        return [
            _NO_ANSWER,
            f"Of {counted(len(tested), 'pair')}, the fit of {n_odd:,} is not physical: intensity "
            "does not rise with concentration from a positive background. Check that the "
            "intensities are raw, and that each array has its own concentrations.",
        ]
    evidence = (
        f"Under the {model} model, {(tested < 0.05).sum():,} of {counted(len(tested), 'pair')} "
        f"({(tested < 0.05).mean():.0%}) show depletion at P < 0.05, where chance would give 5%."
    )
    if not verdict.depleted and (tested < 0.05).mean() > 0.1:
        return [
            "No: these data do not establish target depletion.",
            f"{evidence} But over all pairs the evidence is too weak, as the pairs of a transcript "
            "share its errors. More transcripts or replicates would settle it.",
            *rival,
        ]
    if not verdict.depleted:
        return [
            "No: these data show no sign of target depletion.",
            f"{evidence} Depletion that is weak, or a series that stays far from saturation, "
            "would look the same.",
            *rival,
        ]
    strength = _strength(adata, model, table)
    if contest is None:
        evidence += " Sips's isotherm, which can pass for depletion, was not weighed."
    if contest is None or (contest.verdict == DEPLETION and contest.confident):
        headline = "Yes: the target is depleted, but these data do not settle of which kind."
        if verdict.regime in _KINDS:
            headline = f"Yes: the target is depleted, and the depletion is {verdict.regime}."
        paragraphs = [headline, evidence, _kind(verdict), strength, *rival]
    else:
        if_so = f"If it is depletion, the following holds. {_kind(verdict)} {strength}"
        paragraphs = [_contested(contest), evidence, *rival, if_so]
    if verdict.n_transcripts < MIN_UNITS:
        paragraphs.append(
            f"Take care: with fewer than {MIN_UNITS} transcripts, errors of pipetting or of an "
            "array's brightness can pass for depletion."
        )
    return paragraphs


def _contested(contest: ContestResult) -> str:
    """Return the headline where depletion beats Langmuir's isotherm, but not clearly its rival."""
    fits = f"{contest.kind} depletion fits better than Langmuir's isotherm"
    if contest.verdict == SIPS:
        opening = "No" if contest.confident else "Probably not"
        return f"{opening}: {fits}, but Sips's isotherm does better still."
    if contest.verdict == DEPLETION:
        return f"Probably: {fits} and than Sips's, but the evidence has gaps."
    if contest.verdict == NONE:
        return f"Probably not: {fits}, but predicts worse."
    return f"Perhaps: {fits}, but these data cannot tell it from Sips's isotherm."


def _without_a_test(adata: AnnData, model: str) -> list[str]:
    p, models = fixed_p(adata), fitted_models(adata)
    if p is None or not has_p(model) or "none" not in models:
        return [
            "Depletion was not tested.",
            "The test needs fits with and without depletion, and p left free.",
        ]
    held, without = (adata.varm[fit_key(name)][FitColumn.DEVIANCE] for name in (model, "none"))
    return [
        f"Depletion was not tested, as p was held at {p:g} pM.",
        f"With that p, {(held < without - 1e-9).sum():,} of {held.count():,} pairs fit better "
        f"under {model} depletion than without. The summed deviance is {rounded(held.sum())}, "
        f"against {rounded(without.sum())} without depletion; lower is better.",
    ]


def _kind(verdict: Verdict) -> str:
    if np.isnan(verdict.preference):
        return "To tell the kind, fit both the local and the global model."
    counts = (
        f"The global model fits {verdict.n_global_better:,} pairs better, and the local model "
        f"{verdict.n_local_better:,}."
    )
    if verdict.regime in _KINDS:
        return f"{verdict.regime.capitalize()} means that {_KINDS[verdict.regime]}. {counts}"
    return f"{counts} But the gain in likelihood is too small, or rests on too few transcripts."


def _strength(adata: AnnData, model: str, table: pd.DataFrame) -> str:
    firm = table[well_determined(table)]
    if firm.empty:
        return "Its strength is unknown, as no pair has a well-determined p."
    chip = current_chip_p(adata, model)
    low, high = chip.get(ChipP.MEDIAN_LOW, np.nan), chip.get(ChipP.MEDIAN_HIGH, np.nan)
    interval = f" (95% interval {rounded(low)} to {rounded(high)})" if np.isfinite(low) else ""
    free = (firm[FitColumn.K_EFF[0]] / firm[FitColumn.K[0]]).median()
    text = (
        f"Its strength, the effective probe concentration p, is about "
        f"{rounded(firm[FitColumn.P].median())} pM{interval}: the median over "
        f"{counted(len(firm), 'well-determined pair')}. Far below that concentration, such a pair "
        f"typically leaves {'under 1%' if free < 0.01 else f'{free:.0%}'} of its target free."
    )
    if chip and (chip[ChipP.SHARED_HIGH] < low or chip[ChipP.SHARED_LOW] > high):
        text += (
            " One p does not suit every pair, though: the best that all can share is "
            f"{rounded(chip[ChipP.SHARED])} pM."
        )
    return text
