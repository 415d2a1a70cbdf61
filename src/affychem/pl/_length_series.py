"""A probe-length series and its fit."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .. import container, physics
from ..container.length_series import series_of
from ..estimation.spikes.length_series import Series, predict
from ..get import length_fits
from ..slots import LengthSeries
from . import style
from ._families import MM_LINE, MODEL_TITLES, PM_LINE, coloured, feature_keys, legend_beside

_MARKERS = ("x", "+")
_LEGEND_TITLE = "x (pM)"


class _Fit(NamedTuple):
    title: str
    intensities: Callable[..., np.ndarray]
    critical: float


def length_series(adata: AnnData, *, model: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot average PM and MM intensities against probe length, with the fit if there is one.

    Parameters
    ----------
    adata
        A length series, before or after `affychem.tl.fit_length_series`.
    model
        The fit to draw. By default, the one with the lowest deviance.
    ax
        Where to draw. By default, in a new figure.
    """
    series = series_of(adata)
    fit, lengths = _fit(adata, series, model), _fine_lengths(series)
    ax = style.axes_or_new(ax)
    for row, (x, colour) in enumerate(coloured(series.concentration, "The concentrations")):
        ax.plot([], [], color=colour, label=f"{x:g}")
        for feature, (line, marker) in enumerate(zip((PM_LINE, MM_LINE), _MARKERS, strict=True)):
            observed = np.exp(series.log_intensity[row, :, feature])
            ax.plot(series.length, observed, marker, color=colour, ms=5)
            if fit:
                ax.plot(lengths, fit.intensities([x], lengths)[0, :, feature], line, c=colour, lw=1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(yscale="log", xlabel="Probe length (bases)", ylabel="Average intensity (scanner units)")
    ax.set_title(style.titled(fit.title if fit else "Length series", adata))
    legend_beside(ax, _LEGEND_TITLE, feature_keys(_MARKERS))
    return ax


def length_hooks(adata: AnnData, *, model: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the hook that the lengths trace at each concentration, with the fit if there is one.

    The black hook is the fit's at the critical concentration, below which no probe saturates.

    Parameters
    ----------
    adata
        A length series, before or after `affychem.tl.fit_length_series`.
    model
        The fit to draw. By default, the one with the lowest deviance.
    ax
        Where to draw. By default, in a new figure.
    """
    series = series_of(adata)
    fit, lengths = _fit(adata, series, model), _fine_lengths(series)
    ax = style.axes_or_new(ax)
    for row, (x, colour) in enumerate(coloured(series.concentration, "The concentrations")):
        observed = physics.hook_coordinates(*np.exp(series.log_intensity[row]).T)
        ax.plot(*observed, "o", color=colour, ms=3.5, label=f"{x:g}")
        if fit:
            fitted = physics.hook_coordinates(*fit.intensities([x], lengths)[0].T)
            ax.plot(*fitted, color=colour, lw=1)
    if fit and fit.critical:
        span = np.ptp(lengths)
        far = np.linspace(lengths[0] - span, lengths[-1] + 2 * span, 600)
        critical = physics.hook_coordinates(*fit.intensities([fit.critical], far)[0].T)
        ax.plot(*critical, color=style.BLACK, lw=1.2, label=f"{fit.critical:.3g}, critical")
    ax.set(xlabel=style.SIGMA_LABEL, ylabel=style.DELTA_LABEL)
    ax.set_title(style.titled(fit.title if fit else "Length series", adata))
    legend_beside(ax, _LEGEND_TITLE)
    return ax


def _fit(adata: AnnData, series: Series, model: str | None) -> _Fit | None:
    settings = container.step_parameters(adata, LengthSeries.STEP)
    if settings is None and model is None:
        return None
    model = model or length_fits(adata)[LengthSeries.DEVIANCE].idxmin()[0]
    estimate = length_fits(adata, model)[LengthSeries.ESTIMATE]
    sharing = (settings or {})[LengthSeries.SHARING]
    n_features = 2 * len(series.length) if sharing == "all" else 2
    critical = physics.critical_concentration(estimate["p"], model=model, n_features=n_features)
    intensities = partial(predict, estimate, model=model, sharing=sharing, sharers=series.length)
    return _Fit(MODEL_TITLES[model], intensities, float(critical))


def _fine_lengths(series: Series) -> np.ndarray:
    return np.linspace(series.length.min(), series.length.max(), 200)
