"""Differential expression by limma."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError, warn
from ..slots import Expression, Var
from . import _session, _tables
from ._contrast import contrast_vector
from ._expression import check_expression
from ._formula import INTERCEPT, Design, listed, make_design


def limma(
    expr: AnnData,
    formula: str,
    contrast: str | Mapping[str, float] | Sequence[float] | None = None,
    *,
    weights: bool = False,
    trend: bool = True,
    robust: bool = False,
) -> pd.DataFrame:
    """Test every probeset with limma's ``lmFit``, ``eBayes`` and ``topTable``.

    Parameters
    ----------
    expr
        Log2 values, arrays × probesets, as from `affychem.get.expression`, `rma` or `mas5`.
        Missing and infinite values are left out. A probeset with too few left to estimate the
        contrast, as when a whole group is missing, gets NaN.
    formula
        A model over the columns of ``obs``, such as ``"~ batch + group"``. Text columns are
        factors. The reference is the first category, or for plain text the first in the alphabet,
        whatever its case. It may use R's formula operators and ``I``, ``as.factor``,
        ``as.numeric``, ``factor``, ``interaction``, ``log``, ``log10``, ``log2``, ``poly``,
        ``relevel``, ``scale`` and ``sqrt``, and no other code.
    contrast
        What to test: a coefficient (``"grouptreated"``), a weighted sum of coefficients or of
        levels (``"(a + b)/2 - control"``), a dict from such names to weights, or a weight for each
        coefficient. None tests every coefficient but the intercept, as ``topTable`` does: by t if
        there is one, and together by F if there are more. Under an interaction, levels are
        compared at the reference of the other term.
    weights
        Weigh each value by 1 / its squared standard error, from ``layers["log2_se"]``. This helps
        with technical replicates and with arrays of uneven quality. Where the samples of a group
        differ by more than the measurement error, it finds fewer true changes and more false ones.
    trend, robust
        Passed to ``eBayes``. ``robust`` needs the R package statmod.

    Returns
    -------
    limma's table for all probesets, indexed by probeset, with the lowest ``P.Value`` first. For a
    t test its columns are ``logFC``, ``AveExpr``, ``t``, ``P.Value``, ``adj.P.Val`` and ``B``. For
    an F test they are the coefficients, ``AveExpr``, ``F``, ``P.Value`` and ``adj.P.Val``.
    """
    check_expression(expr)
    if container.is_probe_level(expr):
        raise InputError(
            "This AnnData holds raw probe pairs, and limma needs expression. Run "
            "affychem.tl.calibrate, and pass the result of affychem.get.expression."
        )
    _session.require("limma", *["statmod"] * robust)
    design = make_design(formula, expr.obs)
    contrasts = _contrasts(contrast, design, formula)
    values = _tables.dense(expr.X).astype(float)
    values[np.isinf(values)] = np.nan
    # limma cannot fit a trend beside a probeset that has no value at all.
    tested = ~np.isnan(values).all(axis=0)
    table = _session.call(
        "top_table",
        x=values[:, tested],
        design=design.matrix.to_numpy().T,
        contrasts=contrasts.to_numpy(),
        weights=_precision(expr)[:, tested] if weights else None,
        trend=trend,
        robust=robust,
    )
    if len(contrasts) > 1:
        table.columns = [*contrasts.index, *table.columns[len(contrasts) :]]
    table = table.set_axis(expr.var_names[tested]).reindex(expr.var_names.rename(Var.PROBESET))
    return table.sort_values("P.Value", kind="stable")


def _contrasts(
    contrast: str | Mapping[str, float] | Sequence[float] | None, design: Design, formula: str
) -> pd.DataFrame:
    """Return a row of weights for each thing that is tested."""
    if contrast is not None:
        return pd.DataFrame([contrast_vector(contrast, design)])
    names = design.matrix.columns
    tested = pd.DataFrame(np.eye(len(names)), index=names)
    if len(names) == 1:
        return tested
    if INTERCEPT not in names:
        raise InputError(
            f"The formula {formula!r} has no intercept, so say what to compare: for example, "
            f"contrast='{names[1]} - {names[0]}'."
        )
    tested = tested.drop(index=INTERCEPT)
    if len(tested) > 1:
        warn(f"{listed(tested.index)} are tested together, by F. To test one, give `contrast`.")
    return tested


def _precision(expr: AnnData) -> np.ndarray:
    if Expression.STANDARD_ERROR not in expr.layers:
        raise InputError(
            f"Weights need layers[{Expression.STANDARD_ERROR!r}], which affychem.get.expression "
            "writes. For other data, pass weights=False."
        )
    error = _tables.dense(expr.layers[Expression.STANDARD_ERROR]).astype(float)
    if (error <= 0).any():
        raise InputError("Some standard errors are not above zero. Pass weights=False.")
    return error**-2
