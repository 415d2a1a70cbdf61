"""Between an AnnData and the estimation of one array at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

from .. import container
from ..errors import InputError, warn
from ..estimation.arrays.array_fit import STEPS, ArrayFit, fit_array, still_holds
from ..estimation.arrays.chip import Chip
from ..estimation.arrays.flags import FLAGS, REFUSALS
from ..get._calibration import FIT_CURVES, FIT_FIGURES, array_fits, in_memory, keys_of
from ..get._expression import MATRICES
from ..runtime.parallel import count_jobs, map_in_threads, progress_bar
from ..slots import (
    Calibration,
    Expression,
    Layer,
    PairLayer,
    Quality,
    RegimeRecord,
    Scale,
    Status,
    Uns,
)

Result = TypeVar("Result")

_CELLS_IN_A_BLOCK = 16_000_000
_MOST_THREADS = 12
_MAX_NAMED = 3


def prepared(adata: AnnData, copy: bool) -> AnnData:
    """Return the AnnData to write into."""
    container.check_pairs(adata)
    if adata.is_view and not copy:
        # This detaches a view, which would otherwise share the nested parts of its parent's uns.
        adata.obs = adata.obs.copy()
    if not copy:
        return adata
    return adata.to_memory(copy=True) if adata.isbacked else adata.copy()


def map_arrays(
    function: Callable[[int, np.ndarray, np.ndarray], Result],
    adata: AnnData,
    rows: Sequence[int] | None = None,
    *,
    n_jobs: int | None,
    progress: str | None = None,
) -> Iterator[Result]:
    """Yield ``function(row, pm, mm)`` for ascending rows, reading lazy matrices in blocks."""
    chosen = np.arange(adata.n_obs) if rows is None else np.asarray(rows, dtype=int)
    threads = min(count_jobs(n_jobs), _MOST_THREADS)
    size = max(threads, _CELLS_IN_A_BLOCK // adata.n_vars)
    bar = progress_bar(len(chosen), progress or "", unit="array", show=bool(progress))
    # Our threads fill the cores, and BLAS rounds differently with more than one of its own.
    with bar, threadpool_limits(1, "blas"):
        for start in range(0, len(chosen), size):
            block = chosen[start : start + size]
            pm, mm = (_read(matrix, block) for matrix in (adata.X, adata.layers[Layer.MM]))
            arrays = list(zip(block.tolist(), pm, mm, strict=True))
            for result in map_in_threads(lambda array: function(*array), arrays, n_jobs=threads):
                bar.update()
                yield result


def _read(matrix: Any, rows: np.ndarray) -> Sequence[np.ndarray]:
    if isinstance(matrix, np.ndarray):
        return [np.asarray(matrix[row]).ravel() for row in rows]
    block = matrix[rows]
    block = block.compute() if hasattr(block, "compute") else block
    return list(np.asarray(block.toarray() if hasattr(block, "toarray") else block))


def run_hook_steps(
    adata: AnnData, chip: Chip, first: str, last: str, *, n_jobs: int | None, progress: bool
) -> list[ArrayFit]:
    """Run the hook method from one step to another, and any earlier step that has not run."""
    names = list(STEPS)
    start = 0 if first == names[0] else min(steps_done(adata, chip, n_jobs), names.index(first))
    steps = names[start : names.index(last) + 1]
    earlier: Sequence[ArrayFit | None] = array_fits(adata) if start else [None] * adata.n_obs
    fits = list(
        map_arrays(
            lambda row, pm, mm: fit_array(chip, pm, mm, earlier[row], steps),
            adata,
            n_jobs=n_jobs,
            progress="Fitting hooks" if progress else None,
        )
    )
    forget_concentrations(adata)
    _forget_verdict(adata)
    write_rows(adata, *fit_rows(fits))
    record_hook_steps(adata, chip, last)
    return fits


def steps_done(adata: AnnData, chip: Chip, n_jobs: int | None) -> int:
    """Return how many of the hook method's steps have results in ``adata`` that still hold."""
    recorded = container.step_parameters(adata, Calibration.HOOK) or {}
    intact = all(key in adata.obsm for key in FIT_CURVES) and all(
        key in adata.obs for key in (Quality.FLAGS, *FIT_FIGURES)
    )
    # Profiles are relative to the average probe, which changes if pairs are dropped.
    intact &= recorded.get(Expression.N_PAIRS) == adata.n_vars
    if not intact:
        return 0
    fits = array_fits(adata)
    hold = list(
        map_arrays(lambda row, pm, mm: still_holds(chip, pm, mm, fits[row]), adata, n_jobs=n_jobs)
    )
    return len(recorded.get(Calibration.DONE, [])) if all(hold) else 0


