"""The fitted binding constants that can be set beside their probes' free energies."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import physics
from ..errors import InputError
from ..estimation.spikes.pair_fits import FitStatus
from ..physics.arguments import Duplex
from ..slots import FitColumn, Var, fit_key
from .fits import fitted_models, main_model

_MIN_PAIRS = 3


def energies_and_constants(
    adata: AnnData, model: str | None, duplex: Duplex, celsius: float
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return ΔG of the pairs that can be compared, and their K_pm by position and model."""
    wanted = ("none", main_model(adata, model))
    tables = {name: adata.varm[fit_key(name)] for name in fitted_models(adata) if name in wanted}
    if Var.SEQUENCE not in adata.var:
        raise InputError(
            f"Free energies need the probes' sequences in var[{Var.SEQUENCE!r}]. Add a 'sequence' "
            "column to the spike table, or read the CEL files with a probe table."
        )
    sound = np.all([table[FitColumn.STATUS] == FitStatus.OK for table in tables.values()], axis=0)
    energy = np.full(adata.n_vars, np.nan)
    sequences = adata.var[Var.SEQUENCE][sound]
    energy[sound] = physics.duplex_free_energy(sequences, duplex=duplex, celsius=celsius)
    known = np.isfinite(energy)
    if len(np.unique(energy[known])) < _MIN_PAIRS:
        raise InputError(
            f"A trend needs {_MIN_PAIRS} pairs that differ in free energy. Of the {sound.sum()} "
            f"pairs whose K is determined, {known.sum()} have a sequence."
        )
    constants = {name: table[FitColumn.K[0]].to_numpy() for name, table in tables.items()}
    return energy[known], pd.DataFrame(constants)[known]
