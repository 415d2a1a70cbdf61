"""R's model formulas, read without running them.

formulaic would run any Python that a formula held. So the variables are worked out here, and what
formulaic gets is made only of operators, small whole numbers and names of our own.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .tokens import NUMBER, Token, listed, tokens
from .variables import FUNCTIONS, evaluate, factor, read_column

_SYNTAX = (
    rf"(?:{'|'.join(map(re.escape, FUNCTIONS))})(?=\s*\()|(?:ref|degree)\s*=(?!=)"
    rf"|{NUMBER}|%in%|[<>=!]=|[-+*/^:(),<>&|]"
)
_COMPARISONS = {Token("syntax", sign) for sign in ("<", "<=", ">", ">=", "==", "!=")}
_OPEN, _CLOSE, _BAR = (Token("syntax", sign) for sign in "()|")
_TERM_SYNTAX = r"[-+*/^:0-6]|%in%"
_AS_PYTHON = {"^": "**", "&": "and", "|": "or"}


@dataclass(frozen=True)
class Formula:
    """A formula's operators, and the variables that they join.

    In ``code``, ``v0`` stands for the first of ``variables``. Their keys are the names that R gives
    them, such as ``factor(hours)``.
    """

    code: str
    variables: dict[str, np.ndarray | pd.Categorical]


def read_formula(formula: str, sheet: pd.DataFrame) -> Formula:
    """Read a one-sided formula over the columns of a sample sheet."""
    if not isinstance(formula, str) or not formula.lstrip().startswith("~"):
        raise InputError(f"The formula {formula!r} must be text that starts with ~, as '~ group'.")
    reader = _Reader(formula, sheet)
    pieces = list(tokens(formula.lstrip()[1:], _SYNTAX, reader.columns))
    for kind, text in pieces:
        if kind == "unknown" or (kind == "name" and text not in reader.columns):
            raise InputError(
                f"The formula {formula!r} holds {text!r}, which is neither a column of the sample "
                "sheet (obs) nor part of a model formula. The columns are "
                f"{listed(reader.columns, 60)}. The functions are {', '.join(FUNCTIONS)}."
            )
    try:
        return Formula(reader.terms(pieces), reader.variables)
    except (SyntaxError, RecursionError):
        raise unreadable(formula) from None


def unreadable(formula: str) -> InputError:
    """Return the error for a formula whose operators or brackets are out of place."""
    return InputError(
        f"The formula {formula!r} fails: affychem cannot parse it. Join columns with +, : or *, "
        "as in '~ batch + group'."
    )


class _Reader:
    """Collects the variables of one formula."""

    def __init__(self, formula: str, sheet: pd.DataFrame) -> None:
        self.formula = formula
        self.columns = {str(name): column for name, column in sheet.items()}
        self.variables: dict[str, np.ndarray | pd.Categorical] = {}

    def terms(self, pieces: list[Token]) -> str:
        """Return the code of a formula, or of a part of it in brackets."""
        parts = list(_outermost(pieces))
        if any(part[0] in _COMPARISONS for part in parts):
            return self._variable(pieces)
        if [_BAR] in parts:
            raise InputError(
                f"The formula {self.formula!r} has a random effect. Leave it out, and name its "
                "column as `block`."
            )
        return " ".join(map(self._term, parts))

    def _term(self, part: list[Token]) -> str:
        kind, text = part[0]
        if part[0] == _OPEN:
            return f"({self.terms(part[1:-1])})"
        if kind == "name" or len(part) > 1:
            return self._variable(part)
        if kind == "syntax" and re.fullmatch(_TERM_SYNTAX, text):
            return text
        raise SyntaxError

    def _variable(self, pieces: list[Token]) -> str:
        """Work out an expression, and return the name that stands for it in the code."""
        scope: dict[str, Any] = {}
        spellings, words = {}, []
        for kind, text in pieces:
            if kind == "syntax" and text not in FUNCTIONS:
                words.append(_AS_PYTHON.get(text, text))
                continue
            words.append(word := f"x{len(scope)}")
            spellings[word] = f'"{text}"' if kind == "string" else text
            if kind == "name":
                scope[word] = read_column(text, self.columns[text])
            else:
                scope[word] = text if kind == "string" else FUNCTIONS[text]
        tree = ast.parse(" ".join(words), mode="eval").body
        name = re.sub(r"x\d+", lambda word: spellings[word[0]], _as_r_prints(tree))
        self.variables[name] = self._values(name, tree, scope)
        return f"v{list(self.variables).index(name)}"

    def _values(self, name: str, tree: ast.expr, scope: dict[str, Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                values = evaluate(tree, scope)
            if not np.ndim(values):
                raise ValueError("it names no column")
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            cause = error if isinstance(error, ValueError) else "its arguments do not suit it"
            raise InputError(f"The formula {self.formula!r} fails: in {name}, {cause}.") from None
        return factor(values) if values.dtype == bool else values


def _outermost(pieces: list[Token]) -> Iterator[list[Token]]:
    """Yield single tokens, and whole brackets together with the function before them."""
    part, depth = [], 0
    for piece in pieces:
        part.append(piece)
        depth += (piece == _OPEN) - (piece == _CLOSE)
        if depth < 0:
            break
        if depth == 0 and not (piece.kind == "syntax" and piece.text in FUNCTIONS):
            yield part
            part = []
    if part:
        raise SyntaxError


def _as_r_prints(tree: ast.expr) -> str:
    text = re.sub(r"(ref|degree)=", r"\1 = ", ast.unparse(tree))
    for python, r in {" ** ": "^", " / ": "/", " and ": " & ", " or ": " | "}.items():
        text = text.replace(python, r)
    return text
