"""Units of concentration, in a title or in a cell of their own."""

import re
import unicodedata

PICOMOLAR_PER_UNIT = {"aM": 1e-6, "fM": 1e-3, "pM": 1.0, "nM": 1e3, "uM": 1e6, "mM": 1e9}

_PREFIXES = {"atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_OTHER_UNIT = re.compile(r"[(\[]?(M|molar|\w*(g|mol|copies) ?/ ?\w?l)[)\]]?", re.IGNORECASE)


def concentration_unit(word: str) -> str | None:
    """Return the unit that a word such as ``nM``, ``fmol/L`` or ``picomolar`` names."""
    word = unicodedata.normalize("NFKC", word).casefold().replace("μ", "u")
    word = re.sub(r"[\W_]", "", word)
    for name, letter in _PREFIXES.items():
        word = word.replace(name, letter)
    match = re.fullmatch(r"([afpnum])(m|moll1?|molar|molperl)", word)
    return f"{match[1]}M" if match else None


def is_unit(word: str) -> bool:
    """Say whether a word is a unit of concentration, even one that cannot be turned into pM."""
    return len(word) < 30 and bool(concentration_unit(word) or _OTHER_UNIT.fullmatch(word))


def without_unit(title: str) -> tuple[str, str | None]:
    """Split ``10_at (nM)``, or R's ``10_at..nM.``, into a name and its unit."""
    for gap in list(re.finditer(r"(?<=.)[ _.,(\[]+", title))[::-1][:4]:
        if unit := concentration_unit(title[gap.end() :]):
            return title[: gap.start()], unit
    return title, None
