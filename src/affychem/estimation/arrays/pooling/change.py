"""The last step: quiet where nothing changes, and true size where something does.

An array measures a strength t with an error that is about constant near zero, so the logarithm
of a scarce probeset is mostly noise. Adding an offset c before taking the log evens that noise
out, but shrinks real changes. So the offset is kept only to the extent h that there is no
evidence of change. With m a probeset's usual t, and f(x) a soft positive part of x::

    reported t = f(m) f(t + h c) / f(m + h c),     h = 1 / (1 + (F / F₀)⁴ + (z² / z₀²)⁴)

F is the variance over the sample's arrays, and z² the array's own squared departure, each over
what is usual at that level. No group label takes part.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..method import Float32
from ..robust import column_medians, running_quantile
from .alignment import Measured

f32 = np.float32

# The offset c in standard errors of an absent probeset, and the least of it as a share of the
# typical probeset's. The soft positive part bends over so many standard errors.
_OFFSET, _LEAST_OFFSET, _SOFTNESS = 25.0, 0.5, 0.7
# F₀ for a large sample, and z₀². F₀ is higher for few arrays, whose variance is more uncertain.
_CLEAR_F, _FEW_ARRAYS, _CLEAR_Z2 = 6.5, 3.0, 80.0
# The usual variance is read off the quietest probesets, and is at most that of this SD in ln t
# plus so many standard errors. Otherwise a study in which much changes would hide its changes.
_QUIETEST, _WIDEST_LOG_SD, _WIDEST_IN_SD = 0.3, 0.25, 4.0
_QUIETEST_NORMAL = NormalDist().inv_cdf(_QUIETEST)
# Replicates differ by more than their probes' scatter suggests. This holds for a sample of one.
_USUAL_INFLATION = 1.5
# No value falls below this share of the width of the bend.
_LOWEST = 0.1
# Arrays within so many SDs of a probeset's lowest level count as being at that level.
_LOW_REACH = 3.0


class Changes(NamedTuple):
    """What a sample of arrays says of each probeset's level, and of how much it varies.

    Attributes
    ----------
    centre, offset, softness
        m, c, and the width of the bend in f.
    deficit
        What every t of a probeset is raised by, if its usual t would be negative.
    noise
        The usual SD of ln(t + c) between arrays.
    evidence
        (F / F₀)⁴.
    low, low_sd
        The level of the lowest arrays, and their noise.
    inflation
        The factor by which absent probesets differ more than their standard errors say.
    """

    centre: Float32
    offset: Float32
    softness: Float32
    deficit: Float32
    noise: Float32
    evidence: Float32
    low: Float32
    low_sd: Float32
    inflation: Float32


def learn_changes(sample: Sequence[Measured], blank_sd: Float32, floor: float) -> Changes:
    """Weigh each probeset's variation. ``blank_sd`` is its standard error at t = 0."""
    t = np.array([np.where(each.trust < 1, np.nan, each.t) for each in sample], f32)
    count = np.count_nonzero(~np.isnan(t), axis=0)
    median = np.nan_to_num(column_medians(t))
    t = np.where(np.isnan(t), median, t)
    centre = (median + t.mean(axis=0)) / 2
    deficit = np.maximum(-centre, 0)
    t, centre = t + deficit, centre + deficit
    sd = column_medians(np.array([each.sd for each in sample]))
    offset = f32(_OFFSET) * np.hypot(blank_sd, _LEAST_OFFSET * float(np.median(blank_sd)))
    softness = np.hypot(_SOFTNESS * blank_sd, f32(floor / 2))
    log_sd = sd / _lifted(centre, offset)
    inflation, noise, evidence = f32(_USUAL_INFLATION), _USUAL_INFLATION * log_sd, 0 * centre
    if (df := len(sample) - 1) > 0:
        variance = np.log(_lifted(t, offset)).var(axis=0) * len(sample) / np.maximum(count - 1, 1)
        level = centre / blank_sd
        usual = running_quantile(level, variance / log_sd**2, _QUIETEST) / _chi_square_quantile(df)
        usual = np.maximum(usual, 0.25)
        inflation = np.sqrt(np.median(usual[level <= np.quantile(level, 0.2)]))
        widest = np.hypot(_WIDEST_IN_SD * log_sd, _WIDEST_LOG_SD)
        noise = np.minimum(np.sqrt(usual) * log_sd, widest)
        disagreement = np.maximum(np.mean([_disagreement(each) for each in sample], axis=0), 1)
        evidence = _steep(variance / noise**2 / disagreement / (_CLEAR_F * (1 + _FEW_ARRAYS / df)))
    low_sd = inflation * blank_sd
    low = _lowest_level(t, low_sd)
    fields = centre, offset, softness, deficit, noise, evidence, low, low_sd, inflation
    return Changes(*(np.asarray(values, f32) for values in fields))


def report(found: Measured, changes: Changes) -> tuple[Float32, Float32]:
    """Return the t to report for one array, and the standard error of its natural logarithm."""
    centre, offset, softness, deficit, noise, evidence, low, low_sd, inflation = changes
    t = centre + found.trust * (found.t + deficit - centre)
    disagreement, array_noise = np.maximum(_disagreement(found), 1), float(np.median(found.misfit))
    departure = np.log(_lifted(t, offset) / _lifted(centre, offset)) / noise
    own = _steep(departure**2 / (disagreement * max(array_noise, 1) * _CLEAR_Z2))
    lift = offset / (1 + evidence + own)

    # Where a probeset is on in some arrays, those in which it is off get no offset. They are
    # drawn towards their common level instead, as far as the offset would have quietened them.
    quiet = _positive(low + lift, softness) / _positive(low + offset, softness)
    kept = quiet + (1 - quiet) * (1 - 1 / (1 + _steep((t - low) / (_LOW_REACH * low_sd))))
    t = low + kept * (t - low)

    value = _positive(t + lift, softness) * _positive(centre, softness)
    value /= _positive(centre + lift, softness)
    sd = found.sd * np.maximum(inflation, 1) * np.sqrt(array_noise * disagreement)
    return np.maximum(value, _LOWEST * softness), kept * sd / np.hypot(t + lift, 2 * softness)


def _positive(x: Float32, softness: Float32) -> Float32:
    """Return x where it is well above ``softness``, and a small positive number where not."""
    half = (np.abs(x) + np.hypot(x, 2 * softness)) / 2
    return np.where(x > 0, half, softness * softness / half)


def _lifted(t: Float32, offset: Float32) -> Float32:
    return np.maximum(t + offset, offset / 5)


def _steep(ratio: Float32) -> Float32:
    return np.square(np.square(np.minimum(np.abs(ratio), f32(1e6))))


def _disagreement(found: Measured) -> Float32:
    """Return how much more each probeset's probes disagree than is usual on this array."""
    return found.misfit / max(np.median(found.misfit), f32(0.01))


def _chi_square_quantile(df: int) -> float:
    """Return the `_QUIETEST` quantile of χ²/df, by Wilson and Hilferty's approximation."""
    return (1 - 2 / (9 * df) + _QUIETEST_NORMAL * (2 / (9 * df)) ** 0.5) ** 3


def _lowest_level(t: Float32, sd: Float32) -> Float32:
    level = t.min(axis=0)
    for _ in range(3):
        weight = 1 / (1 + _steep((t - level) / (_LOW_REACH * sd)))
        level = (weight * t).sum(axis=0) / weight.sum(axis=0)
    return level
