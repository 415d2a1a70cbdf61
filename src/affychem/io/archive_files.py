"""A file taken out of an archive."""

from collections.abc import Iterator
from pathlib import Path

from .atomic import atomic_path
from .cel.source import CelSource, reporting_failures

_PIECE_BYTES = 2**20


def pieces(source: CelSource) -> Iterator[bytes]:
    """Yield a file's bytes as they are stored, whether or not it is in an archive."""
    with reporting_failures(str(source)):
        opened = source.member.open(source.path) if source.member else source.path.open("rb")
        with opened as file:
            while piece := file.read(_PIECE_BYTES):
                yield piece


def copy_out(source: CelSource, target: Path) -> Path:
    """Copy a file to ``target``, which the caller names: an archive's own paths are never used."""
    with atomic_path(target) as scratch, scratch.open("wb") as copy:
        copy.writelines(pieces(source))
    return target
