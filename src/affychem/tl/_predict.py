"""Unknown concentrations from fitted isotherms, and how far they can be trusted."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..container.fits import (
    array_scales,
    check_same_arrays,
    curves,
    fitted_models,
    fixed_p,
    main_model,
)
from ..container.spikes import (
    blocks,
    columns,
    evenly_spaced,
    pair_labels,
    read_series,
    sample_transcripts,
    spiked_pairs,
)
from ..errors import InputError, warn
from ..estimation.spikes.isotherm_fit import fit_pairs
from ..estimation.spikes.prediction import (
    Profiles,
    find_mixtures,
    interval_radius,
    make_standards,
    profile_concentration,
)
from ..runtime.parallel import map_in_threads
from ..slots import FitColumn, FitStep, Layer, Prediction, Var, fit_key

_TRANSCRIPTS_PER_BLOCK = 200


def predict(
    adata: AnnData,
    *,
    reference: AnnData | None = None,
    model: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Estimate each spiked transcript's concentration on every array, from its fitted isotherms.

    The estimate minimises ``Σ w [y/μ(x) + ln μ(x)]`` over the transcript's PM and MM features,
    where w is the inverse of a pair's dispersion. The search runs from 0 to four times the
    largest concentration fitted. The 95% interval is a likelihood interval, made as wide as the
    fitted arrays show that it must be; its upper limit is infinite where the probes are full.

    Parameters
    ----------
    adata
        The arrays to measure. To measure some arrays of a series by the others, leave their
        concentration NaN, and fit them all together.
    reference
        The series that `affychem.tl.fit_isotherms` ran on, if that is not ``adata``. Pairs are
        matched by name. The two must have been hybridised and scanned alike.
    model
        By default, the main model of the fits. `cross_validate` shows which predicts best.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy.

    ``uns["affychem"]["predictions"]``
        The table that `affychem.get.predictions` returns.

    Examples
    --------
    >>> import affychem as ac
    >>> series = ac.datasets.simulate_spikes(3, noise=0.02)
    >>> standards, new = series[:28].copy(), series[[34]].copy()
    >>> ac.tl.fit_isotherms(standards)
    >>> ac.tl.predict(new, reference=standards)
    >>> ac.get.predictions(new)["estimate_pM"].round().tolist()
    [4.0, 8.0, 16.0]
    """
    container.check_pairs(adata)
    fitted = adata if reference is None else reference
    model = main_model(fitted, model)
    check_same_arrays(fitted, "give the whole series as reference")
    pairs = spiked_pairs(fitted)
    places = pairs if fitted is adata else _matching_pairs(adata, fitted.var_names[pairs])
    pairs, places = pairs[places >= 0], places[places >= 0]
    transcripts, names = pd.factorize(pair_labels(fitted, pairs)[Var.PROBESET].to_numpy())
    table = fitted.varm[fit_key(model)].iloc[pairs]
    standards = make_standards(
        curves(table, model),
        table[FitColumn.DEVIANCE].to_numpy(),
        table[FitColumn.RESIDUAL_DF].to_numpy(),
        table[FitColumn.N_POINTS].to_numpy(),
        columns(fitted.layers[Layer.CONCENTRATION], pairs),
    )

    def profile(
        data: AnnData, chosen: np.ndarray, at: np.ndarray, scales: np.ndarray | None
    ) -> tuple[np.ndarray, Profiles]:
        rows = np.flatnonzero(np.isin(transcripts, chosen))
        rows = rows[np.argsort(at[rows])]
        x, pm, mm = read_series(data, at[rows], scales)
        groups = np.searchsorted(chosen, transcripts[rows])
        return _by_transcript(x, groups), profile_concentration(
            standards.take(rows), groups, pm, mm
        )

    everything = np.arange(len(names))
    # A new array has no scale factor, so the radius is set without them.
    sample = evenly_spaced(everything, _TRANSCRIPTS_PER_BLOCK)
    radius = interval_radius(standards, *profile(fitted, sample, pairs, None))
    scales = array_scales(adata) if fitted is adata else None
    tables = [
        _table(
            adata.obs_names, names[chosen], model, *profile(adata, chosen, places, scales), radius
        )
        for chosen in blocks(everything, _TRANSCRIPTS_PER_BLOCK)
    ]
    adata = container.writable(adata, copy=copy)
    container.metadata(adata)[Prediction.PREDICTED] = _storable(tables)
    container.record_step(adata, FitStep.PREDICT, {"model": model})
    return adata if copy else None


