"""The choices that the physics offers, and checks of its arguments."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

Model = Literal["none", "local", "global"]
MODELS: tuple[Model, ...] = get_args(Model)
Duplex = Literal["rna/dna", "dna/dna"]


def check_model(model: str) -> None:
    """Refuse a name that is not one of the three models."""
    if model not in MODELS:
        raise InputError(f"Unknown model {model!r}. Choose from {', '.join(map(repr, MODELS))}.")


def check_ratio(s: ArrayLike) -> None:
    """Refuse a ratio K_pm / K_mm that is not positive."""
    if not np.greater(s, 0).all():
        raise InputError("s = K_pm / K_mm must be positive.")
