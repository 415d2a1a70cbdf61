"""Making the AnnData of arrays × probes."""

from typing import Any

import pandas as pd
from anndata import AnnData

from ..slots import Kind, Layer, Uns
from ._facts import metadata
from ._tables import pair_table, plain_strings


def build(
    pm: Any,
    mm: Any,
    *,
    obs: pd.DataFrame,
    var: pd.DataFrame,
    concentration: Any = None,
    chip_type: str = "",
    chip_shape: tuple[int, int] | None = None,
    simulated: bool = False,
    kind: str = Kind.PROBES,
) -> AnnData:
    """Assemble the container from arrays × pairs matrices.

    ``obs`` is indexed by array name. ``var`` needs the probeset and probe columns, and gets its
    index from them. ``chip_shape`` is (rows, columns). ``mm`` is None for a chip without
    MM probes.
    """
    adata = AnnData(X=pm, obs=plain_strings(obs), var=pair_table(var))
    if mm is not None:
        adata.layers[Layer.MM] = mm
    if concentration is not None:
        adata.layers[Layer.CONCENTRATION] = concentration
    facts = metadata(adata)
    facts[Uns.KIND] = kind
    facts[Uns.CHIP_TYPE] = chip_type
    facts[Uns.SIMULATED] = simulated
    if chip_shape is not None:
        facts[Uns.CHIP_ROWS], facts[Uns.CHIP_COLUMNS] = map(int, chip_shape)
    return adata
