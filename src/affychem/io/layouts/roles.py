"""Which probesets of a chip without MM probes measure genes, and which serve the assay."""

import re
from collections.abc import Sequence

import numpy as np

from ...slots import Role

ROLES = (Role.GENE, Role.CONTROL, Role.BACKGROUND)

# Affymetrix's categories are paths, such as control->bgp->antigenomic. "///" joins several.
_MAIN = re.compile(r"(^|///) *main", re.IGNORECASE)
# Genomic background probes count as controls, since some of them match a transcript.
_BACKGROUND = re.compile(r"antigenomic|background", re.IGNORECASE)
_CONTROL = re.compile(r"control|normgene|reporter|spike|ercc|internal", re.IGNORECASE)
_BACKGROUND_NAME = re.compile(r"AFFX-(BkGr|NonspecificGC)", re.IGNORECASE)
_CONTROL_NAME = re.compile(r"AFFX|ERCC.*(_[as]t|step\d+)$|spike_in|(\w+-)?RPTR-", re.IGNORECASE)


def role_codes(names: Sequence[str], categories: Sequence[str] | None = None) -> np.ndarray:
    """Return each probeset's place in `ROLES`, from its maker's category or else from its name."""
    categories = [""] * len(names) if categories is None else categories
    stated = {category: _role_of_category(category) for category in set(categories)}
    # Where genes are marked as such, a probeset without a mark is not one.
    unmarked = Role.CONTROL if any(map(_MAIN.search, stated)) else Role.GENE
    roles = (
        stated[category] or _role_of_name(name) or (Role.GENE if category else unmarked)
        for name, category in zip(names, categories, strict=True)
    )
    return np.fromiter(map(ROLES.index, roles), dtype=np.int8, count=len(names))


def _role_of_category(category: str) -> str | None:
    if category == Role.GENE or _MAIN.search(category):
        return Role.GENE
    if _BACKGROUND.search(category):
        return Role.BACKGROUND
    return Role.CONTROL if _CONTROL.search(category) else None


def _role_of_name(name: str) -> str | None:
    if _BACKGROUND_NAME.match(name):
        return Role.BACKGROUND
    return Role.CONTROL if _CONTROL_NAME.match(name) else None
