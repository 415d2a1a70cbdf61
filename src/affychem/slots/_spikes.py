"""Keys of spike-in series, and of what is fitted to them."""

from typing import Final


class SpikeTruth:
    """What a simulated spike-in series was made from: SCALE in ``obs``, the rest in ``var``."""

    A_PM: Final = "true_A_pm"
    B_PM: Final = "true_B_pm"
    K_PM: Final = "true_K_pm"
    A_MM: Final = "true_A_mm"
    B_MM: Final = "true_B_mm"
    K_MM: Final = "true_K_mm"
    P: Final = "true_p"
    EXPONENT: Final = "true_exponent"
    SCALE: Final = "true_scale"


def fit_key(model: str) -> str:
    """Return the key in ``varm`` of one model's table of fits."""
    return f"fit_{model}"


class FitColumn:
    """Columns of a table of fits. A tuple names the PM's column, then the MM's.

    `affychem.get.fits` adds ``MODEL``. ``var`` repeats ``K`` and ``P`` of the main model.
    """

    MODEL: Final = "model"
    STATUS: Final = "status"
    PHYSICAL: Final = "physical"
    A: Final = ("A_pm", "A_mm")
    B: Final = ("B_pm", "B_mm")
    K: Final = ("K_pm", "K_mm")
    P: Final = "p"
    DEVIANCE: Final = "deviance"
    P_VALUE: Final = "p_value"
    FDR: Final = "fdr"
    N_POINTS: Final = "n_points"
    RESIDUAL_DF: Final = "residual_df"
    P_LOW: Final = "p_low"
    P_HIGH: Final = "p_high"
    P_SE: Final = "p_se"
    A_SE: Final = ("A_pm_se", "A_mm_se")
    B_SE: Final = ("B_pm_se", "B_mm_se")
    K_SE: Final = ("K_pm_se", "K_mm_se")
    K_LOW: Final = ("K_pm_low", "K_mm_low")
    K_EFF: Final = ("K_eff_pm", "K_eff_mm")
    SLOPE: Final = ("slope_pm", "slope_mm")
    INFLECTION: Final = "inflection"
    # Only in the table of a model that has an exponent.
    EXPONENT: Final = "exponent"
    EXPONENT_LOW: Final = "exponent_low"
    EXPONENT_HIGH: Final = "exponent_high"
    EXPONENT_SE: Final = "exponent_se"


class FitVar:
    """The main model's status in ``var``, beside its `FitColumn.K` and `FitColumn.P`."""

    STATUS: Final = "fit_status"


class FitObs:
    """The column of ``obs`` that ``fit_isotherms(scale_arrays=True)`` writes."""

    SCALE: Final = "fit_scale"


class FitLayer:
    """The main model's curves at each known concentration, in ``layers``: PM, then MM."""

    INTENSITY: Final = ("fitted_pm", "fitted_mm")
    COVERAGE: Final = ("fitted_coverage_pm", "fitted_coverage_mm")
    X_EFF: Final = "x_eff"
    X_EFF_MM: Final = "x_eff_mm"


class FitStep:
    """Steps, and the parameters that later steps read back."""

    FIT: Final = "fit_isotherms"
    CHIP_P: Final = "chip_p"
    PREDICT: Final = "predict"
    CROSS_VALIDATE: Final = "cross_validate"
    FIXED_P: Final = "p"
    SCALE_ARRAYS: Final = "scale_arrays"
    N_ARRAYS: Final = "n_arrays"


class ChipP:
    """``uns[ROOT][KEY]``: two estimates of a chip's p, in pM."""

    KEY: Final = "chip_p"
    MODEL: Final = "model"
    MEDIAN: Final = "median"
    MEDIAN_LOW: Final = "median_low"
    MEDIAN_HIGH: Final = "median_high"
    N_PAIRS: Final = "n_pairs"
    N_TRANSCRIPTS: Final = "n_transcripts"
    SHARED: Final = "shared"
    SHARED_LOW: Final = "shared_low"
    SHARED_HIGH: Final = "shared_high"
    N_PROFILED: Final = "n_profiled"
    # A table, and its columns.
    PROFILE: Final = "profile"
    P: Final = "p"
    DEVIANCE: Final = "deviance"
    SHARE_BETTER: Final = "share_better"


class Prediction:
    """Tables in ``uns[ROOT]``, with a row for each array, transcript and model."""

    PREDICTED: Final = "predictions"
    LEFT_OUT: Final = "cross_validation"
    ARRAY: Final = "array"
    KNOWN: Final = "known_pM"
    ESTIMATE: Final = "estimate_pM"
    LOW: Final = "low_pM"
    HIGH: Final = "high_pM"
    # Columns of `affychem.get.prediction_errors`.
    N: Final = "n"
    MEDIAN_ERROR: Final = "median_log2_error"
    WITHIN_TWOFOLD: Final = "within_twofold"
    COVERED: Final = "covered"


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


class Contest:
    """``uns[ROOT][KEY]``: the contest between depletion and Sips's isotherm."""

    KEY: Final = "contest"
    VERDICT: Final = "verdict"
    CONFIDENT: Final = "confident"
    REASON: Final = "reason"
    KIND: Final = "kind"
    N_PAIRS: Final = "n_pairs"
    N_TRANSCRIPTS: Final = "n_transcripts"
    CHECKSUM: Final = "checksum"
    # Tables. All but the last have rows without and with array scales.
    MODELS: Final = "models"
    COMPARISONS: Final = "comparisons"
    AGREEMENT: Final = "agreement"
    RESIDUALS: Final = "residuals"
    # Their columns. A tuple names a value, and the ends of its interval.
    SCALED: Final = "scaled"
    MODEL: Final = "model"
    DEVIANCE: Final = "deviance"
    LEFT_OUT_DEVIANCE: Final = "left_out_deviance"
    AGAINST: Final = "against"
    CHANCE: Final = "chance"
    CLEAR: Final = "clear"
    GAIN: Final = ("gain", "gain_low", "gain_high")
    LEFT_OUT_GAIN: Final = ("left_out_gain", "left_out_gain_low", "left_out_gain_high")
    PARAMETER: Final = "parameter"
    CORRELATION: Final = ("correlation", "correlation_low", "correlation_high")
    P_VALUE: Final = "p_value"
    CONCENTRATION: Final = "concentration_pM"
    RESIDUAL: Final = "residual"
    RESIDUAL_SE: Final = "residual_se"
    # The parameter of the step that says which pairs the checksum is of.
    MAX_TRANSCRIPTS: Final = "max_transcripts"


class GlmCheck:
    """Columns that `affychem.r.check_glm` puts beside those of the fits."""

    AGREES: Final = "agrees"
    DISAGREEMENT: Final = "disagreement"
    # Endings for the name of a fitted value.
    BY_GLM: Final = "_r"
    BY_SEARCH: Final = "_search"
