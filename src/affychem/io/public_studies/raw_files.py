"""From a study's downloads to the CEL files of each platform."""

import hashlib
from pathlib import Path

from ...errors import FileError, warn
from ...runtime.wording import counted, some, storable
from ..archive_files import pieces
from ..cel.archives import archive_members
from ..cel.discovery import first_bytes
from ..cel.kinds import cel_format
from ..cel.source import CelSource
from .catalogue import NAMED_CEL, Platform, array_key, first_reading, safe_name


def cel_files_in(download: Path) -> list[CelSource]:
    """Return a downloaded CEL file, or those in a downloaded archive."""
    with first_reading(download):
        if NAMED_CEL.search(download.name):
            if first_bytes(CelSource(download)).lstrip()[:1] in (b"", b"<"):
                raise FileError(download, "it is no CEL file.")
            return [CelSource(download)]
        return [
            member
            for member in archive_members(download)
            if member.size
            and not member.file_name.startswith(".")
            and (NAMED_CEL.search(member.file_name) or cel_format(first_bytes(member)))
        ]


def sort_by_platform(
    sources: list[CelSource], platforms: list[Platform]
) -> dict[str, dict[str, CelSource]]:
    """Return the CEL files of each platform, under the names that they are to have."""
    owners = {key: platform.name for platform in platforms for key in platform.array_keys()}
    default = platforms[0].name if len(platforms) == 1 else None
    groups: dict[str | None, list[CelSource]] = {}
    for source in sources:
        groups.setdefault(owners.get(array_key(source.file_name), default), []).append(source)
    if strays := groups.pop(None, None):
        names = some(source.file_name for source in strays)
        warn(f"Left out {counted(len(strays), 'CEL file')} of no platform's sheet: {names}.")
    return {platform.name: _named(groups.get(platform.name, [])) for platform in platforms}


def _named(sources: list[CelSource]) -> dict[str, CelSource]:
    """Keep one of several equal files, and number those that share only their name."""
    namesakes: dict[str, list[CelSource]] = {}
    named = {}
    for source in sources:
        name = safe_name(storable(source.file_name))
        earlier = namesakes.setdefault(name.casefold(), [])
        if any(_digest(source) == _digest(other) for other in earlier):
            continue
        earlier.append(source)
        if len(earlier) > 1:
            name = f"copy{len(earlier)}_{name}"
            warn(f"Different files are called {source.file_name}. One is saved as {name}.")
        named[name] = source
    return dict(sorted(named.items()))


def _digest(source: CelSource) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces(source):
        digest.update(piece)
    return digest.digest()
