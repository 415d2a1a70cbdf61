"""One model's fits, as the table that ``varm`` holds."""

import numpy as np
import pandas as pd

from .. import physics
from ..estimation.spikes.isotherm_fit import false_discovery_rate
from ..estimation.spikes.models import EXPONENT, REGISTRY
from ..estimation.spikes.pair_fits import FitStatus, PairFits
from ..slots import FitColumn


def fit_table(fits: PairFits, model: str, spiked: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """Lay out the fits of the spiked pairs in a table of all pairs."""
    physical, has_exponent = fits.physical, EXPONENT in REGISTRY[model].bounds
    if has_exponent:  # The slope of such a curve at 0 pM is 0 or infinite.
        K_eff = np.full(fits.K.shape, np.nan)
    else:
        K_eff = physics.effective_K(fits.K, fits.p[:, None], model=model)
    bends = physics.has_inflection(fits.K[:, 0], fits.K[:, 1], fits.p)
    columns = {
        FitColumn.STATUS: fits.status,
        FitColumn.PHYSICAL: physical,
    }
    for feature in (0, 1):
        for names, values in ((FitColumn.A, fits.A), (FitColumn.B, fits.B), (FitColumn.K, fits.K)):
            columns[names[feature]] = values[:, feature]
    columns |= {
        FitColumn.P: fits.p,
        FitColumn.DEVIANCE: fits.deviance,
        FitColumn.P_VALUE: fits.p_value,
        FitColumn.FDR: false_discovery_rate(fits.p_value),
        FitColumn.N_POINTS: fits.n_points,
        FitColumn.RESIDUAL_DF: fits.residual_df,
        FitColumn.P_LOW: fits.p_low,
        FitColumn.P_HIGH: fits.p_high,
        FitColumn.P_SE: fits.p_se,
    }
    for names, values in (
        (FitColumn.A_SE, fits.A_se),
        (FitColumn.B_SE, fits.B_se),
        (FitColumn.K_SE, fits.K_se),
        (FitColumn.K_LOW, fits.K_low),
        (FitColumn.K_EFF, K_eff),
        (FitColumn.SLOPE, fits.B * K_eff),
    ):
        columns |= dict(zip(names, values.T, strict=True))
    columns[FitColumn.INFLECTION] = bends & physical & (model == "global")
    if has_exponent:
        columns |= {
            FitColumn.EXPONENT: fits.exponent,
            FitColumn.EXPONENT_LOW: fits.exponent_low,
            FitColumn.EXPONENT_HIGH: fits.exponent_high,
            FitColumn.EXPONENT_SE: fits.exponent_se,
        }
    for name, values in columns.items():
        blank = FitStatus.ALL.index(FitStatus.NOT_SPIKED) if name == FitColumn.STATUS else 0
        columns[name] = np.full(
            len(index), np.nan if values.dtype == float else blank, values.dtype
        )
        columns[name][spiked] = values
    statuses = pd.Index(FitStatus.ALL, dtype=object)
    columns[FitColumn.STATUS] = pd.Categorical.from_codes(columns[FitColumn.STATUS], statuses)
    table = pd.DataFrame(columns, index=index, copy=False)
    return table.set_axis(table.columns.astype(object), axis=1)
