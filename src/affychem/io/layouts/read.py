"""Reading a chip's layout from whatever the user has."""

import os
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ...errors import FileError, InputError, warn
from ..compression import unreadable
from . import cache
from .layout import Layout
from .members import Part, files_at
from .pairing import Parsed
from .r_libraries import installed_package
from .sequences import add_sequences

LayoutSource = str | PathLike[str] | Layout


class _Files(NamedTuple):
    source: str
    paths: dict[Part, Path]


def read_layout(layout: LayoutSource, probes: LayoutSource | None = None) -> Layout:
    r"""Read which cells of a chip hold the probes of which probesets.

    A file's kind is told from its content. The result is cached under a digest of that content,
    in the folder that ``AFFYCHEM_CACHE`` names or else in the system's place for caches.

    Parameters
    ----------
    layout
        A text or binary CDF; a probe table; a PGF, with its CLF and perhaps an MPS beside it; a
        ``cdf``, ``probe`` or ``pd`` package of Bioconductor or Brainarray, as a tarball, a folder
        or the name under which it is installed in R; the ``.rda`` file of a cdf environment or a
        probe table; or a `Layout`. Files may be compressed, or in a zip or tar archive.
    probes
        A probe table or ``probe`` package that gives the sequences for ``layout``.

    Returns
    -------
    The layout. On a chip with MM probes, PMs that lack one are left out, with a warning that
    counts them. On Gene ST and like chips, a probeset is a transcript cluster.

    Raises
    ------
    FileError
        If a file is damaged, if the chip is not an expression chip, or if ``probes`` belong to
        another chip.

    Examples
    --------
    >>> import affychem as ac
    >>> from pathlib import Path
    >>> _ = Path("probes.csv").write_text("probeset,x,y\na_at,0,0\na_at,1,0\nb_at,2,0\n")
    >>> ac.io.read_layout("probes.csv")
    <Layout: 3 pairs in 2 probesets, without sequences>
    """
    try:
        inputs = [_find(given) for given in ([layout] if probes is None else [layout, probes])]
        files = [item for item in inputs if isinstance(item, _Files)]
        parsed = _through_cache(files) if len(files) == len(inputs) else _combine(*inputs)
    except OSError as error:
        raise unreadable(error.filename or str(layout), error) from error
    for note in parsed.notes:
        warn(f"{parsed.layout.source}: {note}")
    return parsed.layout


def _through_cache(files: list[_Files]) -> Parsed:
    entry = cache.entry_path(item.paths for item in files)
    parsed = cache.load(entry, files[0].source)
    if parsed is None:
        parsed = _combine(*files)
        cache.store(entry, parsed)
    return parsed


def _combine(layout: _Files | Layout, probes: _Files | Layout | None = None) -> Parsed:
    from .formats import parse  # A run that finds its layout in the cache needs no parser.

    parsed = Parsed(layout) if isinstance(layout, Layout) else parse(*layout)
    if probes is None:
        return parsed
    if isinstance(probes, _Files):
        probes = parse(*probes, sequences_only=True).layout
    joined, notes = add_sequences(parsed.layout, probes)
    return Parsed(joined, parsed.notes + notes)


def _find(given: LayoutSource) -> _Files | Layout:
    if isinstance(given, Layout):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(
            f"A layout is a path, the name of an R package or a Layout, not {type(given).__name__}."
        )
    source = os.fspath(given)
    path = Path(source).expanduser()
    if not (source and path.exists()):
        path = _installed(source)
    elif not (path.is_file() or path.is_dir()):
        raise FileError(source, "a layout cannot come through a pipe. Save it as a file.")
    return _Files(source, files_at(source, path))


def _installed(name: str) -> Path:
    if folder := installed_package(name):
        return folder
    if name.isalnum() or name.startswith("pd."):
        advice = "Check the name, or add the package's library to R_LIBS."
        raise FileError(name, f"no such file, and no installed R package of that name. {advice}")
    raise FileError(name, "no such file. Check the path.")
