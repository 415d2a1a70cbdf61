"""What a contrast is about, in the sample sheet's words."""

import numpy as np
import pandas as pd

from .design import Design

_MOST_GROUPS = 24


def title(design: Design, contrasts: pd.DataFrame, *, is_default: bool) -> str:
    """Say what is tested. ``is_default`` means that the user gave no contrast."""
    tested = _tested_terms(design, contrasts)
    if not is_default:
        conditions = _conditions(design, tested)
        return contrasts.index[0] + (f", where {' and '.join(conditions)}" if conditions else "")
    names = [":".join(term) for term in tested]
    if len(contrasts) == 1 and names and names[0] in design.factors:
        reference, other = design.factors[names[0]].categories
        return f"{other} - {reference}"
    return f"Any effect of {' or '.join(names)}" if names else "The mean"


def compared_groups(design: Design, contrasts: pd.DataFrame) -> dict[str, list[str]]:
    """Group the arrays by the factors that are tested, and by those that they interact with.

    Where that makes too many groups to show, the factors with the most levels are passed over.
    """
    tested = {name for term in _tested_terms(design, contrasts) for name in term}
    involved = {name for term in design.terms if tested & set(term) for name in term}
    factors = {name: values for name, values in design.factors.items() if name in involved}
    while factors:
        cells = pd.DataFrame(dict(enumerate(factors.values())))
        grouped = cells.groupby(list(cells.columns), observed=True)
        if len(grouped) <= _MOST_GROUPS:
            arrays = design.matrix.index
            return {", ".join(levels): list(arrays[rows.index]) for levels, rows in grouped}
        del factors[max(factors, key=lambda name: len(factors[name].categories))]
    return {}


def _tested_terms(design: Design, contrasts: pd.DataFrame) -> list[tuple[str, ...]]:
    terms = (design.terms[position] for position in np.flatnonzero(contrasts.any()))
    return [term for term in dict.fromkeys(terms) if term]


def _conditions(design: Design, tested: list[tuple[str, ...]]) -> list[str]:
    """Under an interaction, a term alone holds only at the reference of the other variables."""
    named = {name for term in tested for name in term}
    wider = [term for term in design.terms if any(set(own) < set(term) for own in tested)]
    others = dict.fromkeys(name for term in wider for name in term if name not in named)
    factors = design.factors
    return [f"{name} is {factors[name].categories[0] if name in factors else 0}" for name in others]
