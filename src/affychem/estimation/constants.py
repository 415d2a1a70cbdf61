"""The constants K and p of the chip types that have been calibrated with spike-ins."""

from typing import Final, NamedTuple


class Constants(NamedTuple):
    """K in 1/pM, p in pM, and the spike-ins that they come from."""

    K: float
    p: float
    source: str


# scripts/derive_constants.py prints these.
CALIBRATED: Final = {
    "hgu133a": Constants(0.00126, 0.0, "Affymetrix's HG-U133A Latin square (one array)"),
    "hgu95a": Constants(0.0010, 0.0, "Affymetrix's HG-U95A Latin square (four arrays)"),
}
BORROWED: Final = CALIBRATED["hgu133a"]
