"""How each base, at each position of a probe, changes its binding."""

import pandas as pd

from .. import style
from .chart import Chart, Line

BINDINGS = {"nonspecific": "non-specific", "specific": "specific"}
_COLOURS = {"A": style.GREEN, "C": style.BLUE, "G": style.BLACK, "T": style.VERMILION}


def profile_chart(table: pd.DataFrame, binding: str, probe: str) -> Chart | None:
    """Describe one profile among one array's rows of `get.profiles`, if it is there."""
    table = table[(table["binding"] == binding) & (table["probe"] == probe)].dropna()
    if table.empty:
        return None
    points, bases = table[["position", "effect"]].to_numpy(float), table["base"].to_numpy()
    return Chart(
        [Line(points[bases == base], colour, base) for base, colour in _COLOURS.items()],
        "Position, bases from the 5′ end",
        f"Effect on {BINDINGS[binding]} {probe} signal, log₁₀",
    )
