"""The kinds of file in a store: chunks, records that carry their own checksum, and journals."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from isal.isal_zlib import crc32
from numcodecs import Blosc

from ..errors import FileError

CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.BITSHUFFLE)
RESTORE = "Restore the store from a copy, or make a new one."
_CRC_FIELD = b'{"crc": "%08x",'
_FORMAT_1_LINES = (b'{"name": ', b'{"basis": ')


def write_file(path: Path, content: bytes, *, mode: str = "wb") -> int:
    """Write through to the disk, so that no journal can outlive its data. Return the CRC-32."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return crc32(content)


def partial_path(path: Path) -> Path:
    """Return where the holder of the lock prepares a file's next content."""
    return path.with_name(f"{path.name}.partial")


def replace_file(path: Path, content: bytes) -> None:
    """Write a file that is whole at every moment. Only the holder of the lock may call it."""
    write_file(partial_path(path), content)
    partial_path(path).replace(path)


def file_checksum(path: Path) -> int | None:
    """Return a file's CRC-32, or None if it is not there."""
    try:
        return crc32(path.read_bytes())
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None


def damaged(path: Path, advice: str = RESTORE, place: str | None = None) -> FileError:
    """Return the error for a file of a store that is not as it was written."""
    state = "damaged" if path.exists() else "missing"
    return FileError(path, f"this file of the store is {state}. {advice}", place)


def pack(record: dict[str, Any], *, seed: int = 0, indent: int | None = None) -> bytes:
    """Return JSON whose first field is the CRC-32 of all that follows that field."""
    text = json.dumps(record, indent=indent, default=lambda value: value.tolist())
    rest = f"{text[1:]}\n".encode()
    return _CRC_FIELD % crc32(rest, seed) + rest


def unpack(content: bytes, *, seed: int = 0) -> dict[str, Any]:
    """Return what `pack` was given, or raise ValueError."""
    rest = content[len(_CRC_FIELD % 0) :]
    if not content.startswith(_CRC_FIELD % crc32(rest, seed)):
        raise ValueError("wrong checksum")
    return json.loads(b"{" + rest)


def chunk_path(matrix: Path, number: int) -> Path:
    """Return the file of one chunk of a Zarr array whose chunks are whole rows."""
    return matrix / f"{number}.0"


def encode(values: np.ndarray) -> bytes:
    """Return the content of a chunk's file."""
    return CODEC.encode(np.ascontiguousarray(values))


def decode(content: bytes) -> bytearray:
    """Return the bytes that a chunk's file holds, or raise ValueError."""
    # Blosc trusts the length in its header, and would read past the end of a file cut short.
    if len(content) < 16 or int.from_bytes(content[12:16], "little") != len(content):
        raise ValueError("wrong length")
    try:
        return bytearray(CODEC.decode(content))
    except (RuntimeError, SystemError) as error:
        raise ValueError(error) from error


def gap(dtype: np.dtype) -> float | int:
    """Return what stands for a value that is not there."""
    return np.nan if dtype.kind == "f" else dtype.type(0).item()


def write_block(matrix: Path, number: int, rows: np.ndarray, height: int) -> int:
    """Write a chunk of ``height`` rows, of which the last may use fewer. Return the CRC-32."""
    padding = ((0, height - len(rows)), (0, 0))
    padded = np.pad(rows, padding, constant_values=gap(rows.dtype))
    file = chunk_path(matrix, number)
    file.unlink(missing_ok=True)  # The earlier values may live on under another link.
    return write_file(file, encode(padded))


def read_block(matrix: Path, number: int, n_columns: int, dtype: str) -> np.ndarray:
    """Read a chunk that `write_block` wrote, with the rows that pad it."""
    content = chunk_path(matrix, number).read_bytes()
    return np.frombuffer(decode(content), dtype).reshape(-1, n_columns)


class Journal:
    """JSON lines, each of which says that a piece of work is safely on disk.

    A line's checksum starts from its number, so that a lost line shows in the next. A last line
    without its newline was cut off by a kill or a full disk, and does not count.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._n_lines = 0

    def __iter__(self) -> Iterator[dict[str, Any]]:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            is_checked = not file.peek().startswith(_FORMAT_1_LINES)
            for number, line in enumerate(file):
                if not line.endswith(b"\n"):
                    return
                try:
                    yield unpack(line, seed=number) if is_checked else json.loads(line)
                except ValueError as error:
                    raise damaged(self.path, place=f"line {number + 1}") from error

    def intact(self) -> Iterator[dict[str, Any]]:
        """Yield the entries before the first that is damaged."""
        with suppress(FileError):
            yield from self

    def start(self, entries: Iterable[dict[str, Any]]) -> None:
        """Replace all lines at once. Call it before the first `add`."""
        lines = [pack(entry, seed=number) for number, entry in enumerate(entries)]
        replace_file(self.path, b"".join(lines))
        self._n_lines = len(lines)

    def add(self, entry: dict[str, Any]) -> None:
        """Append a line."""
        write_file(self.path, pack(entry, seed=self._n_lines), mode="ab")
        self._n_lines += 1
