"""A chip's layout found from its name: on this computer, or in Bioconductor's repository."""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ...errors import DownloadError, FileError, InputError, warn
from ..atomic import atomic_path
from ..cache import cache_folder
from ..chip_names import EXPRESSION_ONLY, package_stem
from ..compression import read_bytes
from ..download import download, http_status
from .layout import Layout
from .r_libraries import installed_package
from .read import read_layout

_DEFAULT_MIRROR = "https://bioconductor.org"
# The address may be a mirror's root, one release of it, a repository, or the index's own folder.
_INDEX_FOLDERS = (
    "/packages/release/data/annotation/src/contrib",
    "/data/annotation/src/contrib",
    "/src/contrib",
    "",
)
# Gene ST and exon, SNP and copy number, tiling and PM-only chips, for which no download helps.
_WITHOUT_PAIRS = re.compile(
    r"(gene|ex)\d+st|^(hta|mta|rta)\d|^clariom|^mapping\d|^genomewidesnp|^cytoscan|^axiom"
    r"|^primeview|^hgu219|^ht.*pm$|^mirna"
)


class _Release(NamedTuple):
    url: str
    checksum: str | None


def find_layout(chip_type: str, *, mirror: str | None = None) -> Layout:
    """Find the layout of a chip, with its sequences, from its name.

    This looks for Bioconductor's ``cdf`` and ``probe`` packages of the chip in affychem's cache,
    then in R's libraries, and then downloads them into the cache.

    Parameters
    ----------
    chip_type
        The chip as a CEL file names it, such as ``"HG-U133A"``.
    mirror
        The address of Bioconductor or of a mirror of it. The default is the environment variable
        ``AFFYCHEM_BIOCONDUCTOR``, or else Bioconductor's own site.

    Returns
    -------
    The layout. If there is no ``probe`` package to be had, it has no sequences, with a warning.

    Raises
    ------
    DownloadError
        If the packages cannot be fetched. The message names the files to get.
    """
    stem = package_stem(chip_type)
    if not stem:
        raise InputError("No chip type is known, so no layout can be found. Give a layout.")
    if _WITHOUT_PAIRS.search(stem):
        raise InputError(
            f"The chip {chip_type} has no PM/MM pairs for expression. {EXPRESSION_ONLY}"
        )
    mirror = (mirror or os.environ.get("AFFYCHEM_BIOCONDUCTOR") or _DEFAULT_MIRROR).rstrip("/")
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
    """One attempt to gather a chip's two packages."""

    def __init__(self, chip_type: str, mirror: str, scratch: Path) -> None:
        self.chip_type, self.mirror, self.scratch = chip_type, mirror, scratch
        self.folder = cache_folder() / "bioconductor"
        self.cdf, self.probe = (package_stem(chip_type) + kind for kind in ("cdf", "probe"))
        self.found = {name: self._local(name) for name in (self.cdf, self.probe)}

    def read(self) -> Layout:
        reason = self._fetch_missing()
        cdf, probe = self.found[self.cdf], self.found[self.probe]
        if cdf:
            layout = read_layout(cdf, probe)
        elif probe:
            layout = read_layout(probe)
        else:
            raise self._failure(reason or f"{self.mirror} has no packages for it.")
        if not probe:
            warn(
                f"The layout of {self.chip_type} has no probe sequences, for want of the package "
                f"{self.probe}. {reason or 'The repository does not have it.'} If you have the "
                "chip's probe table, give it as the probes."
            )
        return layout

    def discard_damaged(self) -> bool:
        """Remove cached packages that no longer read, and say whether there were any."""
        cached = [path for path in self.found.values() if path and path.parent == self.folder]
        damaged = [path for path in cached if not _is_whole(path)]
        for path in damaged:
            with suppress(OSError):
                path.unlink()
        return bool(damaged)

    def _local(self, name: str) -> Path | None:
        def version(path: Path) -> list[int]:
            return [int(number) for number in re.findall(r"\d+", path.name)]

        with suppress(OSError):
            if cached := list(self.folder.glob(f"{name}_*.tar.gz")):
                return max(cached, key=version)
        return installed_package(name)

    def _fetch_missing(self) -> str:
        """Download what is not here. Return why the repository was out of reach, if it was."""
        missing = [name for name, path in self.found.items() if path is None]
        unlisted = (os.path.exists(self._marker(name)) for name in missing)  # noqa: PTH110
        if len(missing) < len(self.found) and all(unlisted):
            return ""
        try:
            index = _read_index(self.mirror, self.scratch)
        except DownloadError as error:
            return str(error)
        for name in missing:
            if name in index:
                self.found[name] = self._download(index[name])
        for name in missing:
            if name not in index and any(self.found.values()):
                with suppress(OSError):
                    self.folder.mkdir(parents=True, exist_ok=True)
                    self._marker(name).touch()
        return ""

    def _marker(self, name: str) -> Path:
        """Name the file that says the repository lacks a package, so that we ask only once."""
        return self.folder / f"{name}.unlisted"

    def _download(self, release: _Release) -> Path:
        file = self.scratch / release.url.rpartition("/")[2]
        try:
            download(release.url, file, checksum=release.checksum)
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
        return DownloadError(
            f"No layout could be fetched for the chip {self.chip_type}. {reason} Get the files "
            f"{self.cdf}_VERSION.tar.gz and {self.probe}_VERSION.tar.gz from Bioconductor's "
            "annotation packages, or Affymetrix's CDF and probe table, and give them as "
            "`layout` and `probes`. Or set AFFYCHEM_BIOCONDUCTOR to a "
            "mirror that you can reach."
        )


def _is_whole(package: Path) -> bool:
    """Say whether a tarball is intact, which its gzip checksum shows."""
    try:
        return read_bytes(package)[257:262] == b"ustar"
    except FileError:
        return False


def _read_index(mirror: str, scratch: Path) -> dict[str, _Release]:
    """Return the repository's packages by name."""
    refusals = []
    for folder in _INDEX_FOLDERS:
        for name in ("PACKAGES.gz", "PACKAGES"):
            url, file = f"{mirror}{folder}/{name}", scratch / "index"
            file.unlink(missing_ok=True)
            try:
                text = read_bytes(download(url, file)).decode("latin-1")
            except FileError as error:
                raise DownloadError(f"The index at {url} came damaged.") from error
            except DownloadError as error:
                if http_status(error) not in (403, 404):
                    raise
                refusals.append(error)
                continue
            if index := _parse_index(text, mirror + folder):
                return index
            refusals.insert(0, DownloadError(f"{url} is not an index of R packages."))
    raise refusals[0]


def _parse_index(text: str, folder: str) -> dict[str, _Release]:
    index = {}
    for record in re.split(r"\n\s*\n", text):
        fields = dict(re.findall(r"(?m)^(\w+):[ \t]*(\S+)", record))
        name, version = fields.get("Package", ""), fields.get("Version", "")
        # The version becomes part of a file's name, so it may hold nothing but a version.
        if name and re.fullmatch(r"\d+([.-]\d+)*", version):
            checksum = f"md5:{fields['MD5sum']}" if "MD5sum" in fields else None
            index[name] = _Release(f"{folder}/{name}_{version}.tar.gz", checksum)
    return index
