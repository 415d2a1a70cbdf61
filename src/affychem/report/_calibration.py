"""The report on a calibration."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, get
from ..errors import InputError
from ..estimation.arrays.flags import FLAGS, REFUSALS
from ..estimation.arrays.outliers import FEWEST_TO_COMPARE
from ..pl.charts.chart import shortened
from ..pl.charts.chip import has_cells
from ..pl.charts.controls import controls_chart
from ..pl.charts.hooks import hooks_by_array, overlay_chart
from ..pl.charts.rows import MAX_LINES, curves_of, spread_rows
from ..slots import Expression, Quality, Scale, Uns, Var
from . import _calibration_charts as charts
from ._page import write_page
from ._quality import Review
from ._surfaces import Surfaces
from ._svg import drawing

_MAX_NAMED = 8
_ALL_IN_DETAIL = 12
_USUAL_IN_DETAIL = 3
_FEWEST_FOR_TRENDS = 10


def write_calibration_report(
    adata: AnnData, path: str | PathLike[str], *, n_jobs: int | None = None
) -> pd.Series:
    """Write a self-contained HTML page on a calibration and the quality of its arrays.

    An array *stands out* if a quality figure lies more than five robust standard deviations
    from the study's median, if it has a flag that most arrays lack, or if a blemish covers more
    than 1% of its image. Comparing needs three calibrated arrays.

    Every array's quality figures are compared. Of more than 600 arrays, the page lists, draws
    and searches for blemishes the refused and the odd ones first, and an even sample of the rest.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate`. Of a study on disk, only the arrays shown are read.
    path
        The file to write.
    n_jobs
        Threads that read and draw the arrays' images. By default, one for each core.

    Returns
    -------
    For each array that stands out, why.
    """
    if not isinstance(adata, AnnData) or Expression.CONCENTRATION not in adata.obsm:
        raise InputError("The report needs arrays of probe pairs, after affychem.tl.calibrate.")
    review = Review(get.quality(adata))
    shown = _rows_to_show(review)
    surfaces = Surfaces(adata, shown[~review.refused[shown]]) if has_cells(adata) else None
    survey = surfaces.survey(shown.tolist(), n_jobs) if surfaces else {}
    review.note_blemishes({row: share for row, (_, share) in survey.items()})

    reasons = review.reasons()
    odd, refused = np.array(list(reasons), int), np.flatnonzero(review.refused)
    order = pd.unique(np.concatenate([odd, refused, shown]))
    order = order[np.isin(order, shown)]
    hooks = hooks_by_array(adata, shown)
    sketches = charts.HookSketches(hooks)
    arrays = {row: _describe(review, row, reasons.get(row, "")) for row in order.tolist()}
    for row, array in arrays.items():
        array["thumbnail"] = survey[row][0] if survey else ""
        array["sketch"] = sketches.polylines(array["name"])
    detailed = _rows_in_detail(review, order, odd)
    profiles = get.profiles(curves_of(adata, detailed))
    for row in detailed:
        name = review.names[row]
        own = profiles[profiles["array"] == name]
        arrays[row]["charts"] = charts.detail(hooks.get(name), adata.obs.iloc[row], own)
        arrays[row]["picture"] = surfaces.picture(row) if surfaces else None
        arrays[row]["detailed"] = True

    highlight = [array["name"] for array in arrays.values() if array["reasons"]]
    overlay = overlay_chart(hooks, list(review.names[shown]), highlight)
    controls = controls_chart(adata, shown, highlight)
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
        hooks=drawing(overlay, 460, 270) if hooks else None,
        controls=drawing(controls, 460, 270) if controls else None,
        trends=charts.trends(review, shown) if adata.n_obs >= _FEWEST_FOR_TRENDS else [],
        surfaces=surfaces,
        sketches=sketches,
    )
    return pd.Series(list(reasons.values()), index=review.names[odd], dtype=object)


def _rows_to_show(review: Review) -> np.ndarray:
    share = MAX_LINES // 4
    first = np.union1d(review.odd_rows()[:share], np.flatnonzero(review.refused)[:share])
    rest = np.setdiff1d(np.arange(len(review.names)), first)
    return np.union1d(first, rest[spread_rows(len(rest), MAX_LINES - len(first))])


def _rows_in_detail(review: Review, order: np.ndarray, odd: np.ndarray) -> list[int]:
    if len(order) <= _ALL_IN_DETAIL:
        return order.tolist()
    is_odd, is_refused = np.isin(order, odd), review.refused[order]
    usual = order[~is_odd & ~is_refused]
    usual = usual[spread_rows(len(usual), _USUAL_IN_DETAIL)]
    chosen = [order[is_odd][:_MAX_NAMED], order[is_refused][: _MAX_NAMED // 2], usual]
    return np.concatenate(chosen).tolist()


def _describe(review: Review, row: int, reasons: str) -> dict[str, Any]:
    flags = review.flags[row]
    return {
        "number": row + 1,
        "name": review.names[row],
        "short_name": shortened(review.names[row], 22),
        "refused": review.refused[row],
        "flags": flags,
        "explanation": " ".join(
            FLAGS.get(flag, "") for flag in flags.split(", ") if flag in REFUSALS
        ),
        "reasons": reasons,
        "cells": [(f.text(v[row]), review.departs[f][row]) for f, v in review.values.items()],
        "detailed": False,
    }


def _flag_notes(review: Review) -> list[dict[str, Any]]:
    # A few refusals are explained one by one, at the top of the page.
    explained = REFUSALS if review.refused.sum() <= _MAX_NAMED else {}
    return [
        {
            "name": flag,
            "meaning": FLAGS.get(flag, "").replace("`", ""),
            "count": len(rows),
            "arrays": list(review.names[rows[:_MAX_NAMED]]),
        }
        for flag, rows in review.flagged.items()
        if flag not in explained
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
        "pooled": Quality.STUDY_SCALE in calibrated
        and calibrated[Quality.STUDY_SCALE].notna().any(),
        "K": scale[Scale.K],
        "p": scale[Scale.P],
        "origin": scale[Scale.ORIGIN],
        "borrowed": bool(scale[Scale.BORROWED]),
    }
