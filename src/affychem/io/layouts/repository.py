"""A chip's layout found from its name: on this computer, or in Bioconductor's repository."""

import hashlib
import os
import re
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from ...errors import DownloadError, FileError, InputError, warn
from ..atomic import atomic_path
from ..cache import cache_folder
from ..chip_names import check_expression_chip, package_stem, pd_package_name
from ..compression import growth_limit, inflated_pieces
from .layout import Layout
from .r_libraries import installed_package
from .r_repository import Release, fetch, read_index, repository_url, version_of
from .read import read_layout

_DEFAULT_MIRROR = "https://bioconductor.org"
# Only the pd packages of these chips tell genes from controls, and give the sequences.
_PD_FIRST = re.compile(r"(gene|ex)\d+st|^(hta|mta|rta)\d|^clariom|^mirna")
_UNLISTED_SECONDS = 7 * 24 * 3600


def find_layout(chip_type: str, *, mirror: str | None = None) -> Layout:
    """Find the layout of a chip, with its sequences, from its name.

    This looks for Bioconductor's ``cdf`` and ``probe`` packages of the chip, or its ``pd``
    package, in affychem's cache, then in R's libraries, and then downloads them into the cache.

    Parameters
    ----------
    chip_type
        The chip as a CEL file names it, such as ``"HG-U133A"``.
    mirror
        The address of Bioconductor, of a mirror of it, or of any repository of R packages, which
        may be a folder. The default is the environment variable
        ``AFFYCHEM_BIOCONDUCTOR``, or else Bioconductor's own site.

    Returns
    -------
    The layout. If there is no ``probe`` package to be had, it has no sequences, with a warning.

    Raises
    ------
    DownloadError
        If the packages cannot be fetched. The message names the files to get.

    Notes
    -----
    The ``pd`` package is preferred for ST, Clariom and miRNA chips. A download is kept only if it
    is whole and fits the index's checksum. If only the ``cdf`` package could be had, the repository
    is asked again after a week.
    """
    if not package_stem(chip_type):
        raise InputError("No chip type is known, so no layout can be found. Give `layout`.")
    check_expression_chip(chip_type)
    mirror = repository_url(mirror or os.environ.get("AFFYCHEM_BIOCONDUCTOR") or _DEFAULT_MIRROR)
    with TemporaryDirectory(prefix="affychem-") as scratch:
        search = _Search(chip_type, mirror, Path(scratch))
        try:
            layout = search.read()
        except FileError:
            if not search.discard_damaged():
                raise
            layout = _Search(chip_type, mirror, Path(scratch)).read()
    return replace(layout, chip_type=chip_type)


class _Search:
    """One attempt to gather a chip's packages."""

    def __init__(self, chip_type: str, mirror: str, scratch: Path) -> None:
        self.chip_type, self.mirror, self.scratch = chip_type, mirror, scratch
        self.folder = cache_folder() / "bioconductor"
        stem, pd = package_stem(chip_type), pd_package_name(chip_type)
        self.pair = (f"{stem}cdf", f"{stem}probe")
        # Each choice of packages makes a layout. Some pd packages leave out the chip's version.
        designs = [(name,) for name in dict.fromkeys([pd, pd.removesuffix(".v1")])]
        self.choices = [*designs, self.pair] if _PD_FIRST.search(stem) else [self.pair, *designs]
        self.found: dict[str, Path] = {}
        self.out_of_reach = ""

    def read(self) -> Layout:
        for names in self.choices:
            self._gather(names)
            if self.found:
                break
        else:
            raise self._failure(self.out_of_reach or f"{self.mirror} has no packages for it.")
        layout = read_layout(*(self.found[name] for name in names if name in self.found))
        if names == self.pair and names[1] not in self.found:
            warn(
                f"The layout of {self.chip_type} has no probe sequences, for want of the package "
                f"{names[1]}. {self.out_of_reach or 'The repository does not have it.'} If you "
                "have the chip's probe table, give it as `probes`."
            )
        return layout

    def discard_damaged(self) -> bool:
        """Remove cached packages that no longer read, and say whether there were any."""
        cached = [path for path in self.found.values() if path.parent == self.folder]
        damaged = [path for path in cached if not _is_whole(path)]
        for path in damaged:
            with suppress(OSError):
                path.unlink()
        return bool(damaged)

    def _gather(self, names: tuple[str, ...]) -> None:
        """Find packages on this computer, and download those that are not."""
        self.found = {name: path for name in names if (path := self._local(name))}
        for name in names:
            if name in self.found or (self._has_any() and self._was_unlisted(name)):
                continue
            if name in self._index:
                self.found[name] = self._download(self._index[name])
            elif self._index:
                with suppress(OSError):
                    self.folder.mkdir(parents=True, exist_ok=True)
                    self._marker(name).touch()

    def _has_any(self) -> bool:
        return any(self._local(name) for names in self.choices for name in names)

    def _local(self, name: str) -> Path | None:
        with suppress(OSError):
            if cached := list(self.folder.glob(f"{name}_*.tar.gz")):
                return max(cached, key=lambda path: version_of(path.name))
        return installed_package(name)

    @cached_property
    def _index(self) -> dict[str, Release]:
        try:
            return read_index(self.mirror, self.scratch)
        except DownloadError as error:
            self.out_of_reach = str(error)
            return {}

    def _marker(self, name: str) -> Path:
        """Name the file that says this mirror lacks a package, so that not every run asks."""
        mirror = hashlib.sha256(os.fsencode(self.mirror)).hexdigest()[:12]
        return self.folder / f"{name}.{mirror}.unlisted"

    def _was_unlisted(self, name: str) -> bool:
        try:
            return abs(time.time() - self._marker(name).stat().st_mtime) < _UNLISTED_SECONDS
        except OSError:
            return False

    def _download(self, release: Release) -> Path:
        try:
            file = fetch(release.url, self.scratch / release.file_name, release.md5)
        except DownloadError as error:
            raise self._failure(str(error)) from error
        if not _is_whole(file):
            raise self._failure(f"What came from {release.url} is not a whole R package.")
        try:
            with atomic_path(self.folder / file.name) as partial:
                shutil.copyfile(file, partial)
        except FileError as error:
            message = f"{error} Until AFFYCHEM_CACHE names such a place, each run downloads it."
            warn(message)
            return file
        return self.folder / file.name

    def _failure(self, reason: str) -> DownloadError:
        files = " and ".join(f"{name}_VERSION.tar.gz" for name in self.choices[0])
        return DownloadError(
            f"No layout could be fetched for the chip {self.chip_type}. {reason} Get {files} from "
            "Bioconductor's annotation packages, or Affymetrix's library files, and give them as "
            f"{'`layout` and `probes`' if self.choices[0] == self.pair else '`layout`'}. Or set "
            "AFFYCHEM_BIOCONDUCTOR to a mirror that you can reach."
        )


def _is_whole(package: Path) -> bool:
    """Say whether a tarball is intact, which its gzip checksum shows."""
    try:
        with package.open("rb") as stream:
            limit = growth_limit(package.stat().st_size)
            pieces = inflated_pieces(stream, "gzip", package, limit=limit)
            starts = [piece[:262] for piece in pieces]
    except (FileError, OSError):
        return False
    return bool(starts) and starts[0].endswith(b"ustar")
