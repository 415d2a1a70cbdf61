"""Ctrl-C, which ends a command with one line and no traceback."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

_EXIT_CODE = 130  # As shells report a process that SIGINT ended.


@contextmanager
def ending_quietly() -> Iterator[None]:
    """Turn Ctrl-C into an exit, also where a library has wrapped it in an error or ignored it."""
    usual_hook = sys.unraisablehook

    def hook(ignored: Any) -> None:
        if not isinstance(ignored.exc_value, KeyboardInterrupt):
            return usual_hook(ignored)
        # Nothing can be raised from here. Results and stores are made to survive a kill.
        _say_stopped()
        os._exit(_EXIT_CODE)

    sys.unraisablehook = hook
    try:
        yield
    except BaseException as error:
        if not _comes_from_ctrl_c(error):
            raise
        _say_stopped()
        raise SystemExit(_EXIT_CODE) from None
    finally:
        sys.unraisablehook = usual_hook


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _say_stopped() -> None:
    click.echo("\nAborted!", err=True)
