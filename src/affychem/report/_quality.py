"""The quality figures as the report words them, and the arrays that stand out."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..estimation.arrays.outliers import usual_range
from ..slots import Quality, Status

_LEAST_BLEMISH = 0.01


class QualityFigure(NamedTuple):
    """A column of the quality table.

    ``least_sd`` is about how much good arrays of one study differ. ``published`` is the range
    that the hook method's authors give for good arrays.
    """

    key: str
    label: str
    meaning: str
    least_sd: float
    format: str = ".2f"
    published: str = ""
    low_is_fine: bool = False
    is_factor: bool = False

    def limits(self, values: np.ndarray) -> np.ndarray:
        """Return the lowest usual value, the median and the highest. Factors compare as logs."""
        if self.is_factor:
            return np.exp(usual_range(np.log(values), self.least_sd))
        return np.array(usual_range(values, self.least_sd))

    def text(self, value: float) -> str:
        """Format a value."""
        return format(value, self.format).replace("-", "−") if np.isfinite(value) else "–"


FIGURES = (
    QualityFigure(
        Quality.PRESENT_SHARE, "Present", "share of probesets called present", 0.03, ".0%"
    ),
    QualityFigure(
        Quality.LOG_BACKGROUND,
        "log₁₀ background",
        "optical background (log₁₀)",
        0.07,
        published="1.4–2.0",
    ),
    QualityFigure(Quality.SIGMA_0, "Σ₀", "non-specific signal Σ₀ (log₁₀)", 0.08),
    QualityFigure(
        Quality.LOG_M,
        "log₁₀\N{NO-BREAK SPACE}M",
        "saturation intensity M (log₁₀)",
        0.08,
        published="4.0–4.9",
    ),
    QualityFigure(Quality.ALPHA, "α", "hook height α (PM/MM gain)", 0.04, published="0.8–1.1"),
    QualityFigure(Quality.BETA, "β", "hook width β (decades of range)", 0.09, published="2.2–3.2"),
    QualityFigure(Quality.DELTA_0, "Δ₀", "non-specific PM/MM gain Δ₀", 0.02, published="0–0.15"),
    QualityFigure(
        Quality.NONSPECIFIC_SD, "N spread", "spread of the non-specific signal (log₁₀)", 0.02
    ),
    QualityFigure(
        Quality.HOOK_RMSE, "Hook misfit", "misfit of the hook", 0.008, ".3f", low_is_fine=True
    ),
    QualityFigure(
        Quality.STUDY_SCALE, "Scale", "signal relative to the study's", 0.15, is_factor=True
    ),
    QualityFigure(
        Quality.STUDY_RESIDUAL,
        "Study misfit",
        "disagreement with the other arrays' probe pattern",
        0.02,
        low_is_fine=True,
    ),
    QualityFigure(
        Quality.MASKED_SHARE, "Masked", "share of masked cells", 0.004, ".1%", low_is_fine=True
    ),
    QualityFigure(
        Quality.CLIPPED_SHARE,
        "Clipped",
        "share of cells at the scanner's limit",
        0.002,
        ".2%",
        low_is_fine=True,
    ),
)


class Review:
    """Compares the arrays with each other. Arrays are known by their rows."""

    def __init__(self, quality: pd.DataFrame) -> None:
        self.names = quality.index
        self.refused = (quality[Quality.STATUS] == Status.REFUSED).to_numpy()
        self.flags = quality[Quality.FLAGS].astype(object).fillna("").to_numpy()
        columns = {f: quality[f.key].to_numpy(float) for f in FIGURES if f.key in quality}
        self.values = {f: values for f, values in columns.items() if np.isfinite(values).any()}
        self.ranges = {f: f.limits(v[~self.refused]) for f, v in self.values.items()}
        self.departs = {figure: self._departs(figure) for figure in self.values}
        self.flagged = self._rows_by_flag()
        self.blemishes: dict[int, float] = {}

    def note_blemishes(self, shares: dict[int, float]) -> None:
        """Take in how much of each array's image is blemished."""
        self.blemishes = {
            row: share
            for row, share in shares.items()
            if share > _LEAST_BLEMISH and not self.refused[row]
        }

    def _departs(self, figure: QualityFigure) -> np.ndarray:
        values, (low, _, high) = self.values[figure], self.ranges[figure]
        return ~self.refused & ((values > high) | ((values < low) & (not figure.low_is_fine)))

    def _rows_by_flag(self) -> dict[str, np.ndarray]:
        rows = defaultdict(list)
        for row in np.flatnonzero(self.flags != ""):
            for flag in self.flags[row].split(", "):
                rows[flag].append(row)
        return {flag: np.array(found) for flag, found in rows.items()}

    def _rare_flags(self) -> dict[str, np.ndarray]:
        """Return the flags that set a calibrated array apart, since most of them lack it."""
        calibrated = {flag: rows[~self.refused[rows]] for flag, rows in self.flagged.items()}
        half = (~self.refused).sum() / 2
        return {flag: rows for flag, rows in calibrated.items() if len(rows) < half}

    def odd_rows(self) -> np.ndarray:
        """Return the calibrated arrays that stand out, those with the most reasons first."""
        counts = sum(self.departs.values(), np.zeros(len(self.names), int))
        for rows in (*self._rare_flags().values(), np.array(list(self.blemishes), int)):
            counts[rows] += 1
        return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]

    def reasons(self) -> dict[int, str]:
        """Return why each odd array stands out, in the order of `odd_rows`."""
        reasons: dict[int, list[str]] = {row: [] for row in self.odd_rows().tolist()}
        for row, share in self.blemishes.items():
            reasons[row].append(f"a blemish covers {share:.1%} of its image")
        for figure, departs in self.departs.items():
            typical = figure.text(self.ranges[figure][1])
            for row in np.flatnonzero(departs).tolist():
                own = figure.text(self.values[figure][row])
                reasons[row].append(f"its {figure.meaning} is {own} against a typical {typical}")
        for flag, rows in self._rare_flags().items():
            for row in rows:
                reasons[row].append(f"it has the flag {flag}")
        return {row: "; ".join(found) for row, found in reasons.items()}
