"""From CEL files to a finished store."""

import shutil
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container, io
from ..calibration import driver
from ..calibration.plan import Plan, ReferenceSource, make_plan
from ..calibration.record import record_calibration, warn_of_flags
from ..container.calibration import chip_of, write_outputs
from ..errors import FileError, warn
from ..io.cel.discovery import CelPaths
from ..io.cel.source import array_name, storable
from ..io.cel.survey import nothing_readable
from ..io.cel_set import CelSet, open_cel_set
from ..io.chip_names import design_stem
from ..io.layouts.layout import Layout
from ..io.sheets.sheet import SampleSheet
from ..io.sheets.spikes import concentration_layer
from ..slots import Calibration, Layer, Scale, Var
from ._anndata import Matrix, finish, with_matrices
from ._arrays import StoredArrays
from ._files import write_block
from ._intake import Intake
from ._movement import Movement
from ._results import StoredResults
from ._samples import Samples
from ._workers import open_workers
from .store import RAW, ROWS_IN_A_BLOCK, Store


def calibrate(
    paths: CelPaths,
    store: str | PathLike[str],
    *,
    layout: str | PathLike[str] | Layout | None = None,
    probes: str | PathLike[str] | None = None,
    samples: SampleSheet | None = None,
    chip_type: str | None = None,
    K: float | None = None,
    p: float | None = None,
    pool: bool = True,
    reference: ReferenceSource | None = None,
    use_mm: bool | None = None,
    method: str | None = None,
    n_jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> AnnData:
    """Calibrate CEL files through a Zarr store, holding only a few arrays in memory.

    The result is that of `affychem.read_cel` and `affychem.tl.calibrate` on all the arrays in the
    store. Call it again to go on after a kill or a full disk, or to add arrays. A file that
    cannot be read is recorded with its cause, and gets no row.

    Parameters
    ----------
    paths
        CEL files, folders, patterns or archives, as for `affychem.read_cel`. An array that the
        store holds is not read again, and its file need not be given.
    store
        The store's folder, such as ``"study.zarr"``. One that was made with another layout, chip,
        method, ``K``, ``p`` or ``pool`` is refused, and so is one that another run is writing.
    layout, probes, chip_type
        As for `affychem.read_cel`.
    samples
        A sample sheet. Stored arrays that it does not name keep what an earlier sheet said.
    K, p, pool, use_mm, method
        As for `affychem.tl.calibrate`. Those that are None are the store's own, if it exists.
    reference
        As for `affychem.tl.calibrate`. The store keeps it for later runs, so that earlier values
        stay put. Without one, added arrays can move them, and a warning says how far.
    n_jobs
        The number of threads in this process. By default, one for each core.
    scheduler
        The address of a dask scheduler, or a ``distributed.Client``, whose workers then read and
        calibrate. They must see the files and the store under the same paths.
    progress
        Show progress bars on stderr.

    Returns
    -------
    The finished store, as `open` returns it. It has the slots of `affychem.read_cel` and of
    `affychem.tl.calibrate`, without the layers for each probe pair. Its rows are in the order
    in which the arrays were first given.

    Examples
    --------
    >>> adata = ac.study.calibrate("archive/**/*.CEL.gz", "study.zarr")  # doctest: +SKIP
    >>> ac.get.quality(adata)  # doctest: +SKIP
    """
    target = Store(Path(store).expanduser().absolute())
    target.check_place()
    files = open_cel_set(
        paths, layout, probes, chip_type=chip_type, skip_bad=True, progress=progress
    )
    choices = {"K": K, "p": p, "pool": pool, "use_mm": use_mm, "method": method}
    plan = _plan(target, files, reference, choices)
    settings = _settings(plan, files)
    with (
        open_workers(scheduler, n_jobs, target.path, progress=progress) as workers,
        target.locked(),
    ):
        intake, manifest = Intake(target), target.manifest()
        n_earlier = len(intake.rows)
        if manifest and intake.rows:
            target.check_settings(manifest["settings"], settings)
        given = [source.name for source in files.sources]
        sheet = Samples(target, samples, list(intake.rows), given, files.layout.pairs)
        earlier = manifest["skipped"] if manifest else []
        target.write_manifest(settings, earlier)
        intake.check_known(files.sources, files.read, workers)

        target.mark_unfinished()
        if reference is not None and plan.reference is not None:
            io.write_reference(plan.reference, target.reference)
        sheet.save()
        intake.add_new(files.sources, files.read, workers)
        failures = files.skipped + intake.failures
        if not intake.rows:
            raise nothing_readable(failures)
        failures = _still_skipped(earlier, failures, intake) + failures
        target.write_manifest(settings, [_record(failure) for failure in failures])

        if samples is not None and not isinstance(samples, pd.DataFrame):
            files.parameters["samples"] = samples
        tables = _tables(replace(files, sheet=sheet.sheet, skipped=failures), intake)
        has_mm, rows = container.has_mm(tables), list(intake.rows.values())
        arrays = StoredArrays(target, rows, workers, has_mm=has_mm, use_mm=plan.method.uses_mm)
        results = StoredResults(target, len(rows))
        learnt = driver.calibrate(plan, arrays, results, n_jobs=n_jobs)
        write_outputs(tables, results.table(), {})
        record_calibration(tables, plan, learnt, results.identity())
        _report_movement(tables, results.movement, arrays_added=len(rows) > n_earlier)

        raw = Matrix(tables.n_vars, np.dtype("<f4"), 1)
        matrices = results.matrices() | dict.fromkeys(RAW[: 1 + has_mm], raw)
        matrices |= _write_spikes(target, sheet.spikes.loc[tables.obs_names], files.layout.pairs)
        finish(target, tables, matrices)
        warn_of_flags(tables.obs)
        return with_matrices(target, tables)


def _plan(
    store: Store, files: CelSet, reference: ReferenceSource | None, choices: dict[str, Any]
) -> Plan:
    """Make the plan, with the store's own settings for those that were left open."""
    pairs, chip_type = files.layout.pairs, files.read.chip.type or files.layout.chip_type
    plan_with = partial(make_plan, chip_of(pairs), chip_type, has_mm=Var.MM_X in pairs)
    manifest = store.manifest()
    if manifest is None or not any(store.arrays):
        return plan_with(reference=reference, **choices)
    made_with = manifest["settings"]
    store.check_settings(made_with, made_with | _chip_settings(files))
    if reference is not None or store.reference.exists():
        return plan_with(reference=reference or store.reference, **choices)
    if choices["method"] is None and choices["use_mm"] is None:
        choices = choices | {"method": made_with["method"]}
    plan = plan_with(**choices)
    # The defaults may have changed since the store was made.
    kept = {key: made_with[key] for key in plan.scale.keys() & choices if choices[key] is None}
    if any(value not in (None, plan.scale[key]) for key, value in kept.items()):
        plan = plan_with(**choices | kept)
    return plan


def _chip_settings(files: CelSet) -> dict[str, Any]:
    return {
        "layout": files.layout.fingerprint,
        "layout_source": files.parameters["layout"],
        "chip_type": design_stem(files.read.chip.type or files.layout.chip_type),
        "chip_shape": list(map(int, files.read.chip.shape)),
    }


def _settings(plan: Plan, files: CelSet) -> dict[str, Any]:
    constants = {key: plan.scale.get(key) for key in (Scale.K, Scale.P)}
    return _chip_settings(files) | constants | {"pool": plan.pool, "method": plan.method.name}


def _report_movement(tables: AnnData, movement: Movement, *, arrays_added: bool) -> None:
    if movement.happened or (arrays_added and movement.n_arrays):
        parameters = container.step_parameters(tables, Calibration.STEP) or {}
        parameters[Calibration.MOVEMENT] = movement.describe()
    if movement.happened:
        warn(f"{movement.describe()} To keep values put, add arrays with a saved `reference`.")


def _record(failure: FileError) -> dict[str, Any]:
    return {
        "path": storable(failure.path),
        "cause": storable(failure.cause),
        "place": failure.place,
    }


def _still_skipped(
    earlier: list[dict[str, Any]], failures: list[FileError], intake: Intake
) -> list[FileError]:
    """Return the bad files of earlier runs that this one neither tried again nor replaced."""
    again = {storable(failure.path) for failure in failures}
    return [
        FileError(**record)
        for record in earlier
        if record["path"] not in again and array_name(Path(record["path"]).name) not in intake.rows
    ]


def _tables(files: CelSet, intake: Intake) -> AnnData:
    """Return what `read_cel` would, with matrices that take no memory."""
    nothing = np.broadcast_to(np.float32("nan"), (len(intake.rows), len(files.layout.pairs)))
    facts = {name: row.facts for name, row in intake.rows.items()}
    return files.container(facts, [], nothing, nothing if Var.MM_X in files.layout.pairs else None)


def _write_spikes(store: Store, spikes: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, Matrix]:
    name = f"layers/{Layer.CONCENTRATION}"
    if (store.path / name).exists():
        shutil.rmtree(store.path / name)
    if spikes.columns.empty:
        return {}
    for number, start in enumerate(range(0, len(spikes), ROWS_IN_A_BLOCK)):
        rows = concentration_layer(spikes.iloc[start : start + ROWS_IN_A_BLOCK], pairs)
        write_block(store.path / name, number, rows, ROWS_IN_A_BLOCK)
    return {name: Matrix(len(pairs), rows.dtype, ROWS_IN_A_BLOCK)}
