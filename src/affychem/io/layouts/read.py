"""Reading a chip's layout from whatever the user has."""

import os
from os import PathLike
from pathlib import Path

from ...errors import FileError, InputError, warn
from ..compression import MAX_UNPACKED_BYTES, read_within, unreadable
from . import cache
from .formats import LayoutFile, choose_member, parse
from .layout import Layout
from .pairing import Parsed
from .probe_table import add_sequences
from .r_libraries import installed_package

LayoutSource = str | PathLike[str] | Layout

# Where a package, or a folder of library files, keeps its layout.
_FOLDER_PATTERNS = ("*", "data/*", "extdata/pd.*.sqlite")


def read_layout(layout: LayoutSource, probes: LayoutSource | None = None) -> Layout:
    """Read which cells of a chip form which probe pairs.

    A file's kind is told from its content. The result is cached under a digest of that content,
    in the folder that ``AFFYCHEM_CACHE`` names or else in the system's place for caches.

    Parameters
    ----------
    layout
        A text or binary CDF, or a probe table (also gzipped or zipped); a ``cdf`` or ``probe``
        package of Bioconductor or Brainarray, as a tarball, an ``.rda`` file, a folder or the
        name under which it is installed in R; or a `Layout`.
    probes
        A probe table or ``probe`` package that gives the sequences for ``layout``.

    Returns
    -------
    The layout. PM probes without an MM are left out, with a warning that counts them.

    Raises
    ------
    FileError
        If a file is damaged, if the chip is not a PM/MM expression chip, or if ``probes`` belong
        to another chip.

    Examples
    --------
    >>> layout = ac.io.read_layout("HG-U133A.cdf", probes="HG-U133A.probe_tab")  # doctest: +SKIP
    """
    inputs = [_open(given) for given in ([layout] if probes is None else [layout, probes])]
    files = [item for item in inputs if isinstance(item, LayoutFile)]
    parsed = _through_cache(files) if len(files) == len(inputs) else _combine(*inputs)
    for note in parsed.notes:
        warn(f"{parsed.layout.source}: {note}")
    return parsed.layout


def _through_cache(files: list[LayoutFile]) -> Parsed:
    entry = cache.entry_path(*(part for f in files for part in (f.content, f.rdx)))
    parsed = cache.load(entry, files[0].source)
    if parsed is None:
        parsed = _combine(*files)
        cache.store(entry, parsed)
    return parsed


def _combine(layout: LayoutFile | Layout, probes: LayoutFile | Layout | None = None) -> Parsed:
    parsed = Parsed(layout) if isinstance(layout, Layout) else parse(layout)
    if probes is None:
        return parsed
    if isinstance(probes, LayoutFile):
        probes = parse(probes, sequences_only=True).layout
    joined, notes = add_sequences(parsed.layout, probes)
    return Parsed(joined, parsed.notes + notes)


def _open(given: LayoutSource) -> LayoutFile | Layout:
    if isinstance(given, Layout):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(
            f"A layout is a path, the name of an R package or a Layout, not {type(given).__name__}."
        )
    source = os.fspath(given)
    path = Path(source).expanduser()
    try:
        if not (source and path.exists()):
            path = _installed(source)
        if not path.is_dir():
            return LayoutFile(source, _read(path))
        files = (file for pattern in _FOLDER_PATTERNS for file in path.glob(pattern))
        names = [file.relative_to(path).as_posix() for file in files if file.is_file()]
        return choose_member(source, names, lambda name: _read(path / name))
    except OSError as error:
        raise unreadable(source, error) from error


def _installed(name: str) -> Path:
    if folder := installed_package(name):
        return folder
    if name.isalnum():
        advice = "Check the name, or add the package's library to R_LIBS."
        raise FileError(name, f"no such file, and no installed R package of that name. {advice}")
    raise FileError(name, "no such file. Check the path.")


def _read(path: Path) -> bytes:
    with path.open("rb") as stream:
        if 0 < path.stat().st_size <= MAX_UNPACKED_BYTES:
            return stream.read()  # Reading in pieces would hold a large CDF twice.
        return read_within(stream, path)
