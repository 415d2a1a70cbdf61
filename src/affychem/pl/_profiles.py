"""How each base, at each position of a probe, changes its binding."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from anndata import AnnData

from .. import get
from ..errors import InputError
from . import style
from .charts.chart import draw, shortened
from .charts.hooks import check_hooks
from .charts.profiles import BINDINGS, profile_chart
from .charts.rows import curves_of, row_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def profiles(
    adata: AnnData,
    array: str | int | None = None,
    *,
    binding: Literal["nonspecific", "specific"] = "nonspecific",
    probe: Literal["PM", "MM"] = "PM",
    ax: Axes | None = None,
) -> Axes:
    """Plot an array's sensitivity profile: what a base adds to log intensity at each position.

    Parameters
    ----------
    adata
        Arrays with sequences, after `affychem.tl.calibrate`.
    array
        Name or position of the array. It may be left out if there is only one.
    binding
        ``"nonspecific"``, learnt from the absent probesets, or ``"specific"``, from bright ones.
    probe
        ``"PM"`` or ``"MM"``.
    ax
        Where to draw. By default, in a new figure.
    """
    if binding not in BINDINGS or probe not in ("PM", "MM"):
        raise InputError(
            f"There is no {binding!r} profile of {probe!r}. binding is 'nonspecific' or "
            "'specific', and probe is 'PM' or 'MM'."
        )
    row = row_of(adata, array)
    check_hooks(adata)
    name = adata.obs_names[row]
    chart = profile_chart(get.profiles(curves_of(adata, [row])), binding, probe)
    if chart is None:
        raise InputError(
            f"Array {name!r} has no {BINDINGS[binding]} profile. Profiles need probe sequences "
            "(the `probes` of affychem.read_cel) and an array that calibration did not refuse."
        )
    return draw(chart, style.titled(shortened(name), adata), ax)
