"""The driver's arrays, in a store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..errors import AffychemError
from ..estimation.arrays.method import Intensities
from ._rows import Row, Rows, read_intensities
from ._workers import Workers
from .store import Store

_Function = Callable[[Intensities, Any], Any]
_N_OTHERS_TRIED = 8


class Unfittable(Exception):
    """An array on which the method fails, though it works on others."""

    def __init__(self, name: str, reason: str) -> None:
        self.name, self.reason = name, reason


@dataclass(frozen=True)
class _Crash:
    reason: str


@dataclass(frozen=True)
class _Reader:
    """What a worker needs to read an array."""

    store: Store
    has_mm: bool
    use_mm: bool

    def __call__(self, row: Row) -> Intensities:
        return read_intensities(self.store, row, has_mm=self.has_mm)[: 1 + self.use_mm]


class StoredArrays:
    """The arrays of a store. Each worker reads its own, so that no intensities are sent."""

    def __init__(self, rows: Rows, workers: Workers, *, use_mm: bool) -> None:
        self.names, self._rows = list(rows.by_name), list(rows.by_name.values())
        self._read, self._workers = _Reader(rows.store, rows.has_mm, use_mm), workers

    def read(self, rows: Sequence[int]) -> Iterator[Intensities]:
        """Yield the intensities of some rows."""
        return (self._read(self._rows[row]) for row in rows)

    def map(self, function: _Function, work: Mapping[int, Any], label: str) -> Iterator[Any]:
        """Yield ``function(intensities, work[row])`` in order, or raise `Unfittable`."""
        tasks = [(self._rows[row], given) for row, given in work.items()]
        run = partial(_run, self._read, function)
        for (row, given), result in zip(tasks, self._workers.map(run, tasks, label), strict=True):
            if isinstance(result, _Crash):
                others = [other for other in self._rows if other is not row][:_N_OTHERS_TRIED]
                if not (others and all(isinstance(run((o, None)), _Crash) for o in others)):
                    raise Unfittable(row.name, result.reason)
                # What fails on every array is a bug. It keeps its traceback, and costs no array.
                result = function(self._read(row), given)
            yield result


def _run(read: _Reader, function: _Function, task: tuple[Row, Any]) -> Any:
    row, given = task
    intensities = read(row)
    try:
        return function(intensities, given)
    except (AffychemError, MemoryError, OSError):
        raise
    except Exception as error:
        return _Crash(f"{type(error).__name__}: {error}")
