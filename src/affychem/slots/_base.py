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


class SpikeTruth:
    """What a simulated spike-in series was made from: SCALE in ``obs``, the rest in ``var``."""

    A_PM: Final = "true_A_pm"
    B_PM: Final = "true_B_pm"
    K_PM: Final = "true_K_pm"
    A_MM: Final = "true_A_mm"
    B_MM: Final = "true_B_mm"
    K_MM: Final = "true_K_mm"
    P: Final = "true_p"
    SCALE: Final = "true_scale"
