"""The hybridisation controls of each array."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ... import container
from ...errors import InputError
from ...estimation.arrays.controls import NOMINAL_PM, find_controls
from ...slots import Expression
from .. import style
from .chart import Chart, Line, array_lines
from .rows import read_rows


def controls_chart(adata: AnnData, rows: np.ndarray, highlight: Sequence[str]) -> Chart | None:
    """Describe the controls of some arrays, if they have any."""
    levels = _control_levels(adata, rows).dropna(how="all")
    if levels.empty:
        return None
    nominal = np.array([NOMINAL_PM[name] for name in levels.columns])
    points = {
        name: np.column_stack([nominal, level])
        for name, level in zip(levels.index, levels.to_numpy(), strict=True)
    }
    mix = Line(np.column_stack([nominal, nominal]), style.BLACK, "standard mix", 0.8, "dotted")
    return Chart(
        [*array_lines(points, list(adata.obs_names[rows]), highlight, dots=4), mix],
        "Nominal concentration, pM",
        "Estimated concentration, pM",
        log=True,
        xticks={NOMINAL_PM[name]: f"{NOMINAL_PM[name]:g} ({name})" for name in levels.columns},
    )


def _control_levels(adata: AnnData, rows: np.ndarray) -> pd.DataFrame:
    """Return arrays × controls: the geometric mean in pM of each control's probesets."""
    if Expression.CONCENTRATION not in adata.obsm:
        raise InputError("Give arrays of probe pairs, after affychem.tl.calibrate.")
    found = find_controls(container.fact(adata, Expression.PROBESETS).index.tolist())
    if not found:
        return pd.DataFrame()
    columns = [column for positions in found.values() for column in positions]
    values = read_rows(adata.obsm[Expression.CONCENTRATION], rows, columns)
    logs = pd.DataFrame(np.log(values), index=adata.obs_names[rows], columns=columns)
    return pd.DataFrame({name: np.exp(logs[own].mean(axis=1)) for name, own in found.items()})
