"""Contrasts between coefficients or levels, worked out without running the user's text."""

import ast
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ._formula import NUMBER, Design, listed, tokens


def contrast_vector(
    contrast: str | Mapping[str, float] | Sequence[float], design: Design
) -> np.ndarray:
    """Return the weight of each coefficient in a contrast."""
    terms = _terms(design)
    n_coefficients = design.matrix.shape[1]
    try:
        if isinstance(contrast, str):
            weights = _evaluate(contrast, terms)
        elif isinstance(contrast, Mapping):
            weights = sum(float(weight) * terms[name] for name, weight in contrast.items())
        else:
            weights = np.r_[np.asarray(contrast, dtype=float), np.zeros(len(design.levels))]
        usable = np.shape(weights) == (n_coefficients + len(design.levels),)
    except (KeyError, SyntaxError, TypeError, ValueError, ZeroDivisionError):
        usable = False
    if not usable or not np.isfinite(weights).all():
        raise InputError(
            f"The contrast {contrast!r} is not a weighted sum of coefficients or levels, such as "
            f"'b - a'. Choose from {listed(map(_spelled, terms))}, or give {n_coefficients} "
            "weights."
        )
    for (factor, levels), excess in zip(
        design.levels.items(), weights[n_coefficients:], strict=True
    ):
        if abs(excess) > 1e-9:
            raise InputError(
                f"In the contrast {contrast!r}, the weights of the levels of {factor!r} must sum "
                f"to zero, as in '{_spelled(levels[1])} - {_spelled(levels[0])}'."
            )
    if not weights[:n_coefficients].any():
        raise InputError(f"The contrast {contrast!r} is zero. Compare two different things.")
    return weights[:n_coefficients]


def _spelled(name: str) -> str:
    """Put backticks round a name that a contrast would take for a number."""
    return f"`{name}`" if re.fullmatch(NUMBER, name) else name


def _terms(design: Design) -> dict[str, np.ndarray]:
    """Map each name that a contrast may use to its weights.

    A level that is measured from a reference means nothing by itself. One further entry for each
    factor adds up the weights of such levels, which must cancel.
    """
    coefficients = list(design.matrix.columns)
    units = np.eye(len(coefficients) + len(design.levels))
    exact = dict(zip(coefficients, units, strict=False))
    by_level: dict[str, list[np.ndarray]] = {}
    references = {}
    for tally, (factor, levels) in zip(units[len(exact) :], design.levels.items(), strict=True):
        present = [factor + level in exact for level in levels]
        if not all(present[1:]):
            continue
        for level in levels:
            weights = exact.get(factor + level, 0 * tally) + tally * (not present[0])
            by_level.setdefault(level, []).append(weights)
        references[factor + levels[0]] = 0 * tally
    unambiguous = {level: found[0] for level, found in by_level.items() if len(found) == 1}
    return unambiguous | references | exact


def _evaluate(contrast: str, terms: Mapping[str, np.ndarray]) -> Any:
    if contrast in terms:
        return terms[contrast]
    code = []
    values: dict[str, np.ndarray] = {}
    for kind, text in tokens(contrast, rf"{NUMBER}|[-+*/()]", terms):
        if kind != "syntax":
            name = f"term{len(values)}"
            values[name], text = terms[text], name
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
