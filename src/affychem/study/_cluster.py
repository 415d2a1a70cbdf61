"""The work on a dask.distributed cluster, whose scheduler reruns the tasks of a lost worker."""

import pickle
import threading
import time
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError
from threadpoolctl import threadpool_limits

from ..errors import AffychemError, AffychemWarning, InputError, warn
from ..runtime.parallel import progress_bar
from ..version import __version__

_TASKS_A_THREAD = 3
_MOST_TASKS = 256  # Each finished task holds a few MB until its turn comes.
_SECONDS_BETWEEN_COUNTS = 2
_AGAIN = "The same command goes on where this one stopped."
_notes = threading.local()


@contextmanager
def connect(scheduler: str | Client, store: Path, *, progress: bool) -> Iterator["Cluster"]:
    """Connect to an address, or borrow a client and leave it open."""
    if scheduler == "":  # As an unset variable gives, in a batch script.
        raise InputError("The scheduler's address is empty. Give one such as tcp://node1:8786.")
    try:
        client: Any = nullcontext(scheduler)
        if not isinstance(scheduler, Client):
            client = Client(scheduler, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {scheduler} ({error}). Start one with 'dask scheduler', "
            "and give the address that it prints, such as tcp://node1:8786."
        ) from error
    with client as connected:
        yield Cluster(connected, store, progress)


class Cluster:
    """Sends each worker the function once, and then a small task for each array."""

    def __init__(self, client: Client, store: Path, progress: bool) -> None:
        self._client, self._store, self._progress = client, store.absolute(), progress
        self._n_threads, self._counted_at = -1, -float("inf")

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], label: str
    ) -> Iterator[Any]:
        """Yield ``function(item)`` in order, and repeat here the warnings that it gave."""
        if not items:
            return
        try:
            with progress_bar(len(items), label, unit="array", show=self._progress) as bar:
                for future in self._run_ahead(function, items):
                    result, notes = future.result()
                    for note in notes:
                        warn(note)
                    bar.update()
                    yield result
        except KilledWorker as error:
            cause = "Several workers died on the same task. Give each 2 GiB, and see their logs."
            raise AffychemError(f"{cause} {_AGAIN}") from error
        except (CancelledError, CommClosedError) as error:
            raise AffychemError(f"The dask scheduler was lost. {_AGAIN}") from error
        except Exception as error:
            if self._client.status == "running":
                raise
            raise AffychemError(f"The dask scheduler was lost. {_AGAIN}") from error

    def _run_ahead(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Future]:
        # Unlike scattered data, the result of a task is made again when its worker dies.
        packed = zlib.compress(pickle.dumps(function), 1)
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
            shared = self._client.submit(_Unpack(packed), __version__, pure=False)
        pending: deque[Future] = deque()
        for item in items:
            task = _Task(item, self._store)
            pending.append(self._client.submit(task, shared, pure=False))
            while len(pending) > self._window():
                yield pending.popleft()
        while pending:
            yield pending.popleft()

    def _window(self) -> int:
        """Return how many tasks to keep in hand. Workers of a batch system come and go."""
        if time.monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            n_threads = sum(self._client.nthreads().values())
            if n_threads == 0 and self._n_threads != 0:
                message = "The dask scheduler has no workers. Waiting for 'dask worker' to start."
                warn(message)
            self._n_threads, self._counted_at = n_threads, time.monotonic()
        return min(_TASKS_A_THREAD * max(self._n_threads, 1), _MOST_TASKS)


class _Unpack:
    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __call__(self, version: str) -> Any:
        _check_version(version)
        return pickle.loads(zlib.decompress(self._packed))


class _Task:
    """One array's work. As an argument, dask would search the item for keys and rebuild it."""

    def __init__(self, item: Any, store: Path) -> None:
        self._item, self._store, self._version = item, store, __version__

    def __call__(self, function: Callable[[Any], Any]) -> tuple[Any, list[str]]:
        _check_version(self._version)
        if not self._store.is_dir():
            raise InputError(
                f"A dask worker cannot see {self._store}. The store and the CEL files must be on "
                "a file system that all workers share, under the same paths."
            )
        _prepare_worker()
        _notes.found = []
        try:
            return function(self._item), _notes.found
        finally:
            del _notes.found


def _check_version(version: str) -> None:
    if version != __version__:
        raise InputError(
            f"A dask worker has affychem {__version__}, and this run has {version}. Start the "
            "workers from the same environment."
        )


@cache
def _prepare_worker() -> None:
    """Collect our warnings by thread, which `warnings.catch_warnings` cannot do."""
    threadpool_limits(1)
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if category is AffychemWarning and hasattr(_notes, "found"):
            _notes.found.append(str(message))
        else:
            show(message, category, *rest, **named)

    warnings.simplefilter("always", AffychemWarning)
    warnings.showwarning = collect
