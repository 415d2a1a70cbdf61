"""From CEL files to a finished store."""

import shutil
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import FileError
from ..get._calibration import chip_of
from ..io.cel.discovery import CelPaths
from ..io.cel.source import array_name, storable
from ..io.cel.survey import nothing_readable
from ..io.cel_set import CelSet, open_cel_set
from ..io.chip_names import package_stem
from ..io.layouts.layout import Layout
from ..io.sheets.sheet import SampleSheet
from ..io.sheets.spikes import concentration_layer
from ..pp._arrays import warn_of_flags
from ..slots import Layer, Scale
from ..tl._calibrate import choose_scale, describe_calibration
from ._anndata import Matrix, finish, with_matrices
from ._estimates import Estimation
from ._files import write_rows
from ._intake import Intake
from ._samples import Samples
from ._store import RAW, ROWS_IN_A_BLOCK, Store
from ._workers import hire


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
        ``K``, ``p`` or ``pool`` is refused, and so is one that another run is writing.
    layout, probes, chip_type
        As for `affychem.read_cel`.
    samples
        A sample sheet. Stored arrays that it does not name keep what an earlier sheet said.
    K, p, pool
        As for `affychem.tl.calibrate`.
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
    chip_type = files.read.chip.type or files.layout.chip_type
    scale = choose_scale(chip_type, K, p)
    settings = {
        "layout": files.layout.fingerprint,
        "layout_source": files.parameters["layout"],
        "chip_type": package_stem(chip_type),
        "chip_shape": list(map(int, files.read.chip.shape)),
        "K": float(scale[Scale.K]),
        "p": float(scale[Scale.P]),
        "pool": bool(pool),
    }
    with hire(scheduler, n_jobs, target.path, progress=progress) as workers, target.locked():
        intake, manifest = Intake(target), target.manifest()
        if manifest and intake.rows:
            target.check_settings(manifest["settings"], settings)
        given = [source.name for source in files.sources]
        sheet = Samples(target, samples, list(intake.rows), given, files.layout.pairs)
        earlier = manifest["skipped"] if manifest else []
        target.write_manifest(settings, earlier)
        intake.check_known(files.sources, files.read, workers)

        target.withdraw()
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
        chip = chip_of(tables.var)
        estimation = Estimation(target, list(intake.rows.values()), chip, workers)
        if pool:
            estimation.learn(n_jobs)
        quality, matrices = estimation.run(settings["K"], settings["p"])
        quality.index = tables.obs_names
        tables.obs = container.plain_strings(pd.concat([tables.obs, quality], axis=1))
        describe_calibration(tables, chip, scale, pool=pool, study=estimation.study)

        matrices |= dict.fromkeys(RAW, Matrix(tables.n_vars, np.dtype("<f4"), 1))
        matrices |= _write_spikes(target, sheet.spikes.loc[tables.obs_names], files.layout.pairs)
        finish(target, tables, matrices)
        warn_of_flags(tables.obs)
        return with_matrices(target, tables)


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
    return files.container(facts, [], nothing, nothing)


def _write_spikes(store: Store, spikes: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, Matrix]:
    name = f"layers/{Layer.CONCENTRATION}"
    if (store.path / name).exists():
        shutil.rmtree(store.path / name)
    if spikes.columns.empty:
        return {}
    for number, start in enumerate(range(0, len(spikes), ROWS_IN_A_BLOCK)):
        rows = concentration_layer(spikes.iloc[start : start + ROWS_IN_A_BLOCK], pairs)
        write_rows(store.path / name, number, rows, ROWS_IN_A_BLOCK)
    return {name: Matrix(len(pairs), rows.dtype, ROWS_IN_A_BLOCK)}
