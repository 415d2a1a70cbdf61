"""The report on a calibration."""

import math
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, get
from ..errors import InputError
from ..estimation.flags import FLAGS, REFUSALS
from ..estimation.outliers import FEWEST_TO_COMPARE, blemished_share
from ..pl._arrays import MAX_LINES, spread_rows
from ..pl._chip import ChipImages, centred, has_coordinates
from ..slots import Expression, Quality, Scale, Uns, Var
from . import _calibration_figures as figures
from ._page import write_page
from ._quality import Review
from ._thumbnails import SIDE, HookSketches, image_source

_MAX_NAMED = 8
_USUAL_IN_DETAIL = 6
_FEWEST_TO_PLOT = 10
_CELLS_IN_A_PIXEL = 30
_LEAST_BLEMISH = 0.01


def write_calibration_report(adata: AnnData, path: str | PathLike[str]) -> pd.Series:
    """Write a self-contained HTML page on a calibration and the quality of its arrays.

    An array *stands out* if a quality figure lies more than five robust standard deviations
    from the study's median, if it has a flag that most arrays lack, or if a blemish covers more
    than 1% of its image. Comparing needs three calibrated arrays.

    Every array's quality figures are compared. Of more than 600 arrays, the page lists, draws
    and searches for blemishes the refused and the odd ones first, and an even sample of the rest.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate`.
    path
        The file to write.

    Returns
    -------
    For each array that stands out, why.
    """
    container.check_pairs(adata)
    if Quality.STATUS not in adata.obs or Expression.CONCENTRATION not in adata.obsm:
        raise InputError("These arrays are not calibrated. Run affychem.tl.calibrate first.")
    review = Review(get.quality(adata))
    shown = _rows_to_show(review)
    surfaces = _Surfaces(adata, review, shown)
    reasons = {row: "; ".join(found) for row, found in review.reasons().items()}
    refused, odd = np.flatnonzero(review.refused), np.array(list(reasons), int)
    order = pd.unique(np.concatenate([odd, refused, shown]))
    order = order[np.isin(order, shown)]

    sample = adata[shown] if len(shown) < adata.n_obs else adata
    sketches = HookSketches(get.hooks(sample))
    arrays = {
        row: _describe(review, row, reasons.get(row, ""))
        | {"image": surfaces.thumbnails.get(row), "hook": sketches.polylines(review.names[row])}
        for row in order.tolist()
    }
    detailed = _rows_in_detail(review, order, odd)
    for row, image in zip(detailed, surfaces.large_images(detailed), strict=True):
        arrays[row]["detail"] = figures.detail(
            adata[[row]], image, surfaces.large_step, relative=surfaces.relative
        )
    overview, panels = figures.overview(sample, list(review.names[order[np.isin(order, odd)]]))
    write_page(
        "calibration.html",
        path,
        simulated=container.is_simulated(adata),
        study=_study_facts(adata, review),
        n_refused=len(refused),
        n_odd=len(odd),
        arrays=list(arrays.values()),
        max_named=_MAX_NAMED,
        flags=_flag_notes(review),
        columns=[(f, f.text(review.ranges[f][1])) for f in review.values],
        overview=overview,
        panels=panels,
        trends=figures.quality_figures(review) if adata.n_obs >= _FEWEST_TO_PLOT else "",
        relative=surfaces.relative,
        sketches=sketches,
        side=SIDE,
    )
    return pd.Series(list(reasons.values()), index=review.names[odd], dtype=object)


