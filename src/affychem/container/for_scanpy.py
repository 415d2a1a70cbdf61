"""``raw`` and ``uns["log1p"]``: expression restated for scanpy, whose tests expect log1p values."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ..slots import Expression, Uns

_LOG2_FM_PER_PM = float(np.log2(1000))


def log1p_values(log2: np.ndarray, *, in_pM: bool) -> np.ndarray:
    """Return log₂(1 + fM) for log₂ pM, and log₂(1 + intensity) for log₂ intensity."""
    return np.log2(1 + np.exp2(log2 + _LOG2_FM_PER_PM * in_pM))


def log1p_record() -> dict[str, dict[str, int]]:
    """Return the entry of ``uns`` by which scanpy undoes the logarithms in base 2."""
    return {Uns.LOG1P: {"base": 2}}


def restate(expr: AnnData) -> None:
    """Give new expression, with log₂ values in ``X``, the slots that scanpy reads."""
    values = log1p_values(expr.X, in_pM=Expression.CONCENTRATION in expr.layers)
    expr.raw = AnnData(values, var=expr.var.copy())
    expr.uns.update(log1p_record())


def is_restated(expr: AnnData) -> bool:
    """Say whether ``raw`` is that of `restate`, and so holds nothing that ``X`` does not."""
    return Uns.ROOT in expr.uns and (
        Uns.LOG1P in expr.uns or Expression.CONCENTRATION in expr.layers
    )


def raw_columns(expr: AnnData) -> np.ndarray | None:
    """Return each probeset's column in ``raw``, which keeps those that ``expr`` has dropped."""
    if expr.raw is None:
        return None
    names = pd.Index(expr.raw.var_names)
    if names.is_unique and (found := names.get_indexer(expr.var_names)).min(initial=0) >= 0:
        return found
    return np.arange(expr.n_vars) if len(names) == expr.n_vars else None
