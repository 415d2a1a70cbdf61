"""affy's ProbeSet: one probeset on several arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from .. import container
from ..errors import InputError, warn
from ..slots import Kind, Var
from . import _session


def from_probeset(probeset: Any, *, concentration: ArrayLike | None = None) -> AnnData:
    """Make the container of arrays × probe pairs from affy's ``ProbeSet``.

    Parameters
    ----------
    probeset
        An rpy2 object, such as affy's ``SpikeIn``.
    concentration
        The known pM on each array. Without it, arrays that are all named by numbers, as in
        ``SpikeIn``, are taken to be named by their concentration, with a warning.

    Returns
    -------
    PM in ``X``, MM in ``layers["mm"]``, and any known pM in ``layers["concentration"]``.
    """
    _session.require("affy")
    parts = _session.call("probeset_parts", object=_session.from_user(probeset, "ProbeSet"))
    return probeset_from_parts(parts, concentration)


def probeset_from_parts(parts: Mapping[str, Any], concentration: ArrayLike | None) -> AnnData:
    """Assemble what ``probeset_parts`` in ``R/affybatch.R`` took apart."""
    pm, mm = np.array(parts["pm"], dtype=float), np.array(parts["mm"], dtype=float)
    if pm.shape != mm.shape:
        raise InputError("The pm and mm of this ProbeSet differ in size. affychem needs pairs.")
    n_arrays, n_pairs = pm.shape
    names = parts["arrays"]
    if names is None:
        names = [f"array{number}" for number in range(1, n_arrays + 1)]
    if concentration is None:
        concentration = _concentration_in(names)
    known = None
    if concentration is not None:
        known = np.repeat(_checked(concentration, n_arrays)[:, None], n_pairs, axis=1)
    name = next(iter(parts["name"]), None) or "probeset"
    var = pd.DataFrame({Var.PROBESET: name, Var.PROBE: np.arange(1, n_pairs + 1, dtype=np.int32)})
    obs = pd.DataFrame(index=_numbered_replicates(names))
    return container.build(pm, mm, obs=obs, var=var, concentration=known, kind=Kind.SPIKE_INS)


def _concentration_in(names: Any) -> np.ndarray | None:
    numbers = pd.to_numeric(pd.Series(names), errors="coerce").to_numpy(dtype=float)
    if not (numbers >= 0).all():
        return None
    message = "The arrays' names are taken as concentrations in pM. If not, give `concentration`."
    warn(message)
    return numbers


def _checked(concentration: ArrayLike, n_arrays: int) -> np.ndarray:
    values = np.asarray(concentration)
    numeric = values.dtype.kind in "iuf"
    if not numeric or values.shape != (n_arrays,) or ((values < 0) | np.isinf(values)).any():
        raise InputError(
            f"`concentration` needs {n_arrays} numbers, one for each array: pM, from 0 upwards."
        )
    return values.astype(float)


def _numbered_replicates(names: Any) -> pd.Index:
    """Tell apart the columns of a matrix, whose names may repeat."""
    series = pd.Series(names, dtype=object).astype(str)
    repeat = series.groupby(series).cumcount()
    return pd.Index(series.where(repeat == 0, series + "-" + repeat.astype(str)), dtype=object)
