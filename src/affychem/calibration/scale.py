"""The constants that turn binding strengths into pM."""

from numbers import Real
from typing import Any

from ..errors import InputError
from ..estimation.arrays.constants import BORROWED, CALIBRATED
from ..io.chip_names import design_stem
from ..slots import Scale


def choose_scale(
    chip_type: str, K: float | None, p: float | None, *, uses_mm: bool = True
) -> dict[str, Any]:
    """Return the constants to use, and say where they come from."""
    if K is not None and not _is_between(K, 1e-9, 1e3):
        raise InputError(f"K is {K!r}. Give a positive number in 1/pM, such as 0.001.")
    if p is not None and not _is_between(p, 0, 1e6):
        raise InputError(f"p is {p!r}. Give a number in pM from 0 to a million, such as 200.")
    own = CALIBRATED.get(design_stem(chip_type))
    default = own or BORROWED
    names = {"K": K, "p": p}
    given = [name for name, value in names.items() if value is not None]
    sentences = [f"{' and '.join(given)} {'were' if given[1:] else 'was'} given."] if given else []
    if rest := [name for name in names if name not in given]:
        sentences.append(
            f"{' and '.join(rest)} {'come' if rest[1:] else 'comes'} from the spike-ins of "
            f"{default.source}."
        )
    if borrowed := own is None and K is None:
        sentences.append(f"{chip_type or 'This chip type'} has not been calibrated itself.")
    if K is None and not uses_mm:
        borrowed = True
        sentences.append(
            "No spike-ins fix the scale of the method without MM probes, so take a value in pM "
            "as an order of magnitude."
        )
    p = float(default.p if p is None else p)
    return {
        Scale.K: float(default.K(p) if K is None else K),
        Scale.P: p,
        Scale.ORIGIN: " ".join(sentences),
        Scale.BORROWED: borrowed,
    }


def _is_between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
