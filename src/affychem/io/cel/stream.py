"""The bytes of a CEL file, read once from start to end and never past a limit."""

import struct
from typing import IO, Any

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN

MIB = 2**20
# A text CEL takes about 25 bytes a cell, and a binary one 10.
_SPARE_BYTES, _BYTES_PER_CELL = 16 * MIB, 100


class CelStream:
    """Unpacked bytes that can be looked at before they are taken.

    ``capacity`` is the most that the stored file could unpack to.
    """

    def __init__(self, file: IO[bytes], label: str, capacity: int) -> None:
        self.label, self.capacity = label, capacity
        self.position = 0
        self._file = file
        self._ahead = b""
        self._limit = _SPARE_BYTES

    def limit_to(self, n_cells: int) -> None:
        """Allow as many bytes as a chip of this size can need."""
        self._limit = _SPARE_BYTES + _BYTES_PER_CELL * n_cells

    def peek(self, size: int) -> bytes:
        """Return up to ``size`` bytes, and leave them to be read."""
        if len(self._ahead) < size:
            self._ahead += self._file.read(size - len(self._ahead))
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """Take ``size`` bytes, or what is left."""
        if self._ahead:
            data, self._ahead = self._ahead[:size], self._ahead[size:]
            data += self._file.read(size - len(data))
        else:
            data = self._file.read(size)
        self.position += len(data)
        if self.position > self._limit:
            raise self.damaged(
                f"it unpacks past the limit of {self._limit // MIB:,} MiB for a chip of its size"
            )
        return data

    def put_back(self, data: bytes) -> None:
        """Return the last bytes taken."""
        self._ahead = data + self._ahead
        self.position -= len(data)

    def take(self, size: int, expected: str) -> bytes:
        """Take exactly ``size`` bytes, which hold what ``expected`` says."""
        if not 0 <= size <= self._limit:
            raise self.damaged(f"it gives a length of {size:,} bytes for {expected}")
        if size <= MIB:  # A Calvin header has thousands of short fields.
            if len(data := self.read(size)) < size:
                raise self.cut_short(expected)
            return data
        pieces = []
        while size:  # In pieces, so that a false length takes no memory.
            if not (piece := self.read(min(size, 4 * MIB))):
                raise self.cut_short(expected)
            pieces.append(piece)
            size -= len(piece)
        return b"".join(pieces)

    def unpack(self, layout: str, expected: str) -> tuple[Any, ...]:
        """Take the numbers that a `struct` format describes."""
        return struct.unpack(layout, self.take(struct.calcsize(layout), expected))

    def skip_to(self, position: int, expected: str) -> None:
        """Go forward to where the file says that ``expected`` is."""
        if position < self.position:
            raise self.damaged(f"it gives an impossible place for {expected}")
        while self.position < position:
            self.take(min(position - self.position, MIB), expected)

    def finish(self) -> None:
        """Read to the end, which is where gzip checks its sum."""
        while self.read(MIB):
            pass

    def cut_short(self, expected: str) -> FileError:
        """Make the error for a file that ends too soon."""
        return FileError(self.label, f"the file is cut short: expected {expected}. {COPY_AGAIN}")

    def damaged(self, cause: str, place: str | None = None) -> FileError:
        """Make the error for a file that contradicts its format."""
        return FileError(self.label, f"the file is damaged: {cause}. {COPY_AGAIN}", place)
