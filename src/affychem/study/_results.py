"""The driver's results, in a store: blocks of rows, each with a line in a journal."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..calibration.record import tabulate
from ..errors import warn
from ..estimation.arrays.method import Outputs
from ..slots import Identity
from ._anndata import Matrix
from ._files import chunk_path, file_checksum, read_block, write_block
from ._rows import Rows
from .store import ROWS_IN_A_BLOCK


class StoredResults:
    """Keeps the blocks that still hold, and writes the others."""

    def __init__(self, rows: Rows) -> None:
        self._folder, self._journal = rows.store.path, rows.store.blocks
        self._scans = [row.checksum for row in rows.by_name.values()]
        self._basis = ""
        self._tables: list[pd.DataFrame] = []
        self._shapes: dict[str, tuple[int, str]] = {}
        self._checksums: dict[str, list[int]] = defaultdict(list)

    def resume(self, basis: str) -> int:
        """Return how many rows are already held that rest on this basis."""
        self._basis = basis
        for block in self._journal.intact():
            if not self._holds(block):
                break
            self._note(block)
        self._journal.start(islice(self._journal.intact(), len(self._tables)))
        return sum(map(len, self._tables))

    def _holds(self, block: dict[str, Any]) -> bool:
        """Say whether the next block is intact, and was made from its arrays on this basis."""
        if (block.get("basis"), block.get("arrays")) != (self._basis, self._next_scans()):
            return False
        for name, expected in block["checksums"].items():
            file = chunk_path(self._folder / name, len(self._tables))
            if file_checksum(file) != expected:
                warn(f"{file} was damaged, and is calculated anew.")
                return False
        return True

    def _next_scans(self) -> list[int]:
        start = ROWS_IN_A_BLOCK * len(self._tables)
        return self._scans[start : start + ROWS_IN_A_BLOCK]

    def write(self, outputs: Iterator[Outputs]) -> None:
        """Write the remaining rows."""
        while rows := list(islice(outputs, ROWS_IN_A_BLOCK)):
            obs, obsm = tabulate(rows)
            matrices = {f"obsm/{key}": values for key, values in obsm.items()}
            checksums = {
                name: write_block(self._folder / name, len(self._tables), values, ROWS_IN_A_BLOCK)
                for name, values in matrices.items()
            }
            columns = {title: column.to_numpy() for title, column in obs.items()}
            block = {
                "basis": self._basis,
                "arrays": self._next_scans(),
                "matrices": {name: (v.shape[1], v.dtype.str) for name, v in matrices.items()},
                "checksums": checksums,
                "obs": {title: (values.dtype.str, values) for title, values in columns.items()},
            }
            self._journal.add(block)
            self._note(block)

    def _note(self, block: dict[str, Any]) -> None:
        columns = {title: np.array(v, dtype) for title, (dtype, v) in block["obs"].items()}
        self._tables.append(pd.DataFrame(columns))
        self._shapes = block["matrices"]
        for name, checksum in block["checksums"].items():
            self._checksums[name].append(checksum)

    def table(self) -> pd.DataFrame:
        """Return each array's row of ``obs``."""
        return pd.concat(self._tables, ignore_index=True)

    def identity(self) -> np.ndarray:
        """Return each array's digests."""
        name = f"obsm/{Identity.KEY}"
        numbers = range(len(self._tables))
        blocks = [read_block(self._folder / name, n, *self._shapes[name]) for n in numbers]
        return np.concatenate(blocks)[: len(self._scans)]

    def matrices(self) -> dict[str, Matrix]:
        """Describe the matrices of ``obsm``."""
        return {
            name: Matrix(n_columns, np.dtype(dtype), ROWS_IN_A_BLOCK, self._checksums[name])
            for name, (n_columns, dtype) in self._shapes.items()
        }
