"""The concentrations as an AnnData of arrays × probesets."""

from copy import deepcopy

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError, warn
from ..slots import Expression, Kind, Quality, Status, Uns, Var
from ._calibration import in_memory, quality

MATRICES = (
    Expression.CONCENTRATION,
    Expression.APPARENT,
    Expression.STANDARD_ERROR,
    Expression.PRESENT,
)


def expression(adata: AnnData) -> AnnData:
    """Return the concentrations as a new AnnData of arrays × probesets, for scanpy or limma.

    Refused arrays are left out, with a warning, so every value is finite.

    Parameters
    ----------
    adata
        Arrays after `affychem.tl.calibrate`. If pairs have been dropped since, only the
        probesets that still have one are returned.

    Returns
    -------
    An AnnData with these slots:

    ``X``
        log₂ of the concentration in pM.
    ``layers["concentration_pM"]``, ``layers["apparent_pM"]``
        The concentration with and without the correction for depletion.
    ``layers["log2_se"]``
        The standard error of ``X``.
    ``layers["present"]``
        Whether there is evidence of specific binding.
    ``obs``, ``uns["affychem"]``
        Those of ``adata``: the sample sheet, the quality figures and the constants.
    ``var["n_pairs"]``
        The probe pairs that each probeset was estimated from.
    """
    refused = (quality(adata)[Quality.STATUS] == Status.REFUSED).to_numpy()
    container.check_format(adata)
    facts = dict(adata.uns.get(Uns.ROOT, {}))
    if Expression.CONCENTRATION in adata.layers:
        raise InputError("These data are already the result of affychem.get.expression.")
    if Expression.CONCENTRATION not in adata.obsm or Expression.PROBESETS not in facts:
        raise InputError(
            "These arrays have no concentrations, or have lost uns, as anndata.concat makes them "
            "do. Run affychem.tl.calibrate on them."
        )
    if refused.all():
        raise InputError("Every array was refused. affychem.get.quality(adata) says why.")
    if refused.any():
        names = ", ".join(adata.obs_names[refused][:5]) + ", …" * int(refused.sum() > 5)
        warn(f"Refused arrays are left out: {names}")
    obs, var = (in_memory(table) for table in (adata.obs, facts.pop(Expression.PROBESETS)))
    probesets = pd.Index(in_memory(adata.var[[Var.PROBESET]])[Var.PROBESET].unique()).astype(str)
    if len(new := probesets[~probesets.isin(var.index)]):
        raise InputError(
            f"The probeset {new[0]!r} was not there at calibration. Run affychem.tl.calibrate "
            "again, or rename probesets in the result of affychem.get.expression."
        )
    kept = var.index.isin(probesets)
    layers = {key: np.asarray(adata.obsm[key])[np.ix_(~refused, kept)] for key in MATRICES}
    return AnnData(
        X=np.log2(layers[Expression.CONCENTRATION]),
        obs=container.plain_strings(obs[~refused].copy()),
        var=container.plain_strings(var[kept].copy()),
        layers=layers,
        uns={Uns.ROOT: deepcopy(facts) | {Uns.KIND: Kind.EXPRESSION}},
    )
