"""Splitting a user's formula or contrast into names, numbers and operators."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple
from unicodedata import normalize

from ...runtime.wording import some

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])"
# A word before a bracket is a function, and one before a single = is an argument.
_END_OF_NAME = r"(?![\w.]|\s*\(|\s*=(?!=))"
# What a word processor makes of a hyphen.
_MINUS = "[−–]"


class Token(NamedTuple):
    """A piece of a formula or a contrast, without its quotes."""

    kind: Literal["name", "string", "syntax", "unknown"]
    text: str


def tokens(text: str, syntax: str, names: Iterable[str]) -> Iterator[Token]:
    """Split ``text`` into ``names``, quoted strings and what the pattern ``syntax`` matches.

    Known names need no backticks, whatever they hold. An accented letter matches however it is
    encoded.
    """
    known = {normalize("NFC", name): name for name in names}
    # A name that reads as a number needs them after all, or "0 + group" would be ambiguous.
    bare = sorted((n for n in known if n and not re.fullmatch(NUMBER, n)), key=len, reverse=True)
    patterns: list[tuple[Any, str]] = [
        ("name", "(" + ("|".join(map(re.escape, bare)) or "(?!)") + f"){_END_OF_NAME}"),
        ("name", r"`((?:\\.|[^`\\])*)`"),
        ("string", r'"((?:\\.|[^"\\])*)"'),
        ("string", r"'((?:\\.|[^'\\])*)'"),
        ("syntax", f"({syntax}|{_MINUS})"),
        ("unknown", r"([\w.]+|.)"),
    ]
    text, after_value = normalize("NFC", text), False
    while text := text.lstrip():
        # An operator follows a value, even where a level is named "+" or "-dox".
        tried = patterns[after_value:]
        kind, found = next((k, m) for k, p in tried if (m := re.match(p, text, re.DOTALL)))
        value = found[1] if found[0] == found[1] else re.sub(r"\\(.)", r"\1", found[1])
        value = re.sub(_MINUS, "-", value) if kind == "syntax" else known.get(value, value)
        yield Token(kind, value)
        after_value = kind != "syntax" or bool(re.fullmatch(rf"{NUMBER}|\)", value))
        text = text[found.end() :]


def spelled(name: str) -> str:
    """Put backticks round a name that would be taken for a number."""
    return f"`{name}`" if re.fullmatch(NUMBER, name) else name


def listed(names: Iterable[Any], limit: int = 30) -> str:
    """Put names into a message."""
    return some(map(repr, names), limit) or "none"
