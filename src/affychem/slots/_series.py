from typing import Final


class LengthSeries:
    """A probe-length series: its column of ``var``, and ``uns[ROOT][FITS]`` with its columns."""

    LENGTH: Final = "length"
    STEP: Final = "fit_length_series"
    FITS: Final = "length_fits"
    MODEL: Final = "model"
    SHARING: Final = "sharing"
    PARAMETER: Final = "parameter"
    ESTIMATE: Final = "estimate"
    STANDARD_ERROR: Final = "standard_error"
    LOWER: Final = "lower"
    UPPER: Final = "upper"
    DEVIANCE: Final = "deviance"
    RESIDUAL_DF: Final = "residual_df"


class RegimeRecord:
    """``uns[ROOT][KEY]``: the verdict on the kind of depletion, and its evidence."""

    KEY: Final = "regime"
    VERDICT: Final = "verdict"
    DESIGN: Final = "design"
    REASON: Final = "reason"
    EVIDENCE: Final = "evidence"
