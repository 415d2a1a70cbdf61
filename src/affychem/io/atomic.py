"""Files that appear whole or not at all."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import AffychemError, FileError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` if the block ends without an error.

    The scratch path ends as ``path`` does, for writers that choose a format by suffix.
    """
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.partial.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except AffychemError:
        raise
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise _unwritable(target, reason) from error
    except RuntimeError as error:
        # When the disk is full, h5py fails again as it closes the file, and only its text says why.
        if not (number := re.search(r"errno = (\d+)", str(error))):
            raise
        raise _unwritable(target, os.strerror(int(number[1]))) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _unwritable(path: Path, reason: str) -> FileError:
    cause = f"cannot be written ({reason}). Choose another place, or make room there."
    return FileError(path, cause)
