"""The second pass: what a sample of the stored arrays teaches, and then each array's estimates."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..estimation.arrays.array_fit import ArrayFit, fit_array
from ..estimation.arrays.chip import Chip
from ..estimation.arrays.quantify import Estimates, quantify
from ..estimation.arrays.study import SAMPLE_SIZE, Study, learn_study, sample_order
from ..tl._calibrate import result_rows
from ..version import __version__
from ._anndata import Matrix
from ._files import write_rows
from ._intake import Row
from ._store import ROWS_IN_A_BLOCK, Store
from ._workers import Workers


class _Array(NamedTuple):
    """What a worker needs to find an array, and its fit if it has one already."""

    row: int
    checksum: int
    fit: ArrayFit | None = None


class Estimation:
    """Calibrates the arrays of a store, all but the blocks of rows that are done already."""

    def __init__(self, store: Store, rows: Sequence[Row], chip: Chip, workers: Workers) -> None:
        self._store, self._chip, self._workers = store, chip, workers
        self._names = [row.name for row in rows]
        self._arrays = [_Array(number, row.checksum) for number, row in enumerate(rows)]
        self._sample: dict[int, ArrayFit] = {}
        self.study: Study | None = None

    def learn(self, n_jobs: int | None) -> None:
        """Learn the common scale and the probe effects from the sample that memory would use."""
        candidates = iter(sample_order(self._names))
        fit_one = partial(_fit, self._store, self._chip)
        while rows := list(islice(candidates, SAMPLE_SIZE - len(self._sample))):
            fits = self._workers.map(fit_one, [self._arrays[row] for row in rows], "Sampling")
            self._sample |= {r: fit for r, fit in zip(rows, fits, strict=True) if not fit.refused}
        sample = (
            (*self._store.intensities(row, self._arrays[row].checksum), fit)
            for row, fit in sorted(self._sample.items())
        )
        self.study = learn_study(self._chip, sample, n_jobs=n_jobs)
        for row, fit in self._sample.items():
            self._arrays[row] = self._arrays[row]._replace(fit=fit)

    def run(self, K: float, p: float) -> tuple[pd.DataFrame, dict[str, Matrix]]:
        """Return each array's row of ``obs``, and describe the matrices of ``obsm``."""
        # Estimates hold while the same arrays are the sample, and the same release makes them.
        origin = json.dumps([__version__, [self._names[row] for row in self._sample]])
        basis = hashlib.sha256(origin.encode()).hexdigest()
        tables: list[pd.DataFrame] = []
        matrices = {}

        def holds(block: dict[str, Any]) -> bool:
            n_rows = min(ROWS_IN_A_BLOCK, len(self._arrays) - ROWS_IN_A_BLOCK * len(tables))
            return block["basis"] == basis and block["n_rows"] == n_rows

        for block in takewhile(holds, self._store.blocks):
            tables.append(_table(block))
            matrices = block["matrices"]
        self._store.blocks.keep(len(tables))

        left = self._arrays[ROWS_IN_A_BLOCK * len(tables) :]
        calibrate_one = partial(_calibrate, self._store, self._chip, self.study, K, p)
        for results in _blocks(self._workers.map(calibrate_one, left, "Calibrating")):
            block = {"basis": basis, **self._write(len(tables), results)}
            self._store.blocks.add(block)
            tables.append(_table(block))
            matrices = block["matrices"]
        return pd.concat(tables, ignore_index=True), {
            name: Matrix(n_columns, np.dtype(dtype), ROWS_IN_A_BLOCK)
            for name, (n_columns, dtype) in matrices.items()
        }

    def _write(self, number: int, results: list[tuple[ArrayFit, Estimates]]) -> dict[str, Any]:
        obs, obsm = result_rows(*map(list, zip(*results, strict=True)))
        matrices = {f"obsm/{key}": rows for key, rows in obsm.items()}
        for name, rows in matrices.items():
            write_rows(self._store.path / name, number, rows, ROWS_IN_A_BLOCK)
        columns = {title: column.to_numpy() for title, column in obs.items()}
        return {
            "n_rows": len(obs),
            "matrices": {name: (rows.shape[1], rows.dtype.str) for name, rows in matrices.items()},
            "obs": {title: (values.dtype.str, values) for title, values in columns.items()},
        }


def _table(block: dict[str, Any]) -> pd.DataFrame:
    columns = block["obs"].items()
    return pd.DataFrame({title: np.array(values, dtype) for title, (dtype, values) in columns})


def _blocks(results: Iterator[Any]) -> Iterator[list[Any]]:
    while block := list(islice(results, ROWS_IN_A_BLOCK)):
        yield block


def _fit(store: Store, chip: Chip, array: _Array) -> ArrayFit:
    return fit_array(chip, *store.intensities(array.row, array.checksum))


def _calibrate(
    store: Store, chip: Chip, study: Study | None, K: float, p: float, array: _Array
) -> tuple[ArrayFit, Estimates]:
    pm, mm = store.intensities(array.row, array.checksum)
    fit = array.fit or fit_array(chip, pm, mm)
    return fit, quantify(chip, pm, mm, fit, study, K=K, p=p)
