"""What the methods that work in pM have in common, once each has read an array by itself."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.parallel import count_jobs, map_in_threads
from ....slots import ArrayImage, Expression, Quality
from ..chip import Chip
from ..method import Float32, Intensities, Learning, Learnt, Outputs
from .alignment import measure
from .change import report
from .learn import Taught, choose_members, learn
from .pool import Reading
from .response_kernels import residuals
from .surface import IMAGE_SIDE, Surface, survey

SAMPLE_SIZE = 24
_UNKNOWN_SE = 4.0
# The shares of an array that a blemish must cover to be flagged, and to make it damaged.
_BLEMISH, _DAMAGED = 0.02, 0.05
_FIGURES = (
    Quality.HOOK_LOG_M,
    Quality.PRESENT_SHARE,
    Quality.STUDY_SCALE,
    Quality.STUDY_RESIDUAL,
    Quality.BLEMISHED_SHARE,
)
_VALUES = Expression.CONCENTRATION, Expression.APPARENT, Expression.STANDARD_ERROR


class _Estimate(NamedTuple):
    """Each probeset's t with the SD of its log (NaN if it has no usable probe), and its call."""

    t: Float32
    log_sd: Float32
    present: NDArray[np.bool_]
    surface: Surface
    figures: dict[str, float]
    flags: tuple[str, ...]


