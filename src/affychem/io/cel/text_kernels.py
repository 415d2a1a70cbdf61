"""The compiled parser of a text CEL's cell lines, in whatever order and spelling they come."""

from typing import Any

import numpy as np

from ...runtime.jit import kernel

MORE, SECTION, MALFORMED, OFF_CHIP, REPEATED = range(5)

_TAB, _LF, _CR, _SPACE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _BRACKET = b"\t\n\r +,-.09["
_LOWER_CASE = 0x20
_A, _E, _N = b"aen"
_POWERS_OF_TEN = 10.0 ** np.arange(23)
# numba checks a signed index for wrapping round, which would slow every byte.
_ONE = np.uint64(1)


@kernel(inline="always")
def _skip_blanks(text: np.ndarray, at: np.uint64) -> np.uint64:
    while text[at] == _SPACE or text[at] == _TAB:
        at += _ONE
    return at


@kernel(inline="always")
def _digits(text: np.ndarray, at: np.uint64, number: Any) -> tuple[np.uint64, int]:
    while _ZERO <= text[at] <= _NINE:
        number = number * 10 + (np.int64(text[at]) - _ZERO)
        at += _ONE
    return at, number


@kernel(_nrt=False)
def _unusual_number(text: np.ndarray, start: np.uint64) -> tuple[np.uint64, float]:
    """Read a number with a sign, an exponent or many digits, or NaN. Stay put if there is none."""
    at, sign = start, 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        sign = -1.0 if text[at] == _MINUS else 1.0
        at += _ONE
    if text[at] | _LOWER_CASE == _N:
        second, third = at + _ONE, at + _ONE + _ONE
        is_nan = text[second] | _LOWER_CASE == _A and text[third] | _LOWER_CASE == _N
        return (third + _ONE if is_nan else start), np.nan
    value, power, n_digits, in_fraction = 0.0, 0, 0, False
    while True:
        if _ZERO <= text[at] <= _NINE:
            value = value * 10 + (np.int64(text[at]) - _ZERO)
            power -= in_fraction
            n_digits += 1
        elif (text[at] == _POINT or text[at] == _COMMA) and not in_fraction:
            in_fraction = True
        else:
            break
        at += _ONE
    if text[at] | _LOWER_CASE == _E:
        at += _ONE
        direction = -1 if text[at] == _MINUS else 1
        if text[at] == _MINUS or text[at] == _PLUS:
            at += _ONE
        end, exponent = _digits(text, at, 0)
        if not 0 < end - at < 4:
            return start, np.nan
        at, power = end, power + direction * exponent
    return (at if n_digits else start), sign * value * 10.0**power


# Nothing is allocated here, and counting references to the arrays would take a third of the time.
@kernel(_nrt=False)
def parse_cells(text: np.ndarray, intensity: np.ndarray, seen: np.ndarray) -> tuple[int, Any, int]:
    """Put the mean of each ``x y mean ...`` line at ``intensity[y, x]``, and mark it as seen.

    ``text`` must end with a line end, which is what stops every inner loop. Returns why parsing
    stopped, the start of the line where it did, and the number of cells read.
    """
    rows, columns = intensity.shape
    at, size, n_read = np.uint64(0), np.uint64(text.size), 0
    while at < size:
        line = np.int64(at)
        start = _skip_blanks(text, at)
        if text[start] == _LF or text[start] == _CR:
            at = start + _ONE
            continue
        if text[start] == _BRACKET:
            return SECTION, line, n_read
        at, x = _digits(text, start, 0)
        if not 0 < at - start < 10:
            return MALFORMED, line, n_read
        start = _skip_blanks(text, at)
        at, y = _digits(text, start, 0)
        if not 0 < at - start < 10 or (text[at] != _TAB and text[at] != _SPACE):
            return MALFORMED, line, n_read

        start = _skip_blanks(text, at)
        point, mantissa = _digits(text, start, 0)
        at, decimals = point, np.uint64(0)
        if text[point] == _POINT:
            at, mantissa = _digits(text, point + _ONE, mantissa)
            decimals = at - point - _ONE
        if point > start and at - start < 16 and text[at] <= _SPACE:
            mean = mantissa / _POWERS_OF_TEN[decimals]  # Both are exact, so this rounds as C does.
        else:
            at, mean = _unusual_number(text, start)
        after = text[at]
        if at == start or after not in (_TAB, _SPACE, _CR, _LF):
            return MALFORMED, line, n_read

        if x >= columns or y >= rows:
            return OFF_CHIP, line, n_read
        if seen[y, x]:
            return REPEATED, line, n_read
        intensity[y, x], seen[y, x] = mean, True
        n_read += 1
        while text[at] != _LF and text[at] != _CR:
            at += _ONE
        at += _ONE
        if at < size and text[at] == _LF:
            at += _ONE
    return MORE, text.size, n_read
