"""From whole arrays to concentrations."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

from .. import container
from ..errors import InputError
from ..estimation.arrays.array_fit import STEPS, ArrayFit
from ..estimation.arrays.chip import Chip
from ..estimation.arrays.constants import BORROWED, CALIBRATED
from ..estimation.arrays.quantify import Estimates, pair_values, quantify
from ..estimation.arrays.study import SAMPLE_SIZE, Study, learn_study, sample_order
from ..get._calibration import array_fits, chip_of, keys_of
from ..get._expression import MATRICES
from ..io.chip_names import design_stem
from ..pp._arrays import (
    fit_rows,
    forget_concentrations,
    map_arrays,
    prepared,
    record_hook_steps,
    run_hook_steps,
    steps_done,
    warn_of_flags,
    write_rows,
)
from ..pp._steps import run_step
from ..slots import Calibration, Expression, Layer, PairLayer, Scale, Uns, Var

_FIRST, *_, _LAST = STEPS


def calibrate(
    adata: AnnData,
    *,
    K: float | None = None,
    p: float | None = None,
    pool: bool = True,
    pair_layers: bool | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    copy: bool = False,
) -> AnnData | None:
    """Estimate every probeset's concentration in pM, from ordinary arrays without spike-ins.

    This runs `affychem.pp.background`, `affychem.pp.raw_hook`,
    `affychem.pp.sensitivity_profiles`, `fit_hook` and `concentrations`. An array that cannot be
    calibrated is refused, with a warning, and does not stop the others.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`. Dask-backed matrices are read in blocks of arrays.
    K
        The binding constant of the average PM probe in 1/pM, which sets the absolute scale. By
        default the chip type's, or else a borrowed one, matched to ``p``. See `derive_constants`.
    p
        The effective probe concentration in pM, which sets the correction for depletion. 0 turns
        it off. By default 200 for HG-U133A, and 0 for other chip types.
    pool
        Put the arrays on a common scale and learn probe effects across them, which makes fold
        changes more precise. With False, no array's result depends on another array.
    pair_layers
        Write the four layers on probe pairs, each the size of ``X``. By default they are written
        if ``X`` is in memory. For dask matrices they are lazy.
    n_jobs
        The number of threads. By default, one for each core.
    progress
        Show progress bars on stderr, if the work takes more than a second.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy. It writes what the steps do:

    ``obsm["concentration_pM"]``, ``"apparent_pM"``, ``"log2_se"``, ``"present"``
        Arrays × probesets, NaN for a refused array. See `affychem.get.expression`.
    ``obs``
        The columns of `affychem.get.quality`.
    ``obsm["raw_hook"]``, ``"corrected_hook"``, ``"sensitivity_profiles"``
        See `affychem.get.hooks` and `affychem.get.profiles`.
    ``obsm["background_zones"]``, ``obsm["probe_scatter"]``
        The rest of what `concentrations` needs to run again.
    ``layers["coverage_pm"]``, ``"coverage_mm"``, ``"pair_apparent_pM"``, ``"pair_corrected_pM"``
        Each pair read by itself. See `concentrations`.
    ``uns["affychem"]["scale"]``, ``uns["affychem"]["probesets"]``
        ``K``, ``p``, their ``origin`` and whether they are ``borrowed``; and the probesets.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_arrays(2, 3000)
    >>> ac.tl.calibrate(adata, K=0.002, p=200)
    >>> ac.get.expression(adata).shape
    (2, 3000)
    """
    adata = prepared(adata, copy)
    scale = choose_scale(container.fact(adata, Uns.CHIP_TYPE, ""), K, p)
    chip = chip_of(adata.var)
    fits = run_hook_steps(adata, chip, _FIRST, _LAST, n_jobs=n_jobs, progress=progress)
    _quantify_all(adata, chip, fits, scale, pool, pair_layers, n_jobs, progress)
    warn_of_flags(adata.obs)
    return adata if copy else None


def fit_hook(
    adata: AnnData, *, n_jobs: int | None = None, progress: bool = True, copy: bool = False
) -> AnnData | None:
    """Fit the theoretical hook, `affychem.physics.array_hook`, to each array's corrected hook.

    The fit is by bounded least squares, above the break. The brightest probes give a weak prior
    on M, which decides only if the hook does not turn down. Earlier steps are run if they have
    not been.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`.
    n_jobs, progress, copy
        As for `calibrate`.

    Returns
    -------
    None, or the copy. It removes earlier concentrations, and writes:

    ``obs["sigma_0"]``, ``"alpha"``, ``"beta"``, ``"log_m"``, ``"log_x_n"``, ``"hook_rmse"``
        See `affychem.get.quality`.
    """
    return run_step(adata, _LAST, n_jobs, progress, copy)


def concentrations(
    adata: AnnData,
    *,
    K: float | None = None,
    p: float | None = None,
    pool: bool = True,
    pair_layers: bool | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    copy: bool = False,
) -> AnnData | None:
    """Turn fitted hooks into concentrations, standard errors and present calls.

    A probe's expected signal is ``M (N + t S) / (1 + N + t S)``, where N and S are its
    non-specific and specific affinities and ``t = K x_eff``. The estimate of ln t is its
    posterior mean, with Student t errors on the log signals of the probeset's pairs. Then::

        x = x_eff + p (θ_S^PM + θ_S^MM)

    A probeset is present if the array's own likelihood rejects t = 0 at the 1% level. With
    pooling, the standard error is that of comparing arrays; without, it also covers the error
    that the probeset has on every array.

    The hooks are taken from ``obs`` and ``obsm``, so this is the quick way to try other
    constants, or to pool only some of the arrays. They are fitted first if they are not there, or
    if the intensities, the pairs or the sequences have changed since.

    Parameters
    ----------
    adata
        Whole arrays, from `affychem.read_cel`.
    K, p, pool, pair_layers, n_jobs, progress, copy
        As for `calibrate`.

    Returns
    -------
    None, or the copy. It writes:

    ``obsm["concentration_pM"]``, ``"apparent_pM"``, ``"log2_se"``, ``"present"``
        x, x_eff, the standard error of log₂ x, and the call.
    ``obs["present_share"]``, ``"study_scale"``, ``"study_residual"``
        See `affychem.get.quality`.
    ``layers["coverage_pm"]``, ``layers["coverage_mm"]``
        Each feature's signal over M, at most 0.99.
    ``layers["pair_apparent_pM"]``, ``layers["pair_corrected_pM"]``
        x_eff and x from each PM alone, with the affinities that its sequence predicts and
        without pooling. They are 0 where the PM is below its non-specific signal.
    ``uns["affychem"]["scale"]``, ``uns["affychem"]["probesets"]``
        The constants with their origin, and the probesets.
    """
    adata = prepared(adata, copy)
    scale = choose_scale(container.fact(adata, Uns.CHIP_TYPE, ""), K, p)
    chip = chip_of(adata.var)
    if steps_done(adata, chip, n_jobs) < len(STEPS):
        run_hook_steps(adata, chip, _LAST, _LAST, n_jobs=n_jobs, progress=progress)
        warn_of_flags(adata.obs)
    _quantify_all(adata, chip, array_fits(adata), scale, pool, pair_layers, n_jobs, progress)
    return adata if copy else None


def _quantify_all(
    adata: AnnData,
    chip: Chip,
    fits: list[ArrayFit],
    scale: dict[str, Any],
    pool: bool,
    pair_layers: bool | None,
    n_jobs: int | None,
    progress: bool,
) -> None:
    constants = {"K": scale[Scale.K], "p": scale[Scale.P]}
    study = None
    if pool:
        order = sample_order(list(adata.obs_names))
        rows = sorted([row for row in order if not fits[row].refused][:SAMPLE_SIZE])
        sample = map_arrays(lambda row, pm, mm: (pm, mm, fits[row]), adata, rows, n_jobs=1)
        with threadpool_limits(1, "blas"):
            study = learn_study(chip, sample, n_jobs)
    estimates = map_arrays(
        lambda row, pm, mm: quantify(chip, pm, mm, fits[row], study, **constants),
        adata,
        n_jobs=n_jobs,
        progress="Estimating concentrations" if progress else None,
    )
    rows_of_results = result_rows(fits, list(estimates))
    forget_concentrations(adata)
    write_rows(adata, *rows_of_results)
    if pair_layers or (pair_layers is None and isinstance(adata.X, np.ndarray)):
        layers = _pair_layers(adata, chip, fits, constants, n_jobs)
        for key, values in zip(keys_of(PairLayer), layers, strict=True):
            adata.layers[key] = values
    describe_calibration(adata, chip, scale, pool=pool, study=study)


def _pair_layers(
    adata: AnnData,
    chip: Chip,
    fits: list[ArrayFit],
    constants: dict[str, float],
    n_jobs: int | None,
) -> Any:
    """Return 4 × arrays × pairs, lazily if the intensities are lazy."""

    def of_array(row: int, pm: np.ndarray, mm: np.ndarray) -> np.ndarray:
        return pair_values(chip, pm, mm, fits[row], **constants)

    if not hasattr(adata.X, "dask"):
        layers = np.empty((4, *adata.shape), np.float32)
        for row, values in enumerate(map_arrays(of_array, adata, n_jobs=n_jobs)):
            layers[:, row] = values
        return layers

    import dask.array as da

    pm, mm = (da.asarray(m).rechunk((1, -1)) for m in (adata.X, adata.layers[Layer.MM]))
    return da.map_blocks(
        lambda pm, mm, block_id: of_array(block_id[1], pm[0], mm[0])[:, None],
        pm,
        mm,
        new_axis=0,
        chunks=((4,), *pm.chunks),
        meta=np.empty((0, 0, 0), np.float32),
    )


def choose_scale(chip_type: str, K: float | None, p: float | None) -> dict[str, Any]:
    """Return the constants to use, and say where they come from."""
    if K is not None and not _is_between(K, 1e-9, 1e3):
        raise InputError(f"K is {K!r}. Give a positive number in 1/pM, such as 0.001.")
    if p is not None and not _is_between(p, 0, 1e6):
        raise InputError(f"p is {p!r}. Give a number in pM from 0 to a million, such as 200.")
    own = CALIBRATED.get(design_stem(chip_type))
    default = own or BORROWED
    names = {"K": K, "p": p}
    given = [name for name, value in names.items() if value is not None]
    sentences = [f"{' and '.join(given)} {'were' if given[1:] else 'was'} given."] if given else []
    if rest := [name for name in names if name not in given]:
        sentences.append(
            f"{' and '.join(rest)} {'come' if rest[1:] else 'comes'} from the spike-ins of "
            f"{default.source}."
        )
    if borrowed := own is None and K is None:
        sentences.append(f"{chip_type or 'This chip type'} has not been calibrated itself.")
    p = float(default.p if p is None else p)
    return {
        Scale.K: float(default.K(p) if K is None else K),
        Scale.P: p,
        Scale.ORIGIN: " ".join(sentences),
        Scale.BORROWED: borrowed,
    }


def _is_between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def result_rows(
    fits: Sequence[ArrayFit], estimates: Sequence[Estimates]
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Lay out the results of some arrays as rows of ``obs`` and of the matrices in ``obsm``."""
    obs, obsm = fit_rows(fits)
    *matrices, figures = zip(*estimates, strict=True)
    obsm |= {key: np.array(rows) for key, rows in zip(MATRICES, matrices, strict=True)}
    return obs.join(pd.DataFrame(figures)), obsm


def describe_calibration(
    adata: AnnData, chip: Chip, scale: dict[str, Any], *, pool: bool, study: Study | None
) -> None:
    """Write the probesets, the constants and the parameters into ``uns``."""
    facts = container.metadata(adata)
    facts[Expression.PROBESETS] = pd.DataFrame(
        {Expression.N_PAIRS: chip.sizes},
        index=pd.Index(chip.names, dtype=object, name=Var.PROBESET),
    )
    facts[Scale.KEY] = scale
    record_hook_steps(adata, chip, _LAST)
    parameters = {"K": scale[Scale.K], "p": scale[Scale.P], "pool": bool(pool)}
    parameters["n_pooled"] = study.n_arrays if study else 0
    container.record_step(adata, Calibration.STEP, parameters)
