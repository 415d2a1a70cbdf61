"""How each base, at each position of a probe, changes its binding."""

import numpy as np
import pandas as pd

from .. import style
from .chart import Chart, Line

BINDINGS = {"nonspecific": "non-specific", "specific": "specific"}
_COLOURS = {"A": style.GREEN, "C": style.BLUE, "G": style.BLACK, "T": style.VERMILION}


def profile_chart(table: pd.DataFrame, binding: str, probe: str) -> Chart | None:
    """Describe one profile among one array's rows of `get.profiles`, if it is there."""
    wanted = (table["binding"].to_numpy() == binding) & (table["probe"].to_numpy() == probe)
    if not wanted.any():
        return None
    points = np.column_stack([table["position"], table["effect"]])[wanted]
    bases = table["base"].to_numpy()[wanted]
    return Chart(
        [Line(points[bases == base], colour, base) for base, colour in _COLOURS.items()],
        "Position, bases from the 5′ end",
        f"Effect on {BINDINGS[binding]} {probe} signal, log₁₀",
    )
