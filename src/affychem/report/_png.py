"""Images of a few colours as PNG. Pillow takes longer to import than all of them take to write."""

import struct
import zlib
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..pl.charts.chart import GAP_COLOUR, ColourScale
from ._page import png_source

_SHADES = 15  # With the grey of a gap, a pixel fits into four bits.


class Picture(NamedTuple):
    """The ``src`` of an ``<img>``, and what its colours mean."""

    source: str
    scale: ColourScale


def picture(image: np.ndarray, scale: ColourScale) -> Picture:
    """Colour an image's values."""
    shades = np.rint((image - scale.low) / (scale.high - scale.low) * (_SHADES - 1))
    shades = np.where(np.isnan(shades), _SHADES, shades.clip(0, _SHADES - 1))
    return Picture(_png(shades, _gradient(scale.colours)), scale)


def strip(groups: np.ndarray, colours: Sequence[str]) -> str:
    """Return one row of pixels, each in the colour of its group. There may be 16 groups."""
    return _png(groups[None], _palette(colours))


def _palette(colours: Sequence[str]) -> bytes:
    return bytes.fromhex("".join(colour.removeprefix("#") for colour in colours))


@cache
def _gradient(colours: tuple[str, ...]) -> bytes:
    stops = np.frombuffer(_palette(colours), np.uint8).reshape(-1, 3)
    along = np.linspace(0, len(stops) - 1, _SHADES)
    shades = np.column_stack([np.interp(along, range(len(stops)), own) for own in stops.T])
    return shades.astype(np.uint8).tobytes() + _palette([GAP_COLOUR])


def _png(indices: np.ndarray, palette: bytes) -> str:
    height, width = indices.shape
    # Each row starts with a zero byte, for "no filter", and then has two pixels in each byte.
    halves = np.zeros((height, 2 + width + width % 2), np.uint8)
    halves[:, 2 : 2 + width] = indices
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 4, 3, 0, 0, 0),
        b"PLTE" + palette,
        b"IDAT" + zlib.compress((halves[:, ::2] << 4 | halves[:, 1::2]).tobytes(), 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return png_source(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
