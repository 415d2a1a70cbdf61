"""The one way in which numba compiles our kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, overload

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on first use, cache it on disk, and let it run without the GIL.

    Kernels are serial, and `map_in_threads` runs them in parallel: unlike numba's own
    thread pool, that is safe inside dask workers and R sessions.

    A ``fastmath`` kernel that another calls needs ``forceinline``. Otherwise a first run uses
    another copy of it than the cache holds, and rounds differently.
    """
    if function is None:
        return lambda decorated: kernel(decorated, **options)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with suppress(RuntimeError):  # Neither the installed folder nor the user's cache is writable.
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    """numba's own cache sets up the whole compiler before it loads anything, at 0.3 s a process."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError, TypeError):  # A busy file, or numba's internals changed.
            return super().load_overload(sig, target_context)
