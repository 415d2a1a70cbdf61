"""Chip types, as CEL files, layouts and Bioconductor spell them."""

import re

# Two early CDF files name their chip by a design code.
_DESIGN_CODES = {"3101a03": "hu6800", "ecoligenome": "ecoli"}
_PACKAGE_SUFFIX = re.compile(r"(cdf|probe)$")
# Revisions of one design keep the grid and nearly all probes: HG_U95Av2, HG-U133A_tag.
_REVISION = re.compile(r"(tag|v\d)$")


def package_stem(chip_type: str) -> str:
    """Return the name of a chip's Bioconductor packages, less ``cdf`` or ``probe``."""
    stem = re.sub(r"[^a-z0-9.]", "", chip_type.lower().removesuffix(".1sq"))
    stem = _PACKAGE_SUFFIX.sub("", stem.strip(".")).strip(".")
    return _DESIGN_CODES.get(stem, stem)


def design_stem(chip_type: str) -> str:
    """Return what the revisions of a chip have in common."""
    return _REVISION.sub("", package_stem(chip_type))


def same_design(first: str, second: str) -> bool:
    """Say whether two names may mean one design. Custom layouts add words to the chip's name."""
    one, other = design_stem(first), design_stem(second)
    return bool(one and other) and (one.startswith(other) or other.startswith(one))


def sister_designs(first: str, second: str) -> bool:
    """Say whether two names mean different chips of one set, as HG-U133A and HG-U133B do."""
    one, other = design_stem(first), design_stem(second)
    return len(one) > 4 and one != other and one[:-1] == other[:-1]
