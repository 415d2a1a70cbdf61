"""Contrasts between coefficients or levels, worked out without running the user's text."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, warn
from .design import INTERCEPT, Design
from .tokens import NUMBER, listed, spelled, tokens
from .variables import level_name

Contrast = str | Mapping[str, float] | Sequence[float]


def contrast_matrix(contrast: Contrast | None, design: Design) -> pd.DataFrame:
    """Return a named row of weights on the coefficients for each thing that is tested."""
    names = design.matrix.columns
    if contrast is not None:
        weights = _contrast_vector(contrast, design)
        label = contrast if isinstance(contrast, str) else _as_text(weights, names)
        return pd.DataFrame([weights], [label], names)
    tested = pd.DataFrame(np.eye(len(names)), names, names)
    if len(names) == 1:
        return tested
    if INTERCEPT not in names:
        raise InputError(
            f"The formula {design.formula!r} has no intercept, so say what to compare with "
            f"`contrast`: for example, '{names[1]} - {names[0]}'."
        )
    tested = tested.drop(index=INTERCEPT)
    if len(tested) > 1:
        warn(f"{listed(tested.index, 8)} are tested together, by F. To test one, give `contrast`.")
    return tested


def _contrast_vector(contrast: Contrast, design: Design) -> np.ndarray:
    terms = _terms(design)
    n_coefficients, n_factors = design.matrix.shape[1], len(design.factors)
    try:
        if isinstance(contrast, str):
            weights = _evaluate(contrast, terms)
        elif isinstance(contrast, Mapping):
            weights = sum(float(w) * _look_up(name, terms) for name, w in contrast.items())
        else:
            weights = np.r_[np.asarray(contrast, dtype=float), np.zeros(n_factors)]
        usable = np.shape(weights) == (n_coefficients + n_factors,)
    except (ArithmeticError, KeyError, RecursionError, SyntaxError, TypeError, ValueError):
        usable = False
    if not usable or not np.isfinite(weights).all():
        raise InputError(
            f"The contrast {contrast!r} is not a weighted sum of coefficients or levels, such as "
            f"'b - a'. Choose from {_choices(terms, design)}, or give {n_coefficients} weights."
            + "".join(
                f" {name!r} is a slope: to compare its values, put factor({name}) in the formula."
                for name in design.variables
                if name not in design.factors and "(" not in name
            )
        )
    for (name, values), excess in zip(
        design.factors.items(), weights[n_coefficients:], strict=True
    ):
        if abs(excess) > 1e-9:
            first, second = map(spelled, values.categories[:2])
            raise InputError(
                f"In the contrast {contrast!r}, the weights of the levels of {name!r} must sum "
                f"to zero, as in '{second} - {first}'."
            )
    if not weights[:n_coefficients].any():
        raise InputError(f"The contrast {contrast!r} is zero. Compare two different things.")
    return weights[:n_coefficients]


def _choices(terms: Mapping[str, np.ndarray], design: Design) -> str:
    """List the names that a contrast may use, so that many patients do not hide two tissues."""
    kinds = [
        [spelled(level) if level in terms else name + level for level in values.categories]
        for name, values in design.factors.items()
        if name + values.categories[0] in terms
    ]
    columns = design.matrix.columns
    kinds += [columns[[t == term for t in design.terms]] for term in dict.fromkeys(design.terms)]
    return ", ".join(listed(names, 12) for names in kinds)


def _as_text(weights: np.ndarray, names: pd.Index) -> str:
    parts = (f"{weight:g} * {name}" for weight, name in zip(weights, names, strict=True) if weight)
    return " + ".join(parts).replace("+ -", "- ")


def _terms(design: Design) -> dict[str, np.ndarray]:
    """Map each name that a contrast may use to its weights.

    A level that is measured from a reference means nothing by itself. One further entry for each
    factor adds up the weights of such levels, which must cancel.
    """
    coefficients = list(design.matrix.columns)
    if len(set(coefficients)) < len(coefficients):
        twice = design.matrix.columns[design.matrix.columns.duplicated()][0]
        raise InputError(f"Two coefficients are both named {twice!r}. Rename a column or a level.")
    units = np.eye(len(coefficients) + len(design.factors))
    exact = dict(zip(coefficients, units, strict=False))
    by_level: dict[str, list[np.ndarray]] = {}
    references = {}
    for tally, (name, values) in zip(units[len(exact) :], design.factors.items(), strict=True):
        levels = values.categories
        present = [name + level in exact for level in levels]
        if not all(present[1:]):
            continue
        for level in levels:
            weights = exact.get(name + level, 0 * tally) + tally * (not present[0])
            by_level.setdefault(level, []).append(weights)
        references[name + levels[0]] = 0 * tally
    unambiguous = {level: found[0] for level, found in by_level.items() if len(found) == 1}
    return unambiguous | references | exact


def _look_up(name: Any, terms: Mapping[str, np.ndarray]) -> np.ndarray:
    """Find a name, also where it is Python's spelling of a level: 48.0 for 48, True for TRUE."""
    if (name := str(name)) in terms:
        return terms[name]
    if name in ("True", "False"):
        return terms[name.upper()]
    return terms[level_name(float(name))]


def _evaluate(contrast: str, terms: Mapping[str, np.ndarray]) -> Any:
    if contrast in terms:
        return terms[contrast]
    code = []
    values: dict[str, np.ndarray] = {}
    for kind, text in tokens(contrast, rf"{NUMBER}|[-+*/()]", terms):
        if kind != "syntax":
            name = f"term{len(values)}"
            values[name], text = _look_up(text, terms), name
        code.append(text)
    return _linear(ast.parse(" ".join(code), mode="eval").body, values)


def _linear(node: ast.expr, values: Mapping[str, np.ndarray]) -> Any:
    """Work out an expression that is linear in the names, and refuse any other."""
    match node:
        case ast.Name(id=name):
            return values[name]
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=sign, operand=operand):
            return _linear(operand, values) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp():
            left, right = _linear(node.left, values), _linear(node.right, values)
            match node.op, np.ndim(left), np.ndim(right):
                case (ast.Add(), 0, 0) | (ast.Add(), 1, 1):
                    return left + right
                case (ast.Sub(), 0, 0) | (ast.Sub(), 1, 1):
                    return left - right
                case (ast.Mult(), 0, _) | (ast.Mult(), _, 0):
                    return left * right
                case (ast.Div(), _, 0):
                    return left * (1 / right)
    raise ValueError("not linear")