def record_hook_steps(adata: AnnData, chip: Chip, last: str) -> None:
    """Note that the hook method has run up to a step, and on how many pairs."""
    done = list(STEPS)[: list(STEPS).index(last) + 1]
    record = {Calibration.DONE: done, Expression.N_PAIRS: chip.n_pairs}
    container.record_step(adata, Calibration.HOOK, record)


def fit_rows(fits: Sequence[ArrayFit]) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Lay out fits as rows of ``obs`` and of the matrices in ``obsm``."""
    status = [
        Status.REFUSED if f.refused else Status.FLAGGED if f.flags else Status.OK for f in fits
    ]
    obs = {
        Quality.STATUS: pd.Series(status, dtype=object),
        Quality.FLAGS: pd.Series([", ".join(fit.flags) for fit in fits], dtype=object),
        **{key: np.array([getattr(fit, key) for fit in fits], float) for key in FIT_FIGURES},
    }
    obsm = {key: np.array([getattr(fit, key).ravel() for fit in fits]) for key in FIT_CURVES}
    return pd.DataFrame(obs), obsm


def write_rows(adata: AnnData, obs: pd.DataFrame, obsm: dict[str, np.ndarray]) -> None:
    """Put results into ``obs`` and ``obsm``. A sample sheet's column of the same name is kept."""
    table = in_memory(adata.obs)
    if Quality.LOG_BACKGROUND not in table or Quality.FLAGS not in table:
        taken = {key: f"sample_{key}" for key in keys_of(Quality) if key in table}
        if clash := [name for name in taken.values() if name in table]:
            raise InputError(
                f"obs has both {clash[0]!r} and the same name without 'sample_', which "
                "calibration needs for a result. Rename the latter."
            )
        for old, new in taken.items():
            message = f"Calibration writes obs[{old!r}], so your column is now obs[{new!r}]."
            warn(message)
        table = table.rename(columns=taken)
    adata.obs = container.plain_strings(table.assign(**{key: obs[key].to_numpy() for key in obs}))
    for key, values in obsm.items():
        adata.obsm[key] = values


def forget_concentrations(adata: AnnData) -> None:
    """Remove what was derived from an earlier hook, so that no result is stale."""
    if Expression.CONCENTRATION not in adata.obsm:
        return
    for key in MATRICES:
        adata.obsm.pop(key, None)
    for key in keys_of(PairLayer):
        adata.layers.pop(key, None)
    derived = [Quality.PRESENT_SHARE, Quality.STUDY_SCALE, Quality.STUDY_RESIDUAL]
    if isinstance(adata.obs, pd.DataFrame):
        adata.obs = adata.obs.drop(columns=derived, errors="ignore")
    for key in (Expression.PROBESETS, Scale.KEY):
        container.metadata(adata).pop(key, None)


def _forget_verdict(adata: AnnData) -> None:
    facts = container.metadata(adata)
    if facts.get(RegimeRecord.KEY, {}).get(RegimeRecord.DESIGN) == "hooks":
        del facts[RegimeRecord.KEY]
        facts.get(Uns.PARAMETERS, {}).pop(RegimeRecord.KEY, None)


def warn_of_flags(obs: pd.DataFrame) -> None:
    """Say, in one warning, which arrays have which flags and what they mean."""
    found = obs[Quality.FLAGS].astype(object).fillna("").str.split(", ").explode()
    lines = []
    for flag, meaning in FLAGS.items():
        names = [str(name) for name in found.index[found == flag]]
        who = ", ".join(names[:_MAX_NAMED])
        if len(names) > _MAX_NAMED:
            who = (
                "all arrays"
                if len(names) == len(obs)
                else f"{who} and {len(names) - _MAX_NAMED:,} more"
            )
        if names:
            verdict = "Refused" if flag in REFUSALS else "Flagged"
            lines.append(f"{verdict} {who} ({flag}). {meaning}")
    if lines:
        warn("\n".join(lines))
