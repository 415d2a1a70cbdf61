"""How far the values in a store move when they are estimated again.

The values of the finished store are set aside before a run changes anything, and stay until the
store is finished again. So the answer is the same however often that run is stopped and resumed.
"""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.wording import counted
from ..slots import Expression
from ._anndata import Matrix
from ._files import Journal, chunk_path, file_checksum, read_block
from .store import ROWS_IN_A_BLOCK, Store

# Changes are counted in steps of this many log2 units, so that memory stays flat.
_STEP, _N_STEPS = 0.002, 10_000
_TO_LOG2: dict[str, Any] = {
    f"obsm/{Expression.CONCENTRATION}": np.log2,
    f"obsm/{Expression.LOG2_INTENSITY}": np.asarray,
}


class Movement:
    """Counts the changes in log₂ value of the arrays that had one.

    ``n_lost`` counts the arrays whose earlier values were damaged, and ``n_arrays`` the others.
    """

    def __init__(self) -> None:
        self.n_arrays, self.n_lost, self._largest = 0, 0, 0.0
        self._counts = np.zeros(_N_STEPS, np.int64)

    def add_unmoved(self, n_arrays: int, n_probesets: int) -> None:
        """Count arrays whose values were kept."""
        self.n_arrays += n_arrays
        self._counts[0] += n_arrays * n_probesets

    def add(self, changes: np.ndarray) -> None:
        """Count one array's changes. Those of a refused array are NaN."""
        sizes = np.abs(changes[np.isfinite(changes)])
        self.n_arrays += 1
        self._largest = max(self._largest, float(sizes.max(initial=0)))
        steps = np.minimum(np.rint(sizes / _STEP), _N_STEPS - 1).astype(int)
        self._counts += np.bincount(steps, minlength=_N_STEPS)

    @property
    def happened(self) -> bool:
        """Whether any value has changed by more than rounding."""
        return self._largest > 1e-4

    def describe(self) -> str:
        """Say how far the values moved."""
        sentences = []
        if self.n_arrays:
            verdict = f"moved: {self._sizes()}" if self.happened else "did not move"
            sentences.append(f"The earlier values of {counted(self.n_arrays, 'array')} {verdict}.")
        if self.n_lost:
            lost = counted(self.n_lost, "array")
            sentences.append(f"The store was too damaged to tell if the values of {lost} moved.")
        return " ".join(sentences)

    def _sizes(self) -> str:
        shares = np.cumsum(self._counts) / self._counts.sum()
        median, high = 2 ** (_STEP * np.searchsorted(shares, [0.5, 0.99]))
        return (
            f"{median:.2f}-fold at the median, {high:.2f}-fold at the 99th percentile, and "
            f"{2**self._largest:.2f}-fold at most"
        )


class EarlierValues:
    """The values that a store held when it was last finished."""

    def __init__(self, store: Store) -> None:
        self._store, self._folder = store, store.work / "earlier"
        self._journal = Journal(self._folder / "blocks.jsonl")

    def set_aside(self, names: Sequence[str]) -> None:
        """Keep the values of these rows, unless a run that was stopped has done so."""
        if not self._store.is_finished:
            if self._journal.path.exists():
                return
            names = names[: self._store.n_finished_rows()]
        self.discard()
        self._folder.mkdir()
        blocks, entries = self._store.blocks.intact(), []
        for number, start in enumerate(range(0, len(names), ROWS_IN_A_BLOCK)):
            checksum = self._keep(number, next(blocks, {}))
            entries.append({"names": names[start : start + ROWS_IN_A_BLOCK], "checksum": checksum})
        self._journal.start(entries)

    def _keep(self, number: int, block: dict[str, Any]) -> int | None:
        """Link to a block's values, and return the checksum that they should have."""
        for name in _TO_LOG2.keys() & block.get("matrices", {}):
            file = chunk_path(self._store.path / name, number)
            with suppress(FileNotFoundError):
                _link(file, chunk_path(self._folder, number))
            # Format 1 has no checksums.
            return block["checksums"][name] if "checksums" in block else file_checksum(file)
        return None

    def compare(self, names: Sequence[str], matrices: Mapping[str, Matrix]) -> Movement:
        """Compare with the values now in the store, whose rows have these names."""
        [name] = _TO_LOG2.keys() & matrices
        matrix, rows = matrices[name], {array: row for row, array in enumerate(names)}

        @lru_cache(maxsize=2)
        def read(folder: Path, number: int) -> np.ndarray:
            return _TO_LOG2[name](read_block(folder, number, matrix.n_columns, matrix.dtype.str))

        movement = Movement()
        for number, block in enumerate(self._journal.intact()):
            now = {then: rows[array] for then, array in enumerate(block["names"]) if array in rows}
            in_place = all(row == ROWS_IN_A_BLOCK * number + then for then, row in now.items())
            if now and in_place and matrix.checksums[number] == block["checksum"]:
                movement.add_unmoved(len(now), matrix.n_columns)
                continue
            try:
                if file_checksum(chunk_path(self._folder, number)) != block["checksum"]:
                    raise ValueError(number)
                earlier = read(self._folder, number)
            except (FileNotFoundError, ValueError):
                movement.n_lost += len(now)
                continue
            for then, row in now.items():
                chunk, position = divmod(row, ROWS_IN_A_BLOCK)
                movement.add(read(self._store.path / name, chunk)[position] - earlier[then])
        return movement

    def discard(self) -> None:
        """Free the space, once the store is finished."""
        shutil.rmtree(self._folder, ignore_errors=True)


def _link(file: Path, link: Path) -> None:
    try:
        link.hardlink_to(file)
    except OSError:  # Not every file system has links.
        shutil.copyfile(file, link)
