"""Charts as coordinates for ``chart.html`` to draw, and images as PNG."""

import base64
import math
from io import BytesIO
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageColor

from ..pl.charts.chart import Chart, Line
from ..pl.charts.chip import GAP_COLOUR, colour_scale

_SHADES = 15  # With the grey of a gap, a pixel fits into four bits.
_PIXELS_PER_TICK = 48


class Drawing(NamedTuple):
    """A chart in pixels, counted from the top left of the space inside its axes."""

    chart: Chart
    width: int
    height: int
    xticks: dict[float, str]
    yticks: dict[float, str]
    paths: list[tuple[Line, str, str]]  # With the path of its stroke, and that of its dots.


def drawing(chart: Chart, width: int, height: int) -> Drawing:
    """Scale a chart to fit the given size."""
    known = [line.points[np.isfinite(line.points).all(axis=1)] for line in chart.lines]
    points = [np.log10(own) for own in known] if chart.log else known
    low, high = limits(np.concatenate(points))
    size = np.array([width, height])
    xticks = _ticks(low[0], high[0], width, log=chart.log)
    if chart.xticks:
        xticks = {math.log10(x) if chart.log else x: text for x, text in chart.xticks.items()}
    yticks = _ticks(low[1], high[1], height, log=chart.log)
    across, up = size / (high - low)
    paths = []
    for line, own in zip(chart.lines, points, strict=True):
        places = pixels(own, low, high, size, digits=int(line.opacity == 1))
        dots = "".join(f"M{place}h0" for place in places) if line.dots else ""
        paths.append(
            (line, "M" + " ".join(places) if places and line.style != "none" else "", dots)
        )
    return Drawing(
        chart,
        width,
        height,
        {round((x - low[0]) * across, 1): text for x, text in xticks.items()},
        {round((high[1] - y) * up, 1): text for y, text in yticks.items()},
        paths,
    )


def limits(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest (x, y) of axes that leave some room around the points."""
    low, high = points.min(axis=0), points.max(axis=0)
    room = np.where(high - low > 1e-6, 0.05 * (high - low), 0.1)
    return low - room, high + room


def pixels(
    points: np.ndarray, low: np.ndarray, high: np.ndarray, size: np.ndarray, digits: int = 0
) -> list[str]:
    """Return each point as ``"x,y"``, with y counted downwards."""
    places = (points - [low[0], high[1]]) / (high - low) * size * [1, -1]
    return [f"{x:.{digits}f},{y:.{digits}f}" for x, y in places.tolist()]


def _ticks(low: float, high: float, length: int, *, log: bool) -> dict[float, str]:
    """Return round values by their place on the axis, which for a log axis is their log10."""
    first, last = (10**low, 10**high) if log else (low, high)
    if log and high - low > 1:
        factors = (1, 2, 5) if high - low < 2.5 else (1,)
        values = [f * 10.0**n for n in range(math.floor(low), math.ceil(high)) for f in factors]
    else:
        least = (last - first) / max(length / _PIXELS_PER_TICK + 1, 5)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        values = [n * step for n in range(math.ceil(first / step), math.ceil(last / step))]
    return {
        math.log10(value) if log else value: f"{value:g}".replace("-", "−")
        for value in values
        if first <= value <= last
    }


def image_source(image: np.ndarray, *, relative: bool) -> str:
    """Return block means as the ``src`` of an ``<img>``."""
    colours, low, high, _ = colour_scale(image, relative=relative)
    shades = np.clip(np.rint((image - low) / (high - low) * (_SHADES - 1)), 0, _SHADES - 1)
    stops = np.array([ImageColor.getrgb(colour) for colour in colours])
    along = np.linspace(0, len(stops) - 1, _SHADES)
    palette = np.column_stack([np.interp(along, range(len(stops)), own) for own in stops.T])
    picture = Image.fromarray(np.nan_to_num(shades, nan=_SHADES).astype(np.uint8))
    picture.putpalette(palette.astype(np.uint8).tobytes() + bytes(ImageColor.getrgb(GAP_COLOUR)))
    png = BytesIO()
    picture.save(png, format="png", bits=4)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