class _Surfaces:
    """The arrays' images. Making the small ones also finds the blemishes, for the review."""

    def __init__(self, adata: AnnData, review: Review, rows: np.ndarray) -> None:
        self.thumbnails: dict[int, str] = {}
        self.relative, self.large_step, self._large = False, 1, None
        if not has_coordinates(adata):
            return
        pixels = math.ceil(math.sqrt(2 * adata.n_vars / _CELLS_IN_A_PIXEL))
        small, self._large = (ChipImages(adata, min(limit, pixels)) for limit in (48, 120))
        self.large_step = self._large.step
        calibrated = rows[~review.refused[rows]]
        self.relative = len(calibrated) >= FEWEST_TO_COMPARE
        self._typical = small.typical(calibrated) if self.relative else None
        for row, values in zip(rows.tolist(), small.log2_intensities(rows), strict=True):
            image = small.image(self._compared(values))
            self.thumbnails[row] = image_source(image, relative=self.relative)
            if self.relative and not review.refused[row]:
                share = blemished_share(image)
                if share > _LEAST_BLEMISH:
                    review.blemishes[row] = share

    def _compared(self, values: np.ndarray) -> np.ndarray:
        return centred(values - self._typical) if self.relative else values

    def large_images(self, rows: list[int]) -> list[np.ndarray | None]:
        """Return a finer image of each row, or None if the data have no coordinates."""
        if self._large is None:
            return [None] * len(rows)
        return [self._large.image(self._compared(v)) for v in self._large.log2_intensities(rows)]


def _rows_to_show(review: Review) -> np.ndarray:
    share = MAX_LINES // 4
    first = np.union1d(review.odd_rows()[:share], np.flatnonzero(review.refused)[:share])
    rest = np.setdiff1d(np.arange(len(review.names)), first)
    return np.union1d(first, rest[spread_rows(len(rest), MAX_LINES - len(first))])


def _rows_in_detail(review: Review, order: np.ndarray, odd: np.ndarray) -> list[int]:
    is_odd, is_refused = np.isin(order, odd), review.refused[order]
    usual = order[~is_odd & ~is_refused]
    if len(usual) > _USUAL_IN_DETAIL:
        usual = usual[spread_rows(len(usual), _USUAL_IN_DETAIL // 2)]
    chosen = [order[is_odd][:_MAX_NAMED], order[is_refused][: _MAX_NAMED // 2], usual]
    return np.concatenate(chosen).tolist()


def _describe(review: Review, row: int, reasons: str) -> dict[str, Any]:
    flags = review.flags[row]
    return {
        "number": row + 1,
        "name": review.names[row],
        "refused": review.refused[row],
        "flags": flags,
        "explanation": " ".join(FLAGS.get(flag, "") for flag in flags.split(", ") if flag in REFUSALS),
        "reasons": reasons,
        "cells": [(f.text(v[row]), review.departs[f][row]) for f, v in review.values.items()],
        "detail": "",
    }


def _flag_notes(review: Review) -> list[dict[str, Any]]:
    return [
        {
            "name": flag,
            "meaning": FLAGS.get(flag, ""),
            "count": len(rows),
            "arrays": list(review.names[rows[:_MAX_NAMED]]),
        }
        for flag, rows in review.flagged.items()
    ]


def _study_facts(adata: AnnData, review: Review) -> dict[str, Any]:
    scale = container.fact(adata, Scale.KEY)
    calibrated = adata.obs[~review.refused]
    return {
        "chip_type": container.fact(adata, Uns.CHIP_TYPE, ""),
        "n_arrays": adata.n_obs,
        "n_calibrated": len(calibrated),
        "compared": len(calibrated) >= FEWEST_TO_COMPARE,
        "n_probesets": adata.obsm[Expression.CONCENTRATION].shape[1],
        "n_pairs": adata.n_vars,
        "has_sequences": Var.SEQUENCE in adata.var,
        "present": calibrated[Quality.PRESENT_SHARE].median() if len(calibrated) else np.nan,
        "pooled": Quality.STUDY_SCALE in calibrated and calibrated[Quality.STUDY_SCALE].notna().any(),
        "K": scale[Scale.K],
        "p": scale[Scale.P],
        "origin": scale[Scale.ORIGIN],
        "borrowed": bool(scale[Scale.BORROWED]),
    }
