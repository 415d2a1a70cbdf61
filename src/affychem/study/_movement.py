"""How far the values in a store move when they are estimated again."""

import numpy as np

from ..runtime.wording import counted

# Changes are counted in steps of this many log2 units, so that memory stays flat.
_STEP, _N_STEPS = 0.002, 10_000


class Movement:
    """Counts the changes in log₂ value of the arrays that had one."""

    def __init__(self) -> None:
        self.n_arrays, self._largest = 0, 0.0
        self._counts = np.zeros(_N_STEPS, np.int64)

    def add_unmoved(self, n_arrays: int) -> None:
        """Count arrays whose values were kept."""
        self.n_arrays += n_arrays

    def add(self, changes: np.ndarray) -> None:
        """Count arrays × probesets changes. Those of a refused array are NaN."""
        sizes = np.abs(changes[np.isfinite(changes)])
        self.n_arrays += len(changes)
        self._largest = max(self._largest, float(sizes.max(initial=0)))
        steps = np.minimum(np.rint(sizes / _STEP), _N_STEPS - 1).astype(int)
        self._counts += np.bincount(steps, minlength=_N_STEPS)

    @property
    def happened(self) -> bool:
        """Whether any value has changed by more than rounding."""
        return self._largest > 1e-4

    def describe(self) -> str:
        """Say how far the values moved."""
        subject = f"The earlier values of {counted(self.n_arrays, 'array')}"
        if not self.happened:
            return f"{subject} did not move."
        shares = np.cumsum(self._counts) / self._counts.sum()
        median, high = 2 ** (_STEP * np.searchsorted(shares, [0.5, 0.99]))
        return (
            f"{subject} moved: {median:.2f}-fold at the median, {high:.2f}-fold at the 99th "
            f"percentile, and {2**self._largest:.2f}-fold at most."
        )
