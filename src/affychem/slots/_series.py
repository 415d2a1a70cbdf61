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
    # The index of the evidence, and its columns for a series.
    MODEL: Final = "model"
    DEVIANCE: Final = "deviance"
    P_VALUE: Final = "p_value"
    N_BEST: Final = "n_best"
    # Its further columns for whole arrays.
    ASYMMETRY: Final = "asymmetry"
    REFERENCE: Final = "simulated_mean"
    REFERENCE_SD: Final = "simulated_sd"
