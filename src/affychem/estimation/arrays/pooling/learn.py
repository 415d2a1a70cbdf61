"""What the arrays of a study teach about their probes, and their common scale.

All is learnt from a sample of bounded size, so the cost does not grow with the study, and any
array can then be estimated by itself. Logs are natural.
"""

import hashlib
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.parallel import count_jobs, map_in_threads
from ..chip import Chip
from ..hook.binding import (
    T_SCALE,
    Errors,
    Strengths,
    floor_of,
    log_nonspecific,
    log_signal,
    log_specific,
    lone_errors,
    lone_strengths,
    strengths,
)
from ..hook.fit import HookFit
from ..method import Float32, Intensities, Learning
from .alignment import align, rough_scale
from .pattern_kernels import N_SUMS, add_array, update_effects

SAMPLE_SIZE = 24
# The most that a steady probeset's ln t departs from its median, on average.
_STEADY_SPREAD = 0.4
# The residual that has half the weight, in each round of learning.
_REACHES = (10.0, 0.3)
# Pairs are learnt in parts of this size, which fit a cache and go to threads.
_PART_PAIRS = 16_000
# The share of the noise between arrays that a PM and its MM have in common.
_SHARED_NOISE = 0.15
# Damping halves at this level, and for a change in ln t of this size.
_MOST_DAMPING, _FAINT_FLOORS, _CLEAR_CHANGE = 0.6, 10.0, 2.0


class Pool(NamedTuple):
    """What a sample of arrays has taught.

    Attributes
    ----------
    pattern
        3 × 2 × pairs: what to add to an array's own ln N, and the study's ln S and ln K.
    uncertainty
        Probesets × `Errors`: what the sample has left unknown of the probes' effects.
    typical, expressed
        Each probeset's median ln t: on all arrays, and on those that call it present (NaN if few).
    steady
        The probesets that hardly differ between the arrays.
    floor
        The soft lower end of t, the same for all arrays.
    members
        A digest of the signal of each array of the sample.
    """

    pattern: Float32
    uncertainty: Float32
    typical: Float32
    expressed: Float32
    steady: NDArray[np.bool_]
    floor: float
    members: NDArray[np.uint8]

    @property
    def n_arrays(self) -> int:
        """The number of distinct arrays in the sample."""
        return len(self.members)


class Pooled(NamedTuple):
    """An array's strengths on the study's scale, its own scale, and the SD of its residuals."""

    strengths: Strengths
    log_scale: float
    residual: float


class _Member(NamedTuple):
    fit: HookFit
    signal: Float32
    log_n: NDArray[np.float16]
    lone: Strengths


def learn_pool(
    chip: Chip, arrays: Iterable[tuple[Intensities, HookFit]], n_jobs: int | None = None
) -> Learning | None:
    """Learn from the PM, MM and fit of some arrays, in any order. Copies of an array count once.

    Weak arrays would teach the others a wrong pattern, so they take part only if most are weak.
    With fewer than two arrays left there is nothing to learn, and the result is None.
    """

    def prepare(array: tuple[Intensities, HookFit]) -> tuple[bytes, _Member]:
        intensities, fit = array
        signal, log_n = log_signal(chip, intensities, fit), log_nonspecific(chip, fit)
        lone = lone_strengths(chip, signal, log_n, log_specific(chip, fit), fit)
        return _digest(signal), _Member(fit, signal, log_n.astype(np.float16), lone)

    stream, found, order = iter(arrays), dict[bytes, _Member](), []
    while batch := list(islice(stream, 2 * count_jobs(n_jobs))):
        if len(found) + len(batch) < 2:
            return None
        for digest, member in map_in_threads(prepare, batch, n_jobs=n_jobs):
            found[digest] = member
            order.append(digest)
    strong = {key: each for key, each in found.items() if "weak_signal" not in each.fit.flags}
    if 2 * len(strong) >= len(found):
        found = strong
    if len(found) < 2:
        return None
    # Sums in a fixed order give the same bits, whatever the order of the files.
    members = [found[digest] for digest in sorted(found)]
    floor = float(np.median([floor_of(member.fit) for member in members]))
    levels = _typical([member.lone for member in members], floor)
    digests = np.array([list(digest) for digest in sorted(found)], np.uint8)
    pattern, uncertainty = _learn_pattern(chip, members, n_jobs)
    pool = Pool(pattern, uncertainty, *levels, floor, digests)
    learnt = {name: np.asarray(values) for name, values in pool._asdict().items()}
    return Learning(learnt, [order.index(digest) for digest in found])


def _digest(signal: Float32) -> bytes:
    return hashlib.sha256(signal.data).digest()


def _typical(arrays: list[Strengths], floor: float) -> tuple[Float32, Float32, NDArray[np.bool_]]:
    log_t = np.array([array.log_t for array in arrays])
    present = np.array([array.present for array in arrays])
    # A probeset that is on in one tissue and off in another must not pass for a change of scale.
    present &= present.sum(axis=0) >= max(2, len(arrays) / 3)
    rough = _median(log_t, present)
    scales = np.array([rough_scale(array, rough) for array in arrays], np.float32)
    log_t -= (scales - np.median(scales))[:, None]
    typical = np.nan_to_num(_median(log_t, ~np.isnan(log_t)), nan=np.log(floor))
    spread = np.nan_to_num(np.abs(log_t - typical)).mean(axis=0)
    return (
        typical,
        _median(log_t, present),
        spread <= max(_STEADY_SPREAD, np.quantile(spread, 0.25)),
    )


