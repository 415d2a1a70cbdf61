"""The one way in which numba compiles our kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on first use, cache it on disk, and let it run without the GIL.

    Kernels are serial, and `map_in_threads` runs them in parallel: unlike numba's own
    thread pool, that is safe inside dask workers and R sessions.
    """
    if function is None:
        return lambda decorated: kernel(decorated, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the installed folder nor the user's cache is writable.
        return numba.njit(**options)(function)
