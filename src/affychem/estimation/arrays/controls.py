"""Affymetrix's hybridisation controls: bacterial and phage transcripts added to every sample."""

import re
from collections.abc import Iterable
from typing import Final

NOMINAL_PM: Final = {"bioB": 1.5, "bioC": 5.0, "bioD": 25.0, "cre": 100.0}

_PROBESET = re.compile(r"AFFX-(?:r2-(?:Ec|P1)-)?(bio[bcd]|cre)[nx]?-[35M]_at", re.IGNORECASE)


def find_controls(probesets: Iterable[str]) -> dict[str, list[int]]:
    """Return the positions of each control's probesets, for the controls that the chip has."""
    found: dict[str, list[int]] = {name.lower(): [] for name in NOMINAL_PM}
    for position, probeset in enumerate(probesets):
        if probeset.startswith("AFFX") and (match := _PROBESET.fullmatch(probeset)):
            found[match[1].lower()].append(position)
    return {name: found[name.lower()] for name in NOMINAL_PM if found[name.lower()]}
