"""Version 4 CEL files, and their compact variant that keeps only whole-number intensities."""

import numpy as np

from .header import (
    CelHeader,
    check_shape,
    decode,
    flag_cells,
    header_from_fields,
    parse_fields,
    whole_number,
)
from .stream import CelStream

MAGIC = (64).to_bytes(4, "little") + (4).to_bytes(4, "little")
COMPACT_MAGIC = b"CCEL\r\n\n8"
CELL = np.dtype([("mean", "<f4"), ("deviation", "<f4"), ("pixels", "<i2")])
_COMPACT_CELL = np.dtype([("mean", "<u2")])
_SUBGRID_BYTES = 56


def read_header(stream: CelStream) -> CelHeader:
    """Read up to the counts that come before the cells."""
    compact = stream.take(8, "a header") == COMPACT_MAGIC
    if compact:
        stream.take(4, "a header")  # The version.
    rows, columns, n_cells = stream.unpack("<3i", "the chip's size")
    fields = parse_fields(_text(stream))
    for name in ("Algorithm", "AlgorithmParameters"):
        fields.setdefault(name, decode(_text(stream)))
    # Affymetrix's description puts the columns first and its software the rows, so files come
    # both ways. The header's text settles it.
    if (whole_number(fields.get("Cols")), whole_number(fields.get("Rows"))) == (rows, columns):
        rows, columns = columns, rows
    check_shape(stream, (rows, columns), (_COMPACT_CELL if compact else CELL).itemsize)
    if n_cells != rows * columns:
        raise stream.damaged(f"it claims {n_cells:,} cells on a chip of {rows:,} × {columns:,}")
    return header_from_fields("compact" if compact else "binary", (rows, columns), fields)


def read_cells(stream: CelStream, header: CelHeader) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read the intensities, the masked cells and the outliers."""
    if header.format == "compact":
        cell, n_outliers = _COMPACT_CELL, 0
        _margin, n_masked, n_subgrids = stream.unpack("<iIi", "a header")
    else:
        cell = CELL
        _margin, n_outliers, n_masked, n_subgrids = stream.unpack("<iIIi", "a header")
    cells = stream.take(header.n_cells * cell.itemsize, f"{header.n_cells:,} cells")
    intensity = np.frombuffer(cells, cell)["mean"].astype(np.float32).reshape(header.shape)
    masked = _flags(stream, header, n_masked, "masked cells")
    outliers = _flags(stream, header, n_outliers, "outliers")
    if n_subgrids > 0 and stream.peek(1):  # Some converters count subgrids but write none.
        stream.take(n_subgrids * _SUBGRID_BYTES, f"{n_subgrids:,} subgrids")
    return intensity, masked, outliers


def _text(stream: CelStream) -> bytes:
    (length,) = stream.unpack("<i", "a header")
    return stream.take(length, "a header")


def _flags(stream: CelStream, header: CelHeader, count: int, what: str) -> np.ndarray:
    xy = np.frombuffer(stream.take(4 * count, f"{count:,} {what}"), "<i2")
    return flag_cells(stream, header.shape, xy, what)
