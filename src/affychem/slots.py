"""The name of every AnnData slot. No other module spells a key."""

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


class CelFacts:
    """Columns of ``obs`` that come from each CEL file. Text that a file does not give is empty."""

    FILE: Final = "cel_file"
    FORMAT: Final = "cel_format"
    CHIP_TYPE: Final = "chip_type"
    SCAN_DATE: Final = "scan_date"
    SCANNER: Final = "scanner"
    N_MASKED: Final = "n_masked_cells"
    N_OUTLIERS: Final = "n_outlier_cells"


class CelReading:
    """The step that `read_cel` records, and the parameter that lists the files it skipped."""

    STEP: Final = "read_cel"
    SKIPPED: Final = "skipped"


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


class Quality:
    """Columns of ``obs`` that calibration writes. Logs are base 10, of scanner units."""

    STATUS: Final = "status"
    FLAGS: Final = "flags"
    MASKED_SHARE: Final = "masked_share"
    CLIPPED_SHARE: Final = "clipped_share"
    LOG_BACKGROUND: Final = "log_background"
    BACKGROUND_SD: Final = "background_sd"
    RAW_BREAK: Final = "raw_break"
    BREAK: Final = "break_sigma"
    ABSENT_SHARE: Final = "absent_share"
    LOG_NONSPECIFIC: Final = "log_nonspecific"
    NONSPECIFIC_SD: Final = "nonspecific_sd"
    SIGMA_0: Final = "sigma_0"
    DELTA_0: Final = "delta_0"
    ALPHA: Final = "alpha"
    BETA: Final = "beta"
    LOG_M: Final = "log_m"
    LOG_X_N: Final = "log_x_n"
    HOOK_RMSE: Final = "hook_rmse"
    PRESENT_SHARE: Final = "present_share"
    STUDY_SCALE: Final = "study_scale"
    STUDY_RESIDUAL: Final = "study_residual"


class Status:
    """The values of ``obs[Quality.STATUS]``."""

    OK: Final = "ok"
    FLAGGED: Final = "flagged"
    REFUSED: Final = "refused"


class Calibration:
    """The step that `tl.calibrate` records, and the parameter that lists the hook's steps run."""

    STEP: Final = "calibrate"
    HOOK: Final = "hook"
    DONE: Final = "steps"


class ArrayCurves:
    """Small vectors of each array in ``obsm``. `get.hooks` and `get.profiles` lay them out."""

    BACKGROUND_ZONES: Final = "background_zones"
    RAW_HOOK: Final = "raw_hook"
    CORRECTED_HOOK: Final = "corrected_hook"
    PROFILES: Final = "sensitivity_profiles"
    PROBE_SCATTER: Final = "probe_scatter"


class Expression:
    """Arrays × probesets matrices: in ``obsm``, and the layers of `get.expression`.

    ``uns[ROOT][PROBESETS]`` is the table that names their columns.
    """

    CONCENTRATION: Final = "concentration_pM"
    APPARENT: Final = "apparent_pM"
    STANDARD_ERROR: Final = "log2_se"
    PRESENT: Final = "present"
    PROBESETS: Final = "probesets"
    N_PAIRS: Final = "n_pairs"


class PairLayer:
    """What calibration finds for each probe pair, in ``layers``."""

    COVERAGE_PM: Final = "coverage_pm"
    COVERAGE_MM: Final = "coverage_mm"
    APPARENT: Final = "pair_apparent_pM"
    CORRECTED: Final = "pair_corrected_pM"


class Scale:
    """``uns[ROOT][KEY]``: the constants behind the concentrations, and where they came from."""

    KEY: Final = "scale"
    K: Final = "K"
    P: Final = "p"
    ORIGIN: Final = "origin"
    BORROWED: Final = "borrowed"


class SimulatedTruth:
    """What `affychem.datasets.simulate_arrays` adds to the container.

    The true concentrations are in ``layers["concentration"]``, and K, p and the model are among
    the recorded parameters of the step.
    """

    STEP: Final = "simulate_arrays"
    # obs
    GROUP: Final = "group"
    ALPHA: Final = "true_alpha"
    BETA: Final = "true_beta"
    DELTA0: Final = "true_delta0"
    LOG_M: Final = "true_log_m"
    OPTICAL: Final = "true_optical_background"
    # var
    LOG2_FOLD_CHANGE: Final = "true_log2_fold_change"
    K: Final = "true_K"


class StoreFormat:
    """The attribute of a store's root group that holds the version of the store's format."""

    KEY: Final = "affychem_store_format"
    VERSION: Final = 1


class Outputs:
    """Columns that the command line adds to the quality table."""

    ARRAY: Final = "array"
    STANDS_OUT: Final = "stands_out"


class FromR:
    """What an object from R held that AnnData has no slot for. It goes back to R with the data."""

    DETAILS: Final = "r_details"  # in uns
    PROTOCOL: Final = "r_protocol_data"  # in obsm
    HOOKS: Final = "hooks"  # in the notes or metadata of what the R package returns


class GlmCheck:
    """Columns that `affychem.r.check_glm` puts beside those of the fits."""

    AGREES: Final = "agrees"
    DISAGREEMENT: Final = "disagreement"
    # Endings for the name of a fitted value.
    BY_GLM: Final = "_r"
    BY_SEARCH: Final = "_search"
