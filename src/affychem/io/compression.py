"""A file's bytes, inflated if they are gzip, whatever the file is called."""

import os
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import IO

from isal import igzip, isal_zlib

from ..errors import FileError
from ..runtime.wording import COPY_AGAIN

GZIP_MAGIC = b"\x1f\x8b"
MAX_UNPACKED_BYTES = 2**30
_PIECE_BYTES = 2**24
InflateError: type[Exception] = isal_zlib.error  # type: ignore[assignment]


def read_bytes(path: str | PathLike[str], *, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """Return a file's content, inflated, and refuse more than ``limit`` bytes."""
    try:
        with Path(path).expanduser().open("rb") as stream:
            return inflate(read_within(stream, path, limit=limit), path, limit=limit)
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: str | PathLike[str], error: OSError) -> FileError:
    """Word the system's refusal to open a file."""
    reason = os.strerror(error.errno) if error.errno else str(error)
    return FileError(path, f"cannot be read ({reason}). Check the path.")


def inflate(content: bytes, name: str | PathLike[str], *, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """Inflate gzip of one member or several. Anything else comes back as it is."""
    if not content.startswith(GZIP_MAGIC):
        return content
    try:
        with igzip.open(BytesIO(content)) as stream:
            return read_within(stream, name, limit=limit)
    except (EOFError, OSError, InflateError) as error:
        cause = f"the gzip data are cut short or damaged ({error}). {COPY_AGAIN}"
        raise FileError(name, cause) from error


def read_within(
    stream: IO[bytes], name: str | PathLike[str], *, limit: int = MAX_UNPACKED_BYTES
) -> bytes:
    """Read a stream to its end, but stop with an error as soon as it passes ``limit`` bytes."""
    pieces, size = [], 0
    while piece := stream.read(_PIECE_BYTES):
        size += len(piece)
        if size > limit:
            cause = f"unpacks to more than the limit of {limit / 2**20:,.0f} MiB for one file."
            raise FileError(name, f"{cause} Check that it is the file you meant.")
        pieces.append(piece)
    return b"".join(pieces)
