"""The known concentrations, by probeset."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import Layer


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
    container.check_pairs(adata)
    if Layer.CONCENTRATION not in adata.layers:
        raise InputError(
            f"These data hold no known concentrations: layers[{Layer.CONCENTRATION!r}] is missing."
        )
    codes, probesets = container.probeset_codes(adata)
    first_pairs = np.unique(codes, return_index=True)[1]
    values = np.asarray(adata.layers[Layer.CONCENTRATION][:, first_pairs], dtype=float)
    known = ~np.isnan(values).all(axis=0)
    return pd.DataFrame(values[:, known], index=adata.obs_names.copy(), columns=probesets[known])
