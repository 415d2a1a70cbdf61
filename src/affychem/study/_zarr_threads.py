"""Zarr where threads cannot start. It has no setting for that, so it gets another event loop."""

import asyncio
import os
import threading
from collections.abc import Callable
from contextvars import Context
from typing import Any

from zarr.core import sync

from ..runtime.threads import can_start_threads


def prepare_zarr() -> None:
    """Let Zarr work in its caller's thread, if the system would refuse those that it starts."""
    # One runs its event loop, and the rest are a pool of Python's default size.
    needed = 1 + min(32, (os.cpu_count() or 1) + 4)
    if not isinstance(sync.loop[0], _CallersLoop) and not can_start_threads(needed):
        sync.loop[0], sync.iothread[0] = _CallersLoop(), None


class _CallersLoop(asyncio.SelectorEventLoop):
    """An event loop that runs what it is handed to the end, there and then."""

    def __init__(self) -> None:
        super().__init__()
        self._turn = threading.RLock()

    def call_soon_threadsafe(  # type: ignore[override]
        self, callback: Callable[..., Any], *arguments: Any, context: Context | None = None
    ) -> asyncio.Handle:
        with self._turn:
            handle = self.call_soon(callback, *arguments, context=context)
            if not self.is_running() and callback != self.stop:
                # In a notebook, the caller's thread is running a loop already.
                outer = asyncio._get_running_loop()
                asyncio._set_running_loop(None)
                try:
                    self.run_until_complete(self._drain())
                finally:
                    asyncio._set_running_loop(outer)
            return handle

    async def _drain(self) -> None:
        while tasks := asyncio.all_tasks(self) - {asyncio.current_task()}:
            await asyncio.wait(tasks)

    def run_in_executor(  # type: ignore[override]
        self, executor: Any, function: Callable[..., Any], *arguments: Any
    ) -> asyncio.Future[Any]:
        async def run() -> Any:
            return function(*arguments)

        return self.create_task(run())
