from typing import Final

FORMAT_VERSION: Final = 1


class Layer:
    """Inputs in ``layers``, beside the raw PM intensities in ``X``."""

    MM: Final = "mm"
    CONCENTRATION: Final = "concentration"


class Var:
    """Columns of ``var`` that describe a probe pair. Coordinates start at 0."""

    PROBESET: Final = "probeset"
    PROBE: Final = "probe"
    X: Final = "x"
    Y: Final = "y"
    MM_X: Final = "mm_x"
    MM_Y: Final = "mm_y"
    SEQUENCE: Final = "sequence"


class Uns:
    """``uns[ROOT]`` and the keys inside it."""

    ROOT: Final = "affychem"
    FORMAT_VERSION: Final = "format_version"
    CHIP_TYPE: Final = "chip_type"
    CHIP_ROWS: Final = "chip_rows"
    CHIP_COLUMNS: Final = "chip_columns"
    SIMULATED: Final = "simulated"
    PARAMETERS: Final = "parameters"
