from typing import Final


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
