"""Model formulas, read without running them.

A formula is a user's text. It is split into tokens here, and anything unknown is refused. In what R
then parses, a placeholder stands for every name and every quoted string.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from . import _session

INTERCEPT = "(Intercept)"

_FUNCTIONS = "I as.factor as.numeric factor interaction log log10 log2 poly relevel scale sqrt"
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])"
_PLACEHOLDER = "affychem{}_"


@dataclass(frozen=True)
class Design:
    """A model matrix, arrays × coefficients, and the levels of the factors in its formula."""

    matrix: pd.DataFrame
    levels: dict[str, list[str]]


def make_design(formula: str, obs: pd.DataFrame) -> Design:
    """Have R make the model matrix of a one-sided formula over the columns of ``obs``."""
    if not isinstance(formula, str) or not formula.lstrip().startswith("~"):
        raise InputError(f"The formula {formula!r} must be text that starts with ~, as '~ group'.")
    columns = {str(name): column for name, column in obs.items()}
    code, meanings, variables = _disguise(formula, columns)

    def reveal(text: str) -> str:
        return re.sub(_PLACEHOLDER.format(r"\d+"), lambda m: meanings.get(m[0], m[0]), text)

    try:
        made = _session.call(
            "design_matrix",
            formula=code,
            variables=variables,
            functions=_FUNCTIONS.split(),
            n_arrays=len(obs),
        )
    except InputError as error:
        raise InputError(f"The formula {formula!r} fails: {reveal(str(error))}.") from None
    names = [reveal(name) for name in made["coefficients"]]
    matrix = pd.DataFrame(np.array(made["matrix"], dtype=float).T, obs.index, names)
    _check_matrix(matrix, formula)
    levels = {
        meanings[name]: [str(level) for level in values.categories]
        for name, values in variables.items()
        if isinstance(values, pd.Categorical)
    }
    return Design(matrix, levels)


def _disguise(
    formula: str, columns: Mapping[str, pd.Series]
) -> tuple[str, dict[str, str], dict[str, Any]]:
    """Return the formula in placeholders, what each stands for, and each one's value."""
    syntax = (
        rf"(?:{'|'.join(map(re.escape, _FUNCTIONS.split()))})(?=\s*\()|(?:ref|degree)\s*=(?!=)"
        rf"|{NUMBER}|%in%|[<>=!]=|[-+*/^:(),<>&|]"
    )
    placeholders: dict[str, str] = {}
    variables, code = {}, ["~"]
    for kind, text in tokens(formula.lstrip()[1:], syntax, columns):
        if kind == "unknown" or (kind == "name" and text not in columns):
            raise InputError(
                f"The formula {formula!r} holds {text!r}, which is neither a column of obs nor "
                f"part of a model formula. The columns are {listed(columns)}. The functions are "
                f"{', '.join(_FUNCTIONS.split())}."
            )
        if kind != "syntax":
            meaning = text if kind == "name" else f'"{text}"'
            name = placeholders.setdefault(meaning, _PLACEHOLDER.format(len(placeholders)))
            variables[name] = _model_column(text, columns[text]) if kind == "name" else text
            text = name
        code.append(text)
    return " ".join(code), {name: text for text, name in placeholders.items()}, variables


def tokens(text: str, syntax: str, names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield the kind and text of each token. Known names need no backticks, whatever they hold."""
    # A name that reads as a number needs them after all, or "0 + group" would be ambiguous.
    bare = sorted((n for n in names if n and not re.fullmatch(NUMBER, n)), key=len, reverse=True)
    patterns = [
        ("name", "(" + ("|".join(map(re.escape, bare)) or "(?!)") + r")(?![\w.]|\s*\()"),
        ("quoted name", r"`((?:\\.|[^`\\])*)`"),
        ("string", r'"((?:\\.|[^"\\])*)"'),
        ("string", r"'((?:\\.|[^'\\])*)'"),
        ("syntax", f"({syntax})"),
        ("unknown", r"([\w.]+|.)"),
    ]
    while text := text.lstrip():
        kind, found = next((k, m) for k, p in patterns if (m := re.match(p, text, re.DOTALL)))
        quoted = kind in ("quoted name", "string")
        value = re.sub(r"\\(.)", r"\1", found[1]) if quoted else found[1]
        yield kind.removeprefix("quoted "), value
        text = text[found.end() :]


def _model_column(name: str, column: pd.Series) -> pd.Series | pd.Categorical:
    if column.isna().any():
        raise InputError(
            f"obs[{name!r}] has no value for {listed(column.index[column.isna()])}. "
            "Fill it in, or leave those arrays out."
        )
    if column.dtype.kind in "biufM":
        return column
    factor = pd.Categorical(column).remove_unused_categories().as_unordered()
    if not isinstance(column.dtype, pd.CategoricalDtype):
        # As R sorts them: "control" comes before "Treated", or the sign of logFC would differ.
        levels = sorted(factor.categories, key=lambda v: (str(v).casefold(), str(v).swapcase()))
        factor = factor.reorder_categories(levels)
    if len(factor.categories) < 2:
        raise InputError(f"obs[{name!r}] is the same on every array. Leave it out of the formula.")
    return factor


def _check_matrix(matrix: pd.DataFrame, formula: str) -> None:
    values = matrix.to_numpy()
    n_arrays, n_coefficients = values.shape
    if not n_coefficients:
        raise InputError(f"The formula {formula!r} has no terms. Name a column of obs.")
    if (odd := ~np.isfinite(values).all(axis=1)).any():
        arrays = listed(matrix.index[odd])
        raise InputError(f"The formula {formula!r} gives no finite value for {arrays}.")
    if n_arrays <= n_coefficients:
        raise InputError(
            f"The formula {formula!r} has {n_coefficients} coefficients for {n_arrays} arrays, "
            "which leaves nothing to estimate the variance from. Add replicates, or drop a term."
        )
    scaled = values / np.abs(values).max(axis=0).clip(min=np.finfo(float).tiny)
    for count in range(1, n_coefficients + 1):
        if np.linalg.matrix_rank(scaled[:, :count]) < count:
            raise InputError(
                f"In {formula!r}, the coefficient {matrix.columns[count - 1]!r} is confounded with "
                "those before it. Drop a term."
            )


def listed(names: Iterable[Any]) -> str:
    """Put names into a message."""
    return ", ".join(map(repr, names)) or "none"
