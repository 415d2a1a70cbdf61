"""Known concentrations by probeset, and estimates lined up with them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, get
from ..container.values import dense
from ..errors import InputError, warn
from ..slots import Expression, Layer


def known_concentration(adata: AnnData) -> pd.DataFrame:
    """Return the known concentrations of spiked or simulated targets.

    Parameters
    ----------
    adata
        Arrays × probe pairs, with ``layers["concentration"]``.

    Returns
    -------
    Arrays × probesets, in pM and NaN where unknown. A probeset that is known on no array is
    left out.
    """
    container.check_probes(adata)
    if Layer.CONCENTRATION not in adata.layers:
        raise InputError(
            f"These data hold no known concentrations: layers[{Layer.CONCENTRATION!r}] is missing."
        )
    codes, probesets = container.probeset_codes(adata)
    first_pairs = np.unique(codes, return_index=True)[1]
    values = dense(adata.layers[Layer.CONCENTRATION][:, first_pairs]).astype(float)
    known = ~np.isnan(values).all(axis=0)
    return pd.DataFrame(values[:, known], index=adata.obs_names.copy(), columns=probesets[known])


class Comparison(NamedTuple):
    """Log2 estimates of all probesets, and the nominal pM of some, on the same arrays."""

    estimates: pd.DataFrame
    known: pd.DataFrame
    present: np.ndarray | None

    def spikes(self) -> pd.DataFrame:
        """Return the nominal pM and the log2 estimate wherever the former is known."""
        nominal = self.known.to_numpy()
        estimate = self.estimates[self.known.columns].to_numpy()
        given = ~np.isnan(nominal)
        return pd.DataFrame({"nominal": nominal[given], "estimate": estimate[given]})


def compare_with_known(
    data: AnnData | pd.DataFrame, known: AnnData | pd.DataFrame | pd.Series | None
) -> Comparison:
    """Match estimates and nominal concentrations by the names of arrays and probesets."""
    if isinstance(data, AnnData) and container.is_probe_level(data):
        known = data if known is None else known
        data = get.expression(data)
    if known is None:
        raise InputError("Give the nominal pM as `known`, a DataFrame of arrays × probesets.")
    present = None
    if isinstance(data, AnnData) and Expression.PRESENT in data.layers:
        present = dense(data.layers[Expression.PRESENT]).astype(bool)
    estimates = log2_table(data)
    if isinstance(known, AnnData):
        known = known_concentration(known)
    elif isinstance(known, pd.Series):
        known = pd.DataFrame([known] * len(estimates), index=estimates.index)
    return Comparison(estimates, _aligned(_numeric_table(known, "`known`"), estimates), present)


def log2_table(data: AnnData | pd.DataFrame) -> pd.DataFrame:
    """Return the arrays × probesets of calibrated arrays, of expression, or of a table."""
    if isinstance(data, AnnData):
        data = get.expression(data) if container.is_probe_level(data) else data
        if data.X is None:
            raise InputError("This AnnData has no X, and so no estimates.")
        data = pd.DataFrame(dense(data.X), index=data.obs_names, columns=data.var_names)
    return _numeric_table(data, "The estimates")


def _numeric_table(table: pd.DataFrame, what: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{what} must be a DataFrame of arrays × probesets, not {type(table).__name__}."
        )
    for names in (table.index, table.columns):
        if names.has_duplicates:
            raise InputError(f"{what} must name {names[names.duplicated()][0]!r} only once.")
    try:
        return table.astype(float)
    except (TypeError, ValueError) as error:
        cause = f"{what} must hold only numbers, with the arrays' names as the index ({error})."
        raise InputError(cause) from error


def _aligned(known: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    if (known < 0).any(axis=None) or np.isinf(known).any(axis=None):
        raise InputError("`known` must hold concentrations in pM: finite and not negative.")
    for kind, theirs, ours in (
        ("array", known.index, estimates.index),
        ("probeset", known.columns, estimates.columns),
    ):
        if not theirs.isin(ours).any():
            raise InputError(
                f"No {kind} of `known` ({list(theirs[:3])}, …) is among those of the estimates "
                f"({list(ours[:3])}, …). Both must be arrays × probesets, with the same names."
            )
    for what, lost in (
        ("Arrays without known concentrations", estimates.index.difference(known.index)),
        ("Spiked probesets without estimates", known.columns.difference(estimates.columns)),
    ):
        if len(lost):
            names = ", ".join(map(str, lost[:5])) + (", …" if len(lost) > 5 else "")
            warn(f"{what} give no spikes to score: {names}")
    shared = known.loc[:, known.columns.isin(estimates.columns)]
    return shared.reindex(estimates.index).dropna(axis="columns", how="all")
