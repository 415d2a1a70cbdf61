"""The driver's results, in a store: blocks of rows, each with a line in a journal."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..calibration.record import tabulate
from ..estimation.arrays.method import Outputs
from ..slots import Expression, Identity
from ._anndata import Matrix
from ._files import read_block, write_block
from ._movement import Movement
from .store import ROWS_IN_A_BLOCK, Store


class StoredResults:
    """Keeps the blocks that still hold, and writes the others.

    ``movement`` tells how far the values that were replaced have moved.
    """

    def __init__(self, store: Store, n_arrays: int) -> None:
        self._store, self._n_arrays = store, n_arrays
        self._basis = ""
        self._tables: list[pd.DataFrame] = []
        self._shapes: dict[str, tuple[int, str]] = {}
        self._replaced: dict[int, tuple[int, dict[str, Any]]] = {}
        self.movement = Movement()

    def resume(self, basis: str) -> int:
        """Return how many rows are already held that rest on this basis."""
        self._basis = basis
        for number, block in enumerate(self._store.blocks):
            n_rows = min(ROWS_IN_A_BLOCK, self._n_arrays - ROWS_IN_A_BLOCK * number)
            if not self._replaced and (block["basis"], block["n_rows"]) == (basis, n_rows):
                self._note(block)
            else:
                self._replaced[number] = block["n_rows"], block["matrices"]
        self._store.blocks.keep(len(self._tables))
        n_kept = sum(map(len, self._tables))
        self.movement.add_unmoved(n_kept)
        return n_kept

    def write(self, outputs: Iterator[Outputs]) -> None:
        """Write the remaining rows."""
        while rows := list(islice(outputs, ROWS_IN_A_BLOCK)):
            obs, obsm = tabulate(rows)
            self._compare(obsm)
            matrices = {f"obsm/{key}": values for key, values in obsm.items()}
            for name, values in matrices.items():
                write_block(self._store.path / name, len(self._tables), values, ROWS_IN_A_BLOCK)
            columns = {title: column.to_numpy() for title, column in obs.items()}
            block = {
                "basis": self._basis,
                "n_rows": len(obs),
                "matrices": {name: (v.shape[1], v.dtype.str) for name, v in matrices.items()},
                "obs": {title: (values.dtype.str, values) for title, values in columns.items()},
            }
            self._store.blocks.add(block)
            self._note(block)

    def _note(self, block: dict[str, Any]) -> None:
        columns = {title: np.array(v, dtype) for title, (dtype, v) in block["obs"].items()}
        self._tables.append(pd.DataFrame(columns))
        self._shapes = block["matrices"]

    def _compare(self, obsm: dict[str, np.ndarray]) -> None:
        number = len(self._tables)
        n_rows, shapes = self._replaced.get(number, (0, {}))
        for key, to_log2 in (
            (Expression.CONCENTRATION, np.log2),
            (Expression.LOG2_INTENSITY, np.asarray),
        ):
            if key in obsm and f"obsm/{key}" in shapes:
                earlier = self._read(key, number, shapes)[:n_rows]
                self.movement.add(to_log2(obsm[key][:n_rows]) - to_log2(earlier))

    def _read(self, key: str, number: int, shapes: dict[str, Any]) -> np.ndarray:
        name = f"obsm/{key}"
        return read_block(self._store.path / name, number, *shapes[name])

    def table(self) -> pd.DataFrame:
        """Return each array's row of ``obs``."""
        return pd.concat(self._tables, ignore_index=True)

    def identity(self) -> np.ndarray:
        """Return each array's digests."""
        blocks = [self._read(Identity.KEY, n, self._shapes) for n in range(len(self._tables))]
        return np.concatenate(blocks)[: self._n_arrays]

    def matrices(self) -> dict[str, Matrix]:
        """Describe the matrices of ``obsm``."""
        return {
            name: Matrix(n_columns, np.dtype(dtype), ROWS_IN_A_BLOCK)
            for name, (n_columns, dtype) in self._shapes.items()
        }
