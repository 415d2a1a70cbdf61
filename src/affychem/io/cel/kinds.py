"""Telling CEL files, and the files found beside them, by their first bytes."""

import re
from pathlib import Path

from ..chip_names import EXPRESSION_ONLY
from . import binary, calvin

SNIFF_BYTES = 512

_TEXT_START = rb"(?:\xef\xbb\xbf)?\s*"
_CALVIN_START = rb"\x3b\x01.{12}affymetrix-"
_OTHER_FILES = {
    rb"\Z": "empty",
    rb"\x00\x05\x16\x07": "a macOS resource file (its name starts with '._')",
    _CALVIN_START + rb"calvin-multi-intensity": "a multi-channel scan of a genotyping array",
    _CALVIN_START + rb"calvin-scan-acquisition|\xfc": "a DAT file (the scanner's image)",
    _CALVIN_START + rb"[a-z-]*(?:analysis|quantification)": "a CHP file (probeset summaries)",
    rb"A\0\0\0[\1\2]\0\0\0|.{0,4}GeneChip Sequence File": "a CHP file (probeset summaries)",
    _CALVIN_START: "a Command Console file without intensities",
    _TEXT_START + rb"Affymetrix GeneChip Experiment": "an EXP file (notes on the experiment)",
    _TEXT_START + rb"\[CDF\]|C\0\0\0[\1-\4]\0\0\0": "a CDF file (a chip's layout)",
    _TEXT_START + rb"(?i:<!doctype html|<html|<head|<body|<\?xml.*<html)": "an HTML page",
    _TEXT_START + rb"<\?xml": "an XML file",
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]": "an R data file",
    rb"\x89HDF": "an HDF5 file",
    rb"PK\x03\x04|PK\x05\x06": "a zip archive",
    rb".{257}ustar": "a tar archive",
    rb"7z\xbc\xaf|Rar!": "a 7z or RAR archive",
    rb"version https://git-lfs": "a Git LFS pointer",
    rb"\0+\Z": "filled with zeros",
}


def cel_format(start: bytes) -> str | None:
    """Return the CEL format of a file that starts so, or None if it is no CEL file."""
    if re.match(_TEXT_START + rb"\[CEL\]", start):
        return "text"
    if start.startswith(binary.MAGIC):
        return "binary"
    if start.startswith(binary.COMPACT_MAGIC):
        return "compact"
    if start.startswith(calvin.MAGIC) and start[14:].startswith(calvin.CONTENT):
        return "calvin"
    return None


def is_workbook(start: bytes, path: Path) -> bool:
    """Tell a spreadsheet, which is a zip too, from an archive."""
    return b"[Content_Types].xml" in start or path.suffix.lower() in (".xlsx", ".xlsm", ".ods")


def other_kind(start: bytes) -> str | None:
    """Say what a file that is no CEL file is, in words that follow "it is"."""
    matches = (kind for sign, kind in _OTHER_FILES.items() if re.match(sign, start, re.DOTALL))
    return next(matches, None)


def why_not_cel(start: bytes) -> str:
    """Explain to the user why a file is refused, and what to do."""
    kind = other_kind(start) or ""
    if "multi-channel" in kind:
        return f"this is {kind}. {EXPRESSION_ONLY}"
    if "archive" in kind:
        advice = "Give a zip or tar archive to read_cel, and unpack any other kind first."
    elif "R data" in kind:
        advice = (
            "If it holds an AffyBatch, read it in Python with affychem.r.read_rds(path, layout=...)"
            ", or load it in R and use the affychem package there."
        )
    elif kind.startswith(("empty", "an HTML", "filled", "a Git")) or (not kind and len(start) < 50):
        advice = "The download may have failed: fetch the file again."
    else:
        advice = "Give the array's .CEL file."
    found = f"it is {kind}" if kind else f"it starts with {start[:16].decode('latin-1')!a}"
    return f"not a CEL file: {found}. Expected a text, binary or Calvin CEL. {advice}"
