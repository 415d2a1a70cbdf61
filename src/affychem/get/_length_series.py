"""The fits of a probe-length series."""

import pandas as pd
from anndata import AnnData

from .. import container
from ..container.fits import check_in_memory
from ..errors import InputError
from ..slots import LengthSeries


def length_fits(adata: AnnData, model: str | None = None) -> pd.DataFrame:
    """Return what `affychem.tl.fit_length_series` found.

    Parameters
    ----------
    adata
        A fitted length series.
    model
        One model, if not all.

    Returns
    -------
    A row for each model and parameter, indexed by both or, for one model, by parameter. The
    parameters are ``A``, ``B``, ``kappa_pm``, ``kappa_mm``, ``lambda`` and ``p``. The columns are
    ``estimate``, ``standard_error``, the interval's ``lower`` and ``upper`` ends, and the model's
    ``deviance`` and ``residual_df``.
    """
    container.check_pairs(adata)
    stored = container.fact(adata, LengthSeries.FITS)
    if stored is None:
        raise InputError("This length series has no fit. Run affychem.tl.fit_length_series first.")
    check_in_memory(stored)
    table = stored.set_index([LengthSeries.MODEL, LengthSeries.PARAMETER])
    if model is None:
        return table
    if model not in set(stored[LengthSeries.MODEL]):
        raise InputError(
            f"The model {model!r} was not fitted. Name it in affychem.tl.fit_length_series."
        )
    return table.xs(model)
