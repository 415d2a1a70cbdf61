"""Who does the work on each array: threads here, or the workers of a dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from ..errors import MissingDependencyError
from ..runtime.parallel import count_jobs, map_in_threads


class Workers(Protocol):
    """They compute and read. Only the process that holds the lock writes to the store."""

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], label: str
    ) -> Iterator[Any]:
        """Yield ``function(item)`` in order, holding only a few results at a time."""


@dataclass(frozen=True)
class _Threads:
    count: int
    progress: bool

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], label: str
    ) -> Iterator[Any]:
        shown = label if self.progress else None
        return map_in_threads(function, items, n_jobs=self.count, progress=shown)


@contextmanager
def open_workers(
    scheduler: Any, n_jobs: int | None, store: Path, *, progress: bool
) -> Iterator[Workers]:
    """Yield the workers of ``scheduler``, an address or a client, or else threads."""
    with threadpool_limits(1):
        if scheduler is None:
            yield _Threads(count_jobs(n_jobs), progress)
            return
        try:
            from ._cluster import connect
        except ImportError as error:
            message = "A scheduler needs dask. Install it with: pip install 'affychem[dask]'"
            raise MissingDependencyError(message) from error
        with connect(scheduler, store, progress=progress) as cluster:
            yield cluster