def _median(values: Float32, chosen: NDArray[np.bool_]) -> Float32:
    """Return each column's median over the chosen rows, or NaN if there are none."""
    ordered, count = np.sort(np.where(chosen, values, np.nan), axis=0), chosen.sum(axis=0)
    return np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), 0).mean(axis=0)


def _learn_pattern(
    chip: Chip, members: list[_Member], n_jobs: int | None
) -> tuple[Float32, Float32]:
    """Find the most probable effects on each pair's N, S and M, given the arrays' own t."""
    fits = [member.fit for member in members]
    averaged = ("sensitivity_profiles", "alpha", "delta_0")
    average = HookFit(**{key: np.mean([getattr(f, key) for f in fits], 0) for key in averaged})
    log_s = log_specific(chip, average)
    prior = Errors(*np.mean([lone_errors(fit) for fit in fits], axis=0))
    precision = np.linalg.inv(_covariance(prior)).astype(np.float32)
    pattern = np.empty((3, 2, chip.n_pairs), np.float32)
    information = np.empty((2, chip.n_pairs), np.float32)
    strength = [np.exp(np.nan_to_num(member.lone.log_t)) for member in members]
    probeset = chip.per_pair(np.arange(chip.n_probesets))

    def learn(part: slice) -> None:
        effects = np.zeros((2, 3, len(probeset[part])), np.float32)
        n, s, m = effects.swapaxes(0, 1)
        for reach in _REACHES:
            sums = np.zeros((2, N_SUMS, n.shape[1]), np.float32)
            probes = np.exp([n, log_s[:, part] + s, log_s[:, part] + s - m])
            for member, t in zip(members, strength, strict=True):
                np.exp(n + member.log_n[:, part], out=probes[0])
                signal = np.ascontiguousarray(member.signal[:, part])
                add_array(t[probeset[part]], signal, probes, np.float32(reach), sums)
            update_effects(sums, precision, effects.reshape(6, -1))
        pattern[..., part] = n, log_s[:, part] + s, log_s[:, part] + s - m
        information[:, part] = sums[0, 0], sums[0, 2]

    parts = [slice(start, start + _PART_PAIRS) for start in range(0, chip.n_pairs, _PART_PAIRS)]
    list(map_in_threads(learn, parts, n_jobs=n_jobs))

    def unlearnt(variance: float, information: Float32) -> np.ndarray:
        return np.add.reduceat(1 / (1 + variance * information), chip.starts[:-1]) / chip.sizes

    of_n = Errors(n_var=prior.n_var, n_cov=prior.n_cov)
    of_s = Errors(s_var_pm=prior.s_var_pm, s_var_mm=prior.s_var_mm, s_cov=prior.s_cov)
    uncertainty = np.outer(unlearnt(prior.n_var, information[0]), of_n)
    uncertainty += np.outer(unlearnt(prior.s_var_pm, information[1]), of_s)
    return pattern, uncertainty.astype(np.float32)


def _covariance(e: Errors) -> np.ndarray:
    """Return the prior covariance of the effects on N, S and M of a PM, then of its MM."""

    def block(n: float, s: float, m: float) -> np.ndarray:
        return np.array([[n, e.ns_cov, 0], [e.ns_cov, s, 0], [0, 0, m]])

    pm, mm = (block(e.n_var, s_var, e.m_var) for s_var in (e.s_var_pm, e.s_var_mm))
    between = block(e.n_cov, e.s_cov, e.m_var / 2)
    return np.block([[pm, between], [between, mm]]) / T_SCALE + 1e-4 * np.eye(6)


def pooled_strengths(chip: Chip, signal: Float32, fit: HookFit, study: Pool) -> Pooled:
    """Estimate one array with the study's probe effects. Its present calls stay its own."""
    log_n = log_nonspecific(chip, fit)
    is_member = (study.members == list(_digest(signal))).all(axis=1).any()
    # An array of the sample has drawn the pattern towards itself, which shrinks its residuals.
    inflation = study.n_arrays / (study.n_arrays - 1) if is_member else 1.0
    lone = lone_strengths(chip, signal, log_n, log_specific(chip, fit), fit)
    logs = study.pattern.copy()
    logs[0] += log_n
    scale = rough_scale(lone, study.expressed)
    aligned = align(chip, signal, logs, lone.log_t, study.typical, study.steady, scale)
    n, s = inflation * aligned.n_var, inflation * aligned.s_var
    own, shared = 1 - _SHARED_NOISE, _SHARED_NOISE
    noise = Errors(
        own * n,
        shared * n,
        own * s,
        own * s,
        shared * s,
        shared * min(n, s),
        s / 2,
        shared * min(n, s),
    )
    near = np.array([lone.log_t - aligned.log_scale, 0.3 + 3 * lone.sd])
    errors = study.uncertainty + np.array(noise, np.float32)
    log_t, sd, _ = strengths(chip, aligned.signal, aligned.probes, errors, study.floor, near)
    kept = _share_kept(log_t - study.typical, np.exp(study.typical) / study.floor)
    log_t, sd = study.typical + kept * (log_t - study.typical), np.sqrt(kept) * sd
    residual = float(np.sqrt((n + s) / 2))
    return Pooled(Strengths(log_t, sd, lone.present), aligned.log_scale, residual)


def _share_kept(change: Float32, floors: np.ndarray) -> Float32:
    """Return how much is kept of a change from a typical level, which is given in floors.

    Near the detection limit the log of an estimate is mostly noise, so changes are damped. The
    damping is linear for all but clear changes: anything else unsettles limma's variance prior.
    """
    faint = 1 / (1 + floors / _FAINT_FLOORS)
    return 1 - _MOST_DAMPING * faint / (1 + (change / _CLEAR_CHANGE) ** 4)
