"""The first pass: intensities go from CEL files into the store, a row for each array."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..errors import FileError
from ..io.cel.source import CelSource, storable
from ..io.cel_pairs import Facts, PairReader
from ..runtime.wording import counted, some
from ..slots import CelFacts
from ._files import chunk_path, encode, write_file
from ._workers import Workers
from .store import RAW, Store, checksum


class Row(NamedTuple):
    """An array in the store: its line of the journal. ``stamp`` tells if its file was touched."""

    name: str
    checksum: int
    stamp: str
    facts: Facts


class _Read(NamedTuple):
    row: Row
    chunks: list[bytes]


class Intake:
    """Adds arrays to a store. ``rows`` are those that it holds, by name and in order."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.rows: dict[str, Row] = {}
        self.failures: list[FileError] = []
        self._n_lines = 0
        for entry in store.arrays:
            self.rows[entry["name"]] = Row(**entry)  # A name comes again with a new stamp.
            self._n_lines += 1

    def check_known(self, sources: Sequence[CelSource], read: PairReader, workers: Workers) -> None:
        """Refuse files that have the name of a stored array but not its intensities."""
        self._store.arrays.keep(self._n_lines)
        touched = [
            s for s in sources if s.name in self.rows and _stamp(s) != self.rows[s.name].stamp
        ]
        changed = []
        for source, (row, _) in self._read(touched, read, workers, keep=False):
            if row.checksum == self.rows[row.name].checksum:
                self._note(self.rows[row.name]._replace(stamp=row.stamp))
            else:
                changed.append(source)
        if changed:
            raise FileError(
                self._store.path,
                f"{counted(len(changed), 'file')} changed: the store holds other intensities "
                f"under the name of {some(changed)}. Rename such a file to add it as a new array, "
                "leave it out to keep the stored one, or name a new store to replace that.",
            )

    def add_new(self, sources: Sequence[CelSource], read: PairReader, workers: Workers) -> None:
        """Store the arrays that the store lacks. A bad file gets no row, and joins ``failures``."""
        new = [source for source in sources if source.name not in self.rows]
        for _, (row, chunks) in self._read(new, read, workers, keep=True):
            for matrix, chunk in zip(RAW, chunks, strict=False):
                write_file(chunk_path(self._store.path / matrix, len(self.rows)), chunk)
            self._note(row)

    def _note(self, row: Row) -> None:
        self._store.arrays.add(row._asdict())
        self.rows[row.name] = row

    def _read(
        self, sources: list[CelSource], read: PairReader, workers: Workers, *, keep: bool
    ) -> Iterator[tuple[CelSource, _Read]]:
        # A worker has a working directory of its own.
        anywhere = [replace(source, path=source.path.absolute()) for source in sources]
        label = "Reading CEL files" if keep else "Comparing CEL files"
        results = workers.map(partial(_read_one, read, keep), anywhere, label)
        for source, result in zip(sources, results, strict=True):
            if isinstance(result, FileError):
                self.failures.append(FileError(str(source), result.cause, result.place))
            else:
                result.row.facts[CelFacts.FILE] = storable(str(source))
                yield source, result


def _read_one(read: PairReader, keep: bool, source: CelSource) -> _Read | FileError:
    stamp = _stamp(source)  # Taken first, so that a change during the reading shows next time.
    result = read(source)
    if isinstance(result, FileError):
        return result
    intensities = [values for values in (result.pm, result.mm) if values is not None]
    row = Row(source.name, checksum(intensities), stamp, result.facts)
    return _Read(row, list(map(encode, intensities)) if keep else [])


def _stamp(source: CelSource) -> str:
    try:
        status = source.path.stat()
    except OSError:
        return ""  # Reading it will say why.
    member = source.member.name if source.member else ""
    # A copy can keep a file's size and time of modification, but not its time of change.
    return f"{source.size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{member}"
