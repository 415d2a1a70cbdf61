"""The folder that a command writes into."""

import tempfile
from pathlib import Path

from ..errors import FileError


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it, if results cannot go into ``folder``. It makes nothing."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=existing):
            pass
    except OSError as error:
        cause = f"cannot be written ({error.strerror}). Choose another folder with -o."
        raise FileError(folder, cause) from error
