"""The hook method as the driver runs it, with the correction for depletion."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ....slots import Expression, Quality
from ..chip import Chip
from ..method import Float32, Intensities, Learning, Learnt, Outputs
from ..pooling.learn import SAMPLE_SIZE, Pool, learn_pool, pooled_strengths
from .binding import floor_of, log_nonspecific, log_signal, log_specific, lone_strengths
from .fit import HookFit, fit_array

_UNKNOWN_SE = 4.0


@dataclass(frozen=True)
class HookMethod:
    """Concentrations from PM and MM probes. See `affychem.estimation.arrays.method.Method`."""

    name: ClassVar[str] = "hook"
    uses_mm: ClassVar[bool] = True
    K: float
    p: float

    def sample_size(self, chip: Chip) -> int:
        """Return the most arrays to learn from."""
        return SAMPLE_SIZE

    def fit_array(self, chip: Chip, intensities: Intensities) -> HookFit:
        """Fit one array's hook."""
        return fit_array(chip, intensities)

    def learn(
        self, chip: Chip, sample: Iterable[tuple[Intensities, HookFit]], n_jobs: int | None
    ) -> Learning | None:
        """Learn the probes' effects and the common scale."""
        return learn_pool(chip, sample, n_jobs)

    def quantify(
        self, chip: Chip, intensities: Intensities, fit: HookFit, learnt: Learnt | None
    ) -> Outputs:
        """Estimate one array's concentrations, by itself or with what a study has taught."""
        keys = Quality.PRESENT_SHARE, Quality.STUDY_SCALE, Quality.STUDY_RESIDUAL
        figures = dict.fromkeys(keys, np.nan)
        values = np.full((3, chip.n_probesets), np.nan, np.float32)
        present = np.zeros(chip.n_probesets, bool)
        if not fit.refused:
            signal = log_signal(chip, intensities, fit)
            if learnt is None:
                log_n, log_s = log_nonspecific(chip, fit), log_specific(chip, fit)
                found, usual = (
                    lone_strengths(chip, signal, log_n, log_s, fit),
                    np.log(floor_of(fit)),
                )
            else:
                pool = Pool(**learnt)._replace(floor=float(learnt["floor"]))  # type: ignore[arg-type]
                found, log_scale, residual = pooled_strengths(chip, signal, fit, pool)
                usual = pool.typical
                figures[Quality.STUDY_SCALE] = np.exp(log_scale)
                figures[Quality.STUDY_RESIDUAL] = residual / np.log(2)
            log_t, sd, present = found
            figures[Quality.PRESENT_SHARE] = float(present.mean())
            empty = np.isnan(log_t)
            t = np.exp(np.where(empty, usual, log_t), dtype=float)
            bound, growth = bound_share(t, fit)
            apparent = t / self.K
            concentration = apparent + self.p * bound
            error = sd * (apparent + self.p * growth) / concentration / np.log(2)
            values[:] = concentration, apparent, np.where(empty, _UNKNOWN_SE, error)
        names = Expression.CONCENTRATION, Expression.APPARENT, Expression.STANDARD_ERROR
        return Outputs(
            figures, dict(zip(names, values, strict=True)) | {Expression.PRESENT: present}
        )


def bound_share(t: np.ndarray, fit: HookFit) -> tuple[np.ndarray, np.ndarray]:
    """Return θ_S^PM + θ_S^MM of the array's average pair at strength t, and its slope in ln t."""
    mismatch = 10 ** -(fit.alpha + fit.delta_0)
    pm = t / (1 + 10**fit.log_x_n + t)
    mm = mismatch * t / (1 + 10 ** (fit.log_x_n - fit.delta_0) + mismatch * t)
    return pm + mm, pm * (1 - pm) + mm * (1 - mm)


def pair_values(
    chip: Chip, intensities: Intensities, fit: HookFit, *, K: float, p: float
) -> Float32:
    """Return 4 × pairs: the PM and MM coverages, and the apparent and corrected pM.

    Each pair is read by itself: θ = signal / M, and the PM's isotherm is solved for x_eff.
    """
    if fit.refused:
        return np.full((4, chip.n_pairs), np.nan, np.float32)
    coverage = np.minimum(np.exp(log_signal(chip, intensities, fit)), np.float32(0.99))
    n, s = np.exp(log_nonspecific(chip, fit)), np.exp(log_specific(chip, fit))
    t = np.maximum(coverage[0] / (1 - coverage[0]) - n[0], 0) / s[0]
    specific = t * s / (1 + n + t * s)
    return chip.scatter(np.array([*coverage, t / K, t / K + p * specific.sum(axis=0)], np.float32))
