"""The driver's arrays, in a store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..estimation.arrays.method import Intensities
from ._intake import Row
from ._workers import Workers
from .store import Store


@dataclass(frozen=True)
class _Reader:
    """What a worker needs to read an array."""

    store: Store
    has_mm: bool
    use_mm: bool

    def __call__(self, row: int, checksum: int) -> Intensities:
        return self.store.intensities(row, checksum, has_mm=self.has_mm)[: 1 + self.use_mm]


class StoredArrays:
    """The arrays of a store. Each worker reads its own, so that no intensities are sent."""

    def __init__(
        self, store: Store, rows: Sequence[Row], workers: Workers, *, has_mm: bool, use_mm: bool
    ) -> None:
        self.names = [row.name for row in rows]
        self._checksums = [row.checksum for row in rows]
        self._read, self._workers = _Reader(store, has_mm, use_mm), workers

    def read(self, rows: Sequence[int]) -> Iterator[Intensities]:
        """Yield the intensities of some rows."""
        return (self._read(row, self._checksums[row]) for row in rows)

    def map(
        self, function: Callable[[Intensities, Any], Any], work: Mapping[int, Any], label: str
    ) -> Iterator[Any]:
        """Yield ``function(intensities, work[row])`` in order."""
        tasks = [(row, self._checksums[row], given) for row, given in work.items()]
        return self._workers.map(partial(_run, self._read, function), tasks, label)


def _run(
    read: _Reader, function: Callable[[Intensities, Any], Any], task: tuple[int, int, Any]
) -> Any:
    row, checksum, given = task
    return function(read(row, checksum), given)