@dataclass(frozen=True)
class PooledMethod(ABC):
    """A `affychem.estimation.arrays.method.Method` that turns strengths t = K x_eff into pM."""

    K: float
    p: float

    @abstractmethod
    def fit_array(self, chip: Chip, intensities: Intensities) -> Any:
        """Fit one array by itself. The fit has ``log_m``, ``strengths`` and ``measured``."""

    @abstractmethod
    def read(self, chip: Chip, intensities: Intensities, fit: Any) -> Reading:
        """Estimate the probesets of one array by itself, and keep that as ``fit.strengths``."""

    @abstractmethod
    def prior(self, chip: Chip, fits: list[Any]) -> tuple[Float32, np.ndarray]:
        """Return the ln S that some fits predict, and the covariance for `learn_pattern`."""

    @abstractmethod
    def bound_share(self, t: np.ndarray, fit: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the average probe's summed specific coverage at t, and its slope in ln t."""

    def sample_size(self, chip: Chip) -> int:
        """Return the most arrays to learn from."""
        return SAMPLE_SIZE

    def learn(
        self, chip: Chip, sample: Iterable[tuple[Intensities, Any]], n_jobs: int | None
    ) -> Learning | None:
        """Learn the probes, the common scale and what varies. Copies of an array count once."""

        def read(array: tuple[Intensities, Any]) -> tuple[bytes, Reading, Any]:
            reading = self.read(chip, *array)
            compact = reading._replace(log_n=reading.log_n.astype(np.float16))
            return hashlib.sha256(reading.signal.data).digest(), compact, array[1]

        stream, arrays = iter(sample), list[tuple[bytes, Reading, Any]]()
        while batch := list(islice(stream, 2 * count_jobs(n_jobs))):
            arrays += map_in_threads(read, batch, n_jobs=n_jobs)
        # Sums in a fixed order give the same bits, whatever the order of the files.
        first = {array[0]: position for position, array in reversed(list(enumerate(arrays)))}
        distinct = [first[digest] for digest in sorted(first)]
        if len(distinct) < 2:
            return None
        chosen, readings = choose_members(chip, [arrays[i][1] for i in distinct], _DAMAGED, n_jobs)
        members = [distinct[i] for i in chosen]
        own_t, fits = [arrays[i][1].log_t for i in members], [arrays[i][2] for i in members]
        arrays.clear()
        taught, measured = learn(chip, readings, *self.prior(chip, fits), n_jobs)
        for fit, log_t, reading, found in zip(fits, own_t, readings, measured, strict=True):
            # An array that learning has neither masked nor rescaled need not be measured again.
            fit.measured = found if reading.log_t is log_t else None
        return Learning(taught.as_arrays(), members)

    def quantify(
        self, chip: Chip, intensities: Intensities, fit: Any, learnt: Learnt | None
    ) -> Outputs:
        """Estimate one array's concentrations, by itself or with what a study has taught."""
        figures = dict.fromkeys(_FIGURES, np.nan) | {Quality.HOOK_LOG_M: fit.log_m}
        rows: dict[str, np.ndarray] = dict.fromkeys(
            _VALUES, np.full(chip.n_probesets, np.nan, np.float32)
        )
        rows[Expression.PRESENT] = np.zeros(chip.n_probesets, bool)
        rows[ArrayImage.RESIDUALS] = np.full(IMAGE_SIDE**2, np.nan, np.float32)
        if fit.refused:
            return Outputs(figures, rows)
        taught = None if learnt is None else Taught.from_arrays(learnt)
        found = self._estimate(chip, intensities, fit, taught)
        image, blemished = found.surface.image, found.surface.blemished(chip)
        cleared: tuple[str, ...] = ()
        if (share := float(blemished.mean())) > _DAMAGED:
            # So large a blemish has misled the array's own fit, and with it the present calls.
            spared = tuple(np.where(chip.scatter(blemished), np.nan, raw) for raw in intensities)
            if not (again := self.fit_array(chip, spared)).refused:
                cleared = tuple(flag for flag in fit.flags if flag not in again.flags)
                fit, found = again, self._estimate(chip, spared, again, taught)

        t = found.t.astype(float)
        apparent, (bound, growth) = t / self.K, self.bound_share(t, fit)
        concentration = apparent + self.p * bound
        error = found.log_sd * (apparent + self.p * growth) / concentration / np.log(2)
        values = concentration, apparent, np.fmin(error, _UNKNOWN_SE)
        rows |= {key: row.astype(np.float32) for key, row in zip(_VALUES, values, strict=True)}
        rows |= {Expression.PRESENT: found.present, ArrayImage.RESIDUALS: image}
        figures |= found.figures | {
            Quality.PRESENT_SHARE: float(found.present[chip.is_gene].mean()),
            Quality.BLEMISHED_SHARE: share,
        }
        spoilt = ("damaged",) if share > _DAMAGED else ("blemish",) * (share > _BLEMISH)
        return Outputs(figures, rows, found.flags + spoilt, cleared)

    def _estimate(
        self, chip: Chip, intensities: Intensities, fit: Any, taught: Taught | None
    ) -> _Estimate:
        if taught is None:
            reading = self.read(chip, intensities, fit)
            t = np.exp(np.nan_to_num(reading.log_t, nan=np.log(reading.floor)))
            log_s = self.prior(chip, [fit])[0]
            probes = np.exp(np.array([reading.log_n, log_s, log_s], np.float32))
            surface = survey(chip, residuals(chip.per_pair(t), reading.signal, probes))
            return _Estimate(t, reading.log_sd, reading.present, surface, {}, ())
        found = fit.measured or measure(chip, self.read(chip, intensities, fit), taught.pool)[0]
        t, log_sd = report(found, taught.changes)
        # What is not measured is the study's usual level, and the error must show that.
        log_sd = np.hypot(log_sd, (1 - found.trust) * np.float32(_UNKNOWN_SE))
        figures = {
            Quality.LOG_M: found.log_m / np.log(10),
            Quality.STUDY_SCALE: float(np.exp(found.log_scale - taught.usual.log_scale)),
            Quality.STUDY_RESIDUAL: found.surface.scatter / np.log(2),
        }
        flags = ("unlike_reference",) * taught.usual.is_unlike(found)
        present = fit.strengths.present & (found.trust > 0.5)
        return _Estimate(t, log_sd, present, found.surface, figures, flags)
