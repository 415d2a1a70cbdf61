"""Numbers and units as people type them."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", "\\n", "-", "–", "—", "."]
)
PICOMOLAR_PER_UNIT = {"aM": 1e-6, "fM": 1e-3, "pM": 1.0, "nM": 1e3, "uM": 1e6, "mM": 1e9}

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in (".", ",")
}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}
# Spaces of other widths, the minus sign, and the full-width forms that East Asian keyboards type.
_PLAIN_SIGNS = str.maketrans("\xa0\u2009\u202f\u2212", "   -") | {
    ord(sign) + 0xFEE0: ord(sign) for sign in "0123456789.,+-"
}
_PREFIXES = {"atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that some cell can only be using as its decimal mark."""
    return {mark for cell in set(cells) if (mark := _certain_mark(_tidy(cell)))}


def parse_number(cell: str, decimal: str | None) -> float:
    """Read one cell. ``decimal`` settles the likes of ``1,234``. Raises ValueError with a cause."""
    text = _tidy(cell)
    if text.casefold() in MISSING:
        return float("nan")
    mark = _certain_mark(text) or decimal
    if mark is None and any(pattern.fullmatch(text) for pattern in _GROUPED.values()):
        if text.count(",") + text.count(".") == 1:
            raise ValueError(
                f"{cell!r} may have a decimal mark or a thousands mark, and the other cells do not "
                "tell which. Save the numbers with a decimal point and no thousands mark."
            )
        mark = "," if "." in text else "."
    plain = _with_point(text, mark or ".")
    if plain is None or abs(float(plain)) == float("inf"):
        raise ValueError(f"{cell!r} is not a number. Correct it, or leave the cell empty.")
    return float(plain)


def concentration_unit(word: str) -> str | None:
    """Return the unit that a word such as ``nM``, ``fmol/L`` or ``picomolar`` names."""
    word = unicodedata.normalize("NFKC", word).casefold().replace("μ", "u")
    word = re.sub(r"[^a-z]", "", word)
    for name, letter in _PREFIXES.items():
        word = word.replace(name, letter)
    match = re.fullmatch(r"([afpnum])(m|moll|molar|molperl)", word)
    return f"{match[1]}M" if match else None


def _tidy(cell: str) -> str:
    return _SPACED_THOUSANDS.sub("", cell.translate(_PLAIN_SIGNS).removeprefix("'"))


def _certain_mark(text: str) -> str | None:
    last = text[max(text.rfind("."), text.rfind(","), 0) :][:1]
    if last not in _OTHER_MARK or _GROUPED[last].fullmatch(text):
        return None
    return last if _with_point(text, last) else None


def _with_point(text: str, decimal: str) -> str | None:
    """Rewrite a number as Python spells it, or return None if it is not one."""
    whole, mark, fraction = text.partition(decimal)
    thousands = _OTHER_MARK[decimal]
    if thousands in whole and not _GROUPED[thousands].fullmatch(whole):
        return None
    plain = whole.replace(thousands, "") + ("." if mark else "") + fraction
    return plain if _NUMBER.fullmatch(plain) else None
