"""The contest between depletion and Sips's isotherm: its comparisons, and the rule that decides."""

from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from .array_scales import is_confounded
from .between_probesets import Agreement, Resampler, agreement, shared_residuals
from .chip_p import Estimate
from .contest_fits import Scores, joint_model, neutral_scales, score
from .models import EXPONENT, P
from .pooled_series import pool, usable
from .verdict import UNDECIDED

NONE: Final = "none"
DEPLETION: Final = "depletion"
SIPS: Final = "sips"
FLAT: Final = "sips_flat"
STEEP: Final = "sips_steep"

# A parameter that PM and MM share gains twice as much by chance if they also share their errors.
MARGIN: Final = 2.0


class Comparison(NamedTuple):
    """The mean gain of a pair under one model over another, in twice the log likelihood."""

    chance: float
    """What the model's further freedom gains by chance: 1/2 for each way that a parameter moves."""
    fitted: Estimate
    left_out: Estimate

    @property
    def is_clear(self) -> bool:
        """Whether the model fits better than chance can explain."""
        return self.fitted.low > MARGIN * self.chance


class Round(NamedTuple):
    """All comparisons, by model and opponent, for one scaling of the arrays."""

    kind: str
    scores: Scores
    comparisons: dict[tuple[str, str], Comparison]
    agreements: dict[str, Agreement]

    @property
    def p_survives(self) -> Comparison:
        """What p adds to Sips's isotherm."""
        return self.comparisons[joint_model(self.kind), SIPS]

    @property
    def exponent_survives(self) -> Comparison:
        """What the exponent adds to depletion."""
        return self.comparisons[joint_model(self.kind), self.kind]

    @property
    def departs(self) -> bool:
        """Whether any model clearly fits better than Langmuir's."""
        return any(self.comparisons[name, NONE].is_clear for name in (self.kind, SIPS))

    @property
    def winner(self) -> str:
        """The side that beats the other in a fair match, and whose parameter survives it."""
        even = [self.comparisons[self.kind, form] for form in (STEEP, FLAT)]
        sips_leads = self.comparisons[SIPS, self.kind].is_clear
        sips_leads |= any(match.fitted.high < 0 for match in even)
        depletion = self.p_survives.is_clear and all(match.is_clear for match in even)
        sips = self.exponent_survives.is_clear and sips_leads
        if depletion != sips:
            return DEPLETION if depletion else SIPS
        overfit = all(self.comparisons[name, NONE].left_out.high < 0 for name in (self.kind, SIPS))
        return NONE if overfit and not self.departs else UNDECIDED


class Doubt:
    """Why a winner is not named with confidence."""

    SCALES: Final = "scales"
    LEFT_OUT: Final = "left out"
    RIVAL_SURVIVES: Final = "rival survives"
    CONFOUNDED: Final = "confounded"
    WEAK_EFFECT: Final = "weak effect"
    SHARED_MISFIT: Final = "shared misfit"


class Outcome(NamedTuple):
    """Both rounds. The one with array scales names the winner."""

    unscaled: Round
    scaled: Round
    residuals: pd.DataFrame  # What `shared_residuals` finds about the joint model.
    confounded: bool

    @property
    def doubts(self) -> list[str]:
        """What speaks against the winner."""
        last, winner = self.scaled, self.scaled.winner
        sips_lead = last.comparisons[SIPS, last.kind].left_out
        applies = {
            Doubt.SCALES: self.unscaled.winner != winner,
            Doubt.SHARED_MISFIT: self.residuals["clear"].any(),
        }
        if winner == NONE:
            gains = (last.comparisons[name, NONE] for name in (last.kind, SIPS))
            applies[Doubt.WEAK_EFFECT] = any(g.fitted.high > MARGIN * g.chance for g in gains)
        elif winner != UNDECIDED:
            rival = last.exponent_survives if winner == DEPLETION else last.p_survives
            predicts = sips_lead.high < 0 if winner == DEPLETION else sips_lead.low > 0
            applies |= {
                Doubt.LEFT_OUT: not predicts,
                Doubt.RIVAL_SURVIVES: rival.is_clear,
                Doubt.CONFOUNDED: self.confounded,
            }
        return [doubt for doubt, holds in applies.items() if holds]

    @property
    def confident(self) -> bool:
        """Whether there is a winner, and nothing speaks against it."""
        return self.scaled.winner != UNDECIDED and not self.doubts


def hold_contest(
    x: np.ndarray,
    pm: np.ndarray,
    mm: np.ndarray,
    kind: str,
    resampler: Resampler,
    mapper: Callable = map,
) -> Outcome:
    """Set a kind of depletion against Sips's isotherm, on arrays × pairs that `can_compete`."""
    scales = neutral_scales(x, pm, mm, kind)[:, None]
    unscaled = _round(x, pm, mm, kind, resampler, mapper)
    scaled = _round(x, pm / scales, mm / scales, kind, resampler, mapper)
    joint = joint_model(kind)
    observed = np.stack([pm, mm], axis=-1) / scales[..., None]
    expected = scaled.scores.fits[joint].curves(joint).intensity(x)
    ratio = np.where(usable(observed), observed, np.nan) / expected
    residuals = shared_residuals(x, ratio, resampler.probesets)
    return Outcome(unscaled, scaled, residuals, is_confounded(x))


def _round(
    x: np.ndarray, pm: np.ndarray, mm: np.ndarray, kind: str, resampler: Resampler, mapper: Callable
) -> Round:
    joint = joint_model(kind)
    directions = {NONE: 0, kind: 1, STEEP: 1, FLAT: 1, SIPS: 2, joint: 3}
    matches = [(name, NONE) for name in (kind, STEEP, FLAT, SIPS)]
    matches += [(kind, STEEP), (kind, FLAT), (SIPS, kind), (joint, SIPS), (joint, kind)]
    scores = score(pool(x, pm, mm), list(directions), mapper)
    residual_df = scores.fits[NONE].residual_df - 1

    def compare(model: str, opponent: str) -> Comparison:
        # Each pair has a dispersion of its own, so a noisy pair counts no more than a quiet one.
        fitted, left_out = (
            resampler.mean(residual_df * np.log(deviance[opponent] / deviance[model]))
            for deviance in (scores.deviance, scores.left_out)
        )
        return Comparison((directions[model] - directions[opponent]) / 2, fitted, left_out)

    depleted, sips = scores.fits[kind], scores.fits[SIPS]
    agreements = {
        P: agreement(np.where(depleted.physical, depleted.p, np.nan), resampler),
        EXPONENT: agreement(np.where(sips.physical, sips.exponent, np.nan), resampler),
    }
    return Round(kind, scores, {match: compare(*match) for match in matches}, agreements)
