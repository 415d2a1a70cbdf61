"""The errors and warnings that the package raises on purpose."""

import sys
import warnings
from os import PathLike
from typing import Any

__all__ = [
    "AffychemError",
    "AffychemWarning",
    "DownloadError",
    "FileError",
    "InputError",
    "MissingDependencyError",
]


class AffychemError(Exception):
    """A problem that the user can mend. The command line prints it without a traceback."""


class InputError(AffychemError, ValueError):
    """Arguments or data that a step cannot work with."""


class FileError(InputError):
    """A file that cannot be read or written.

    Parameters
    ----------
    path
        The file, as the user would recognise it.
    cause
        What is wrong, and what to do about it.
    place
        Where in the file, such as ``"row 12, column 'pm'"``.
    """

    def __init__(self, path: str | PathLike[str], cause: str, place: str | None = None) -> None:
        self.path, self.cause, self.place = str(path), cause, place
        super().__init__(f"{path}, {place}: {cause}" if place else f"{path}: {cause}")

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers of a cluster send errors back by pickle.
        return type(self), (self.path, self.cause, self.place)


class DownloadError(AffychemError, OSError):
    """A file that could not be fetched."""


class MissingDependencyError(AffychemError, ImportError):
    """R, an R package or an optional Python package is not installed."""


class AffychemWarning(UserWarning):
    """Something that the package decided or passed over, and that the user should know."""


def warn(message: str) -> None:
    """Give an `AffychemWarning` that points at the user's line, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AffychemWarning, stacklevel=level)
