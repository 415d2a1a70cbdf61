"""The hook of one array, or those of many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import Quality
from . import style
from .charts.chart import draw, shortened
from .charts.hooks import check_hooks, hook_chart, hooks_by_array, overlay_chart
from .charts.rows import overlay_rows, row_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def hook(
    adata: AnnData,
    array: str | int | None = None,
    *,
    highlight: str | Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Plot the hook: Δ = log₁₀ PM − log₁₀ MM against Σ, their mean.

    One array shows its raw hook, the hook corrected for the probes' sequences, the fitted
    theoretical hook, and the break below which probesets are absent. Several arrays show their
    corrected hooks over each other.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate` or `affychem.pp.raw_hook`.
    array
        Name or position of one array. By default all are drawn, or an even sample of 600.
    highlight
        Arrays to pick out in colour when several are drawn.
    ax
        Where to draw. By default, in a new figure.

    References
    ----------
    Binder and Preibisch (2008). "Hook"-calibration of GeneChip-microarrays: theory and algorithm.
    *Algorithms Mol. Biol.* 3, 12.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_arrays(2, 2000)
    >>> ac.tl.calibrate(adata)
    >>> ax = ac.pl.hook(adata, "simulated_1")
    """
    rows, highlight = overlay_rows(adata, highlight)
    check_hooks(adata)
    if array is None and len(rows) > 1:
        hooks = hooks_by_array(adata, rows)
        if not hooks:
            raise InputError("None of these arrays has a hook. Their flags in obs say why.")
        kind = "Corrected" if any("corrected" in curves for curves in hooks.values()) else "Raw"
        chart = overlay_chart(hooks, list(adata.obs_names[rows]), highlight)
        return draw(chart, style.titled(f"{kind} hooks", adata), ax)
    row = row_of(adata, array)
    name, figures = adata.obs_names[row], container.in_memory(adata.obs).iloc[row]
    curves = hooks_by_array(adata, np.array([row])).get(name)
    if curves is None:
        raise InputError(f"Array {name!r} has no hook: {figures.get(Quality.FLAGS, 'no signal')}.")
    return draw(hook_chart(curves, figures), style.titled(shortened(name), adata), ax)