def cross_validate(
    adata: AnnData,
    *,
    max_transcripts: int = 100,
    n_jobs: int | None = None,
    progress: bool = True,
    copy: bool = False,
) -> AnnData | None:
    """Leave out one mixture at a time, refit each model, and `predict` what was left out.

    A mixture is all the arrays with the same concentrations, so no replicate helps to predict
    another. The refits keep the fixed p and the scale factors of the fits, if any, but an array
    that is left out has no scale factor, as a new array would not.

    Parameters
    ----------
    adata
        Probe pairs, after `affychem.tl.fit_isotherms`.
    max_transcripts
        Use at most this many transcripts, evenly spaced.
    n_jobs
        Threads to use; by default, one for each core.
    progress
        Show a progress bar on stderr once the work has taken a second.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy.

    ``uns["affychem"]["cross_validation"]``
        Every estimate, which ``affychem.get.predictions(adata, cross_validated=True)`` returns
        and `affychem.get.prediction_errors` sums up for each model.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(3, model="global")
    >>> ac.tl.fit_isotherms(adata, models=("none", "global"))
    >>> ac.tl.cross_validate(adata)
    >>> ac.get.prediction_errors(adata)["median_log2_error"].idxmin()
    'global'
    """
    models, p, scales = fitted_models(adata), fixed_p(adata), array_scales(adata)[:, None]
    pairs, groups, names = sample_transcripts(adata, max_transcripts)
    x, pm, mm = read_series(adata, pairs)
    known = _by_transcript(x, groups)

    def leave_out(arrays: np.ndarray) -> list[pd.DataFrame]:
        taught_x, taught_known = x.copy(), known.copy()
        taught_x[arrays] = taught_known[arrays] = np.nan
        refits = fit_pairs(taught_x, pm / scales, mm / scales, models, p=p, intervals=False)
        tables = []
        for model, fits in refits.items():
            standards = make_standards(
                fits.curves(model), fits.deviance, fits.residual_df, fits.n_points, taught_x
            )
            profiles = profile_concentration(standards, groups, pm, mm)
            radius = interval_radius(standards, taught_known, profiles)
            left_out = Profiles(profiles.grid, profiles.position[arrays], profiles.distance[arrays])
            tables.append(
                _table(adata.obs_names[arrays], names, model, known[arrays], left_out, radius)
            )
        return tables

    label = "Cross-validating" if progress else None
    folds = map_in_threads(
        leave_out, find_mixtures(known), n_jobs=n_jobs, progress=label, unit="mixture"
    )
    tables = [table for of_model in zip(*folds, strict=True) for table in of_model]
    adata = container.writable(adata, copy=copy)
    container.metadata(adata)[Prediction.LEFT_OUT] = _storable(tables)
    container.record_step(adata, FitStep.CROSS_VALIDATE, {"max_transcripts": max_transcripts})
    return adata if copy else None


def _matching_pairs(adata: AnnData, names: pd.Index) -> np.ndarray:
    """Return the position in ``adata`` of each name, or -1."""
    if adata.var_names.has_duplicates:
        repeated = adata.var_names[adata.var_names.duplicated()][0]
        raise InputError(f"The pair {repeated!r} occurs twice. Keep only one of them.")
    places = adata.var_names.get_indexer(names)
    if (places < 0).all():
        raise InputError(
            f"These arrays have none of the reference's fitted pairs, such as {names[0]!r}. "
            "Both must be of one chip type, read with one layout."
        )
    if (places < 0).any():
        message = f"These arrays lack {(places < 0).sum()} of the {len(names)} fitted pairs."
        warn(message)
    return places


def _by_transcript(x: np.ndarray, groups: np.ndarray) -> np.ndarray:
    order = np.argsort(groups, kind="stable")
    return np.fmax.reduceat(x[:, order], np.unique(groups[order], return_index=True)[1], axis=1)


def _table(
    arrays: pd.Index,
    probesets: np.ndarray,
    model: str,
    known: np.ndarray,
    profiles: Profiles,
    radius: float,
) -> pd.DataFrame:
    low, high = profiles.interval(radius)
    return pd.DataFrame(
        {
            Prediction.ARRAY: np.tile(arrays.to_numpy(dtype=object), len(probesets)),
            Var.PROBESET: np.repeat(probesets, len(arrays)),
            FitColumn.MODEL: model,
            Prediction.KNOWN: known.T.ravel(),
            Prediction.ESTIMATE: profiles.estimate().T.ravel(),
            Prediction.LOW: low.T.ravel(),
            Prediction.HIGH: high.T.ravel(),
        }
    )


def _storable(tables: list[pd.DataFrame]) -> pd.DataFrame:
    labels = dict.fromkeys([Prediction.ARRAY, Var.PROBESET, FitColumn.MODEL], "category")
    return container.plain_strings(pd.concat(tables, ignore_index=True).astype(labels))
