"""How each base, at each position of a probe, changes its binding."""

from typing import Literal

from anndata import AnnData
from matplotlib.axes import Axes

from .. import get
from ..errors import InputError
from . import _style
from ._arrays import row_of, shortened

_BASE_STYLES = {
    "A": {"color": _style.GREEN, "marker": "o"},
    "C": {"color": _style.BLUE, "marker": "s"},
    "G": {"color": _style.ORANGE, "marker": "^"},
    "T": {"color": _style.VERMILION, "marker": "v"},
}
_BINDINGS = {"nonspecific": "non-specific", "specific": "specific"}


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
    if binding not in _BINDINGS or probe not in ("PM", "MM"):
        raise InputError(
            f"There is no {binding!r} profile of {probe!r}. binding is 'nonspecific' or "
            "'specific', and probe is 'PM' or 'MM'."
        )
    row = row_of(adata, array)
    name = adata.obs_names[row]
    table = get.profiles(adata[[row]]).dropna()
    table = table[(table["binding"] == binding) & (table["probe"] == probe)]
    if table.empty:
        raise InputError(
            f"Array {name!r} has no {_BINDINGS[binding]} profile. Profiles need probe sequences "
            "(the `probes` of affychem.read_cel) and an array that calibration did not refuse."
        )
    ax = _style.axes_or_new(ax)
    ax.axhline(0, color=_style.GREY, lw=0.6)
    for base, style in _BASE_STYLES.items():
        terms = table[table["base"] == base]
        ax.plot(terms["position"], terms["effect"], label=base, lw=1.2, ms=3, **style)
    ax.margins(y=0.18)
    ax.legend(loc="upper center", ncols=4, frameon=False, fontsize="small", columnspacing=1)
    ax.set(
        xlabel="Position in the probe, bases from the 5′ end",
        ylabel=f"Effect on {_BINDINGS[binding]} {probe} signal, log₁₀",
        title=_style.titled(shortened(name), adata),
    )
    return ax
