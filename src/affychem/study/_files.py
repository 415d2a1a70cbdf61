"""The three kinds of file in a store: chunks, journals, and small files that are replaced whole."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import Blosc

from ..errors import FileError

CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.BITSHUFFLE)


def write_file(path: Path, content: bytes, *, mode: str = "wb") -> None:
    """Write through to the disk, so that no journal can outlive the data that it vouches for."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes) -> None:
    """Write a file that is whole at every moment. Only the holder of the lock may call it."""
    scratch = path.with_name(f"{path.name}.partial")
    write_file(scratch, content)
    scratch.replace(path)


def chunk_path(matrix: Path, number: int) -> Path:
    """Return the file of one chunk of a Zarr array whose chunks are whole rows."""
    return matrix / f"{number}.0"


def encode(values: np.ndarray) -> bytes:
    """Return the content of a chunk's file."""
    return CODEC.encode(np.ascontiguousarray(values))


def decode(file: Path) -> bytearray:
    """Return the bytes that a chunk's file holds."""
    content = file.read_bytes()
    # Blosc trusts the length in its header, and would read past the end of a file cut short.
    if len(content) < 16 or int.from_bytes(content[12:16], "little") != len(content):
        raise ValueError(file)
    return bytearray(CODEC.decode(content))


def gap(dtype: np.dtype) -> float | int:
    """Return what stands for a value that is not there."""
    return np.nan if dtype.kind == "f" else dtype.type(0).item()


def write_block(matrix: Path, number: int, rows: np.ndarray, height: int) -> None:
    """Write a chunk of ``height`` rows, of which the last chunk may use fewer."""
    padding = ((0, height - len(rows)), (0, 0))
    padded = np.pad(rows, padding, constant_values=gap(rows.dtype))
    write_file(chunk_path(matrix, number), encode(padded))


def read_block(matrix: Path, number: int, n_columns: int, dtype: str) -> np.ndarray:
    """Read a chunk that `write_block` wrote, with the rows that pad it."""
    return np.frombuffer(decode(chunk_path(matrix, number)), dtype).reshape(-1, n_columns)


class Journal:
    """JSON lines, each of which says that a piece of work is safely on disk.

    A last line without its newline was cut off by a kill or a full disk, and does not count.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def __iter__(self) -> Iterator[dict[str, Any]]:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                try:
                    yield json.loads(line)
                except ValueError as error:
                    cause = "is damaged. Restore the store from a copy, or make a new one."
                    raise FileError(self.path, cause, f"line {number}") from error

    def keep(self, n_lines: int) -> None:
        """Drop all that follows the first lines. Call it before the first `add`."""
        with self.path.open("a+b") as file:
            file.seek(0)
            file.truncate(sum(len(file.readline()) for _ in range(n_lines)))
            os.fsync(file.fileno())

    def add(self, entry: dict[str, Any]) -> None:
        """Append a line."""
        line = json.dumps(entry, default=lambda value: value.tolist())
        write_file(self.path, f"{line}\n".encode(), mode="ab")
