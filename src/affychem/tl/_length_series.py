"""The fit of a probe-length series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, physics
from ..container.length_series import series_of
from ..errors import InputError, warn
from ..estimation.spikes.length_series import PARAMETERS, Series, SeriesFit, Sharing, fit_series
from ..physics.arguments import check_model
from ..slots import LengthSeries
from ._fit_isotherms import doubt_about_scale


def fit_length_series(
    adata: AnnData,
    *,
    models: str | Sequence[str] = physics.MODELS,
    sharing: Sharing = "pair",
    level: float = 0.95,
    copy: bool = False,
) -> AnnData | None:
    """Fit one model to all lengths and concentrations, by least squares on the average logs.

    ::

        I = A + B K z / (1 + K z)        K = κ exp(λ (ℓ − 20))

    κ is κ_pm or κ_mm, ℓ is the probe's length, and z is the target that depletion leaves free.
    Every average counts the same. There is no non-specific binding and no washing.

    Parameters
    ----------
    adata
        From `affychem.read_length_series`, or any probe pairs with ``var["length"]`` and
        ``layers["concentration"]``. Logs are averaged over equal lengths and concentrations.
    models
        Any of ``"none"``, ``"local"`` and ``"global"``.
    sharing
        Under global depletion, whether each PM/MM ``"pair"`` has the target to itself, or the
        probes of ``"all"`` lengths share it.
    level
        The confidence level. Intervals are Student's, on the log scale for A, B and κ.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy. It writes:

    ``uns["affychem"]["length_fits"]``
        Estimates, standard errors, intervals and deviances. See `affychem.get.length_fits`.

    References
    ----------
    Burden and Binder (2010). Physico-chemical modelling of target depletion during hybridization
    on oligonucleotide microarrays. *Phys. Biol.* 7, 016004.

    Suzuki, Ono, Furusawa, Kashiwagi and Yomo (2007). Experimental optimization of probe length to
    increase the sequence specificity of high-density oligonucleotide microarrays. *BMC Genomics*
    8, 373.

    Examples
    --------
    >>> import affychem as ac
    >>> series = ac.datasets.simulate_length_series(model="local", p=2.26)
    >>> ac.tl.fit_length_series(series)
    >>> round(ac.get.length_fits(series, "local").loc["p", "estimate"])
    2
    """
    series = series_of(adata)
    models = [models] if isinstance(models, str) else list(dict.fromkeys(models))
    for model in models or [""]:
        check_model(model)
    if not 0 < level < 1:
        raise InputError(f"level is {level}. Give a share between 0 and 1, such as 0.95.")
    fits = fit_series(series, models, sharing, level)
    warn_if_logged(series)
    _warn_if_open(min(fits.values(), key=lambda fit: fit.deviance))

    adata = container.writable(adata, copy=copy)
    table = pd.concat([_rows(model, fit) for model, fit in fits.items()], ignore_index=True)
    container.metadata(adata)[LengthSeries.FITS] = container.plain_strings(table)
    settings = {"models": models, LengthSeries.SHARING: sharing, "level": level}
    container.record_step(adata, LengthSeries.STEP, settings)
    return adata if copy else None


def warn_if_logged(series: Series) -> None:
    """Warn of logarithms, which the model fits well enough to pass for intensities."""
    if message := doubt_about_scale(np.exp(np.nanmax(series.log_intensity)), n_cells=1):
        warn(message)


def _rows(model: str, fit: SeriesFit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            LengthSeries.MODEL: model,
            LengthSeries.PARAMETER: PARAMETERS,
            LengthSeries.ESTIMATE: fit.estimate,
            LengthSeries.STANDARD_ERROR: fit.standard_error,
            LengthSeries.LOWER: fit.lower,
            LengthSeries.UPPER: fit.upper,
            LengthSeries.DEVIANCE: fit.deviance,
            LengthSeries.RESIDUAL_DF: fit.residual_df,
        }
    )


def _warn_if_open(fit: SeriesFit) -> None:
    # λ and p may well be 0, so only the first four have a relative error.
    vague = np.array(PARAMETERS[:4])[fit.standard_error[:4] > fit.estimate[:4]]
    if vague.size:
        warn(
            f"This series does not determine {', '.join(vague)}: the standard error exceeds the "
            "estimate. It should reach from the background to saturation."
        )
