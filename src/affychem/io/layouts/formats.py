"""Telling the kinds of layout apart by content, and finding one in an archive or a package."""

import bz2
import codecs
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from ..chip_names import EXPRESSION_ONLY
from ..compression import MAX_UNPACKED_BYTES, inflate, read_within
from . import cdf_binary, r_objects
from .cdf_text import read_text_cdf
from .pairing import Parsed
from .probe_table import read_probe_table
from .r_packages import layout_of_objects

_DEEPEST_NESTING = 3
_UTF16_CDF = tuple("\ufeff[CDF]".encode(order) for order in ("utf-16-le", "utf-16-be"))
_ACCEPTED = "Give a CDF file, a probe table, or a cdf or probe package of R."
_NOT_LAYOUTS = {
    rb"\s*\[CEL\]|@\0\0\0\x04\0\0\0|;\x01\0\0": f"this is a CEL or CHP file. {_ACCEPTED}",
    rb"(?i)\s*<(!doctype|html|head|\?xml)": f"this is a web page, not a layout. {COPY_AGAIN}",
    rb"(?s)#%.*#%(pgf|clf)_format_version": f"this is a PGF or CLF file. {EXPRESSION_ONLY}",
    rb"PHT7\r\n": f"this is the BPMAP file of a tiling chip. {EXPRESSION_ONLY}",
    rb"RD[AB][23]\r?\n": "R data saved as text. Save them again without ascii = TRUE.",
    rb"\s*\Z": f"the file is empty. {_ACCEPTED}",
}
# What to take from an archive or a folder: the first of these that any file matches.
_MEMBER_PATTERNS = (
    r"(^|/)data/Rdata\.rdb$",
    r"\.cdf(\.gz|\.zip)?$",
    r"cdf\.(rda|rdata)$",
    r"\.(rda|rdata)$",
    r"probe[^/]*tab[^/]*$|probes?\.(tsv|csv|txt)(\.gz)?$",
    r"\.(pgf|bpmap)$",
)
_UNPACKING_ERRORS = (
    EOFError,
    OSError,
    RuntimeError,  # An encrypted zip, or one packed by an unknown method.
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


class LayoutFile(NamedTuple):
    """A layout's bytes. A lazy-load database of R comes with those of its ``.rdx`` index."""

    source: str
    content: bytes
    rdx: bytes = b""


def parse(file: LayoutFile, *, sequences_only: bool = False) -> Parsed:
    """Read a layout of any kind. With ``sequences_only``, its MM cells do not matter."""
    source, content, index = _unpack(file)
    if content.startswith(_UTF16_CDF):
        content = content.decode("utf-16", "replace").encode()
    head = content[:4096].removeprefix(codecs.BOM_UTF8)
    if head.lstrip().startswith(b"[CDF]"):
        return read_text_cdf(content, source)
    if head.startswith(cdf_binary.MAGIC):
        return cdf_binary.read_binary_cdf(content, source)
    if index or head.startswith((*r_objects.RDA_MAGICS, r_objects.RDS_MAGIC)):
        with r_objects.damage_as_file_error(source):
            if index:
                objects = r_objects.read_lazy_database(_inflate(index, source), content)
            else:
                objects = r_objects.read_saved(content)
            return layout_of_objects(objects, source, sequences_only=sequences_only)
    for pattern, cause in _NOT_LAYOUTS.items():
        if re.match(pattern, head):
            raise FileError(source, cause)
    return read_probe_table(content, source, sequences_only=sequences_only)


def choose_member(source: str, names: Iterable[str], read: Callable[[str], bytes]) -> LayoutFile:
    """Take the layout from among the files of an archive or a folder."""
    files = [name for name in names if not Path(name).name.startswith(".")]
    if any(re.search(r"(^|/)pd\.[^/]*\.sqlite$", name) for name in files):
        raise FileError(source, f"this is a pd package for oligo, which is not read. {_ACCEPTED}")
    matches = ([n for n in files if re.search(p, n, re.IGNORECASE)] for p in _MEMBER_PATTERNS)
    chosen = next(filter(None, matches), files if len(files) == 1 else [])
    if not chosen:
        raise FileError(source, f"holds no layout. {_ACCEPTED}")
    if len(chosen) > 1:
        listed = ", ".join(sorted(chosen)[:10])
        raise FileError(source, f"holds several layouts ({listed}). Give one of them by itself.")
    name = chosen[0]
    if not name.endswith(".rdb"):
        return LayoutFile(source, read(name))
    if (index := name.removesuffix(".rdb") + ".rdx") not in files:
        raise FileError(source, f"{index} is missing. Install the package again.")
    return LayoutFile(source, read(name), read(index))


def _unpack(file: LayoutFile) -> LayoutFile:
    source = file.source
    try:
        for _ in range(_DEEPEST_NESTING):
            if file.rdx:
                return file
            content = _inflate(file.content, source)
            if content.startswith(b"PK\x03\x04") and (member := _from_zip(content, source)):
                file = member
            elif content[257:262] == b"ustar":
                file = _from_tar(content, source)
            else:
                return LayoutFile(source, content)
    except FileError:
        raise
    except _UNPACKING_ERRORS as error:
        raise FileError(source, f"cannot be unpacked ({error}). {COPY_AGAIN}") from error
    raise FileError(source, "holds archives within archives. Unpack it, and give the layout.")


def _inflate(content: bytes, source: str) -> bytes:
    """R compresses its data by gzip, bzip2 or xz."""
    if re.match(rb"BZh[1-9]1AY&SY", content):
        return read_within(bz2.BZ2File(BytesIO(content)), source)
    if content.startswith(b"\xfd7zXZ\0"):
        return read_within(lzma.LZMAFile(BytesIO(content)), source)
    return inflate(content, source)


def _from_zip(content: bytes, source: str) -> LayoutFile | None:
    """Return None for a workbook, which is a zip too."""
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return None

        def read(name: str) -> bytes:
            _refuse_oversize(source, name, archive.getinfo(name).file_size)
            return archive.read(name)

        return choose_member(source, (n for n in archive.namelist() if not n.endswith("/")), read)


def _from_tar(content: bytes, source: str) -> LayoutFile:
    with tarfile.open(fileobj=BytesIO(content), mode="r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}

        def read(name: str) -> bytes:
            _refuse_oversize(source, name, members[name].size)
            stream = archive.extractfile(members[name])
            return stream.read() if stream else b""

        return choose_member(source, members, read)


def _refuse_oversize(source: str, name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        cause = f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} MiB."
        raise FileError(source, f"{cause} Check that it is the file you meant.")
