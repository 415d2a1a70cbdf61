"""The group of commands, and how their errors and warnings reach the user."""

import atexit
import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from ..errors import AffychemError, AffychemWarning
from ..version import __version__

_COMMANDS = ("fetch", "calibrate", "compare", "fit", "info", "figures", "demo")


class _Commands(click.Group):
    """Loads a command when it is called, and turns a user's mistake into a short message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"._{cmd_name}", __package__), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), _collecting_less():
            warnings.simplefilter("default", AffychemWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise  # click ends quietly when a pager closes.
            except (AffychemError, OSError) as error:
                raise click.ClickException(str(error)) from error


@contextmanager
def _collecting_less() -> Iterator[None]:
    """Keep the garbage collector from walking the libraries' many objects, now and at exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Note: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="affychem")
def main() -> None:
    """Turn Affymetrix PM/MM intensities into target concentrations.

    To see it work on simulated data, run 'affychem demo -o out'. For your own CEL files, run
    'affychem calibrate FOLDER -o out'. Every command has its own --help.
    """
