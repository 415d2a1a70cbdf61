"""Small pictures of hundreds of arrays, made without a matplotlib figure for each."""

import base64
from io import BytesIO

import numpy as np
import pandas as pd
from PIL import Image

from ..pl._array_image import INTENSITY_COLOURS, RATIO_COLOURS, colour_range

SIDE = 100
_SHADES = 15  # With the grey of a gap, a pixel fits into four bits.
_POINTS = 40


def image_source(image: np.ndarray, *, relative: bool) -> str:
    """Return block means as the ``src`` of an ``<img>``."""
    low, high = colour_range(image, relative=relative)
    shades = np.clip(np.rint((image - low) / (high - low) * (_SHADES - 1)), 0, _SHADES - 1)
    colours = RATIO_COLOURS if relative else INTENSITY_COLOURS
    palette = colours(np.append(np.linspace(0, 1, _SHADES), np.nan), bytes=True)
    picture = Image.fromarray(np.nan_to_num(shades, nan=_SHADES).astype(np.uint8))
    picture.putpalette(palette[:, :3].tobytes())
    png = BytesIO()
    picture.save(png, format="png", bits=4)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


class HookSketches:
    """The curves of `get.hooks` as SVG polylines in a square, all on the same axes."""

    def __init__(self, hooks: pd.DataFrame) -> None:
        hooks = hooks.dropna()
        self._points = hooks[["sigma", "delta"]].to_numpy(float)
        self._rows = hooks.groupby(["array", "curve"], observed=True).indices
        corners = np.percentile(self._points, [0.2, 99.8], axis=0) if len(hooks) else np.eye(2)
        self.low, self.high = corners[0] - 0.1, corners[1] + 0.1

    def polylines(self, array: str) -> dict[str, str]:
        """Return the ``points`` of an array's corrected and fitted hooks, or else its raw one."""
        curves = ("corrected", "fitted") if (array, "corrected") in self._rows else ("raw",)
        return {c: self._polyline(self._rows[array, c]) for c in curves if (array, c) in self._rows}

    def _polyline(self, rows: np.ndarray) -> str:
        points = self._points[rows[:: 1 + len(rows) // _POINTS]]
        scaled = SIDE * (points - self.low) / (self.high - self.low)
        return " ".join(f"{x:.0f},{SIDE - y:.0f}" for x, y in scaled.tolist())
