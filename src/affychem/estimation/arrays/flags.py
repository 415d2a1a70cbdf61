"""What can be wrong with an array, in the words that the user reads."""

from typing import Final

# An array with one of these gets no concentrations.
REFUSALS: Final = {
    "too_few_probesets": (
        "Fewer than 200 probesets have usable cells, which is too few to draw a hook. Calibrate "
        "the whole array, and pick out probesets afterwards."
    ),
    "logarithms": (
        "No PM intensity is above 20, so they seem to be logarithms. Calibrate raw intensities."
    ),
    "blank": (
        "PM probes are hardly brighter than their MM, so there is no specific signal to measure. "
        "The hybridisation failed, or the layout is not this array's."
    ),
    "overexposed": (
        "More than a fifth of the cells are at the scanner's limit. Scan the array again at a "
        "lower gain."
    ),
}

FLAGS: Final = REFUSALS | {
    "few_probesets": (
        "Fewer than 1,000 probesets have usable cells, so the hook and the scale are rough."
    ),
    "no_sequences": (
        "Without probe sequences, every probe is taken to bind like the average one. Low "
        "concentrations, present calls and comparisons between probesets suffer most. Give the "
        "chip's probe table as `probes`."
    ),
    "no_break": (
        "The hook has no flat start near Δ = 0, as if no probeset were absent. The non-specific "
        "signal is extrapolated, so low concentrations and present calls are unreliable."
    ),
    "no_saturation": (
        "The hook does not turn down, so it does not fix the saturation intensity M. All of the "
        "array's concentrations may be off by a common factor."
    ),
    "weak_signal": (
        "Hardly any probesets are present, or the hook is less than half its usual height. The "
        "sample may be scarce or degraded, or the layout is not this array's."
    ),
    "clipped": (
        "More than one cell in 2,000 is at the scanner's limit, which hides saturation. The "
        "highest concentrations are too low, and the absolute scale is rough."
    ),
    "masked": "More than a tenth of the probe pairs are masked or missing.",
    "empty_probesets": (
        "Some probesets have no usable pair. They are put at the study's typical level, or "
        "else at the detection limit, with a standard error of 4 and no present call."
    ),
}

# These compare an array with others, and so are no part of its own fit.
FOUND_BY_POOLING: Final = ("blemish", "damaged", "unlike_reference")
