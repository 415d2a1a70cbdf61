"""Matching the names in a sample sheet to the names of arrays."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..cel.source import array_name

_GEO_ACCESSION = re.compile(r"(gsm\d+)(?:[_.\- ]+(.*))?", re.DOTALL)
_WHOLE_NUMBER = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?e\+(0\d|1[0-4])", re.ASCII)
_PADDING = re.compile(r"^x(?=\d)0*(?=\d)|0(?<!\d0)(?<!\d\.0)0*(?=\d)")
_SEPARATORS = re.compile(r"[ _.-]+")


def _bare(name: str) -> str:
    file = name.strip().rpartition("/")[2].rpartition("\\")[2]
    return unicodedata.normalize("NFC", array_name(file))


def _any_case(name: str) -> str:
    """Look past letter case, and past the 101.0 or 1e+05 that a column of floats makes of an ID."""
    text = name.casefold()
    return str(round(float(text))) if _WHOLE_NUMBER.fullmatch(text) else text


def _as_in_r(name: str) -> str:
    """Rewrite a name as R's make.names does."""
    text = re.sub(r"[^\w.]", ".", name.casefold())
    return text if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"x{text}"


def _any_spelling(name: str) -> str:
    """Look past leading zeros, the choice of separator, and the X that R puts before a digit."""
    return _SEPARATORS.sub("_", _PADDING.sub("", _any_case(name)))


def _accession(name: str) -> str:
    found = _GEO_ACCESSION.fullmatch(name.casefold())
    return found[1] if found else ""


def _before_geo(name: str) -> str:
    """GEO puts its accession in front of the name that the file was submitted under."""
    found = _GEO_ACCESSION.fullmatch(name.casefold())
    return _any_spelling(found[2] or "" if found else name)


class _Rule(NamedTuple):
    """An array and a cell match if their bare names give the same key."""

    array_key: Callable[[str], str]
    cell_key: Callable[[str], str]
    is_sure: bool = False


_RULES = (
    _Rule(str, str, is_sure=True),
    _Rule(_any_case, _any_case, is_sure=True),
    _Rule(_as_in_r, str.casefold),
    _Rule(_any_spelling, _any_spelling),
    _Rule(_accession, _accession),
    _Rule(_before_geo, _before_geo),
)


@dataclass
class Matches:
    """How one column of a sheet names the arrays. Rows count from 0."""

    row_of: dict[str, int] = field(default_factory=dict)
    inexact: list[str] = field(default_factory=list)
    ambiguous: list[tuple[list[int], list[str]]] = field(default_factory=list)

    @property
    def n_arrays(self) -> int:
        """The number of arrays that the column seems to name."""
        return len(self.row_of) + sum(min(len(rows), len(names)) for rows, names in self.ambiguous)

    def among(self, kept: np.ndarray) -> "Matches":
        """Count the rows anew, once those that name nothing are taken out."""
        place = (np.cumsum(kept) - 1).tolist()
        ambiguous = [([place[row] for row in rows], names) for rows, names in self.ambiguous]
        return Matches({n: place[row] for n, row in self.row_of.items()}, self.inexact, ambiguous)


class ArrayNames:
    """The names of the arrays, ready to be matched under ever looser rules."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._bare = {name: _bare(name) for name in names}
        self._by_key: list[dict[str, tuple[str, ...]]] = []
        for rule in _RULES:
            arrays = defaultdict(list)
            for name, bare in self._bare.items():
                arrays[rule.array_key(bare)].append(name)
            # The garbage collector soon stops visiting tuples of text, but never lists.
            self._by_key.append({key: tuple(found) for key, found in arrays.items() if key})

    def named_in(self, cells: Sequence[str]) -> bool:
        """Say whether any of these cells could mean an array."""
        return self.match(cells).n_arrays > 0

    def match(self, cells: Sequence[str]) -> Matches:
        """Pair rows with arrays. A looser rule sees only what the stricter ones left over."""
        matches = Matches()
        bare = {cell: _bare(cell) for cell in set(cells)}
        free_rows = defaultdict(list)
        for row, cell in enumerate(cells):
            free_rows[bare[cell]].append(row)
        taken: set[str] = set()
        for rule, arrays_by_key in zip(_RULES, self._by_key, strict=True):
            if len(taken) == len(self._bare) or not arrays_by_key:
                continue
            texts_by_key = defaultdict(list)
            for text in free_rows:
                if (key := rule.cell_key(text)) in arrays_by_key:
                    texts_by_key[key].append(text)
            for key, texts in texts_by_key.items():
                arrays = [name for name in arrays_by_key[key] if name not in taken]
                if rule.cell_key is _before_geo and any(map(_accession, texts)):
                    # Two accessions that differ are two arrays, whatever follows them.
                    arrays = [name for name in arrays if not _accession(self._bare[name])]
                if not arrays:
                    continue
                taken.update(arrays)
                rows = sorted(row for text in texts for row in free_rows.pop(text))
                if len(rows) == len(arrays) == 1:
                    matches.row_of[arrays[0]] = rows[0]
                    if not rule.is_sure:
                        matches.inexact.append(arrays[0])
                else:
                    matches.ambiguous.append((rows, arrays))
        return matches
