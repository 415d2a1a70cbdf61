"""Matching the names in a sample sheet to the names of arrays."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..cel.source import array_name

_GEO_ACCESSION = re.compile(r"(gsm\d+)(?:[_.\- ]+(.*))?", re.DOTALL)


def _bare(name: str) -> str:
    return unicodedata.normalize("NFC", array_name(re.split(r"[/\\]", name.strip())[-1]))


def _any_case(name: str) -> str:
    return _bare(name).casefold()


def _any_spelling(name: str) -> str:
    """Look past leading zeros, the choice of separator, and the X that R puts before a digit."""
    text = re.sub(r"^x(?=\d)", "", _any_case(name))
    return re.sub(r"[ _.-]+", "_", re.sub(r"(?<!\d)(?<!\d\.)0+(?=\d)", "", text))


def _accession(name: str) -> str:
    found = _GEO_ACCESSION.fullmatch(_any_case(name))
    return found[1] if found else ""


def _before_geo(name: str) -> str:
    """GEO puts its accession in front of the name that the file was submitted under."""
    found = _GEO_ACCESSION.fullmatch(_any_case(name))
    return _any_spelling(found[2] or "" if found else name)


_SURE_KEYS = (_bare, _any_case)
_KEYS: tuple[Callable[[str], str], ...] = (*_SURE_KEYS, _any_spelling, _accession, _before_geo)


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


class ArrayNames:
    """The names of the arrays, ready to be matched under ever looser rules."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._by_key: list[dict[str, list[str]]] = [defaultdict(list) for _ in _KEYS]
        for key, arrays in zip(_KEYS, self._by_key, strict=True):
            for name in filter(key, names):
                arrays[key(name)].append(name)

    def named_in(self, cells: Sequence[str]) -> bool:
        """Say whether any of these cells could mean an array."""
        return self.match(cells).n_arrays > 0

    def match(self, cells: Sequence[str]) -> Matches:
        """Pair rows with arrays. A looser rule sees only what the stricter ones left over."""
        matches = Matches()
        free_rows, free_arrays = dict.fromkeys(range(len(cells))), set(self.names)
        for key, arrays_by_key in zip(_KEYS, self._by_key, strict=True):
            if not (free_arrays and arrays_by_key):
                continue
            rows_by_key = defaultdict(list)
            for row in free_rows:
                rows_by_key[key(cells[row])].append(row)
            for text, rows in rows_by_key.items():
                arrays = [name for name in arrays_by_key.get(text, ()) if name in free_arrays]
                if key is _before_geo and any(_accession(cells[row]) for row in rows):
                    # Two accessions that differ are two arrays, whatever follows them.
                    arrays = [name for name in arrays if not _accession(name)]
                if not arrays:
                    continue
                if len(rows) == len(arrays) == 1:
                    matches.row_of[arrays[0]] = rows[0]
                    if key not in _SURE_KEYS:
                        matches.inexact.append(arrays[0])
                else:
                    matches.ambiguous.append((rows, arrays))
                free_arrays.difference_update(arrays)
                for row in rows:
                    del free_rows[row]
        return matches
