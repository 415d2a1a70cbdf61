"""The library's messages in a terminal: with flags for arguments, and in any encoding."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterable

import click

# The library's arguments whose options have another name.
_OPTION_OF = {"n_jobs": "jobs", "use_mm": "no_mm", "pool": "no_pool"}
_QUOTED = r"""(?<!\w)'[^'\n]*'(?!\w)|(?<!\w)"[^"\n]*"(?!\w)"""
_NAME = r"(?<![\w`/\\])`(\w+)`(?![\w`/\\]|\.\w)"
_ERROR_HANDLER = "affychem"
_SPELT_OUT = {"×": "x", "−": "-", "–": "-", "—": "-", "′": "'", "≥": ">=", "≤": "<=", "±": "+/-"}
_SPELT_OUT |= {"Δ": "Delta", "Σ": "Sigma", "α": "alpha", "β": "beta", "µ": "u", "μ": "u"}


def with_flags(message: str, command: click.Command, users_words: Iterable[str] = ()) -> str:
    """Turn each argument that is named in backticks into the command's flag for it.

    Text in quotes, parts of file names and ``users_words`` are left as they are.
    """
    flags = {o.name: _flag(o) for o in command.params if isinstance(o, click.Option)}
    own = [re.escape(word) for word in sorted(users_words, key=len, reverse=True) if "`" in word]

    def translate(match: re.Match[str]) -> str:
        name = match[1] or ""
        return flags.get(name) or flags.get(_OPTION_OF.get(name, "")) or match[0]

    return re.sub("|".join([*own, _QUOTED, _NAME]), translate, message)


def _flag(option: click.Option) -> str:
    """Return the long flag, unless the name is one letter, as in -K."""
    choose = min if len(option.name or "") == 1 else max
    return choose(option.opts, key=len)


def print_any_text() -> None:
    """Make stdout and stderr spell out what their encoding lacks, rather than fail on it."""
    codecs.register_error(_ERROR_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ERROR_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    plain = _SPELT_OUT.get(character) or unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1
