"""Calvin (Command Console) CEL files: a tree of headers, then named tables, all big-endian."""

import struct

import numpy as np

from .header import CelHeader, check_shape, flag_cells, parse_dat_header, whole_number
from .stream import CelStream

MAGIC = bytes([59, 1])
CONTENT = b"affymetrix-calvin-intensity"
# A column's type is stored as its place in this list.
COLUMN_TYPES = (">i1", ">u1", ">i2", ">u2", ">i4", ">u4", ">f4")
_HEADER = "a header"


def read_header(stream: CelStream) -> CelHeader:
    """Read up to the first group of tables."""
    first_group = stream.unpack(">2xiI", _HEADER)[1]
    fields: dict[str, str] = {}
    headers_left = 1
    while headers_left > 0:  # Each header is followed by those of the files that it was made from.
        for unit in (1, 1, 2, 2):  # Content type, identifier, date and locale.
            _string(stream, unit)
        for name, value in _parameters(stream):
            if not fields.get(name):
                fields[name] = value
        headers_left += _count(stream) - 1
    rows, columns = (whole_number(fields.get(f"affymetrix-cel-{n}")) for n in ("rows", "cols"))
    if rows is None or columns is None:
        raise stream.damaged("its header does not give the chip's rows and columns")
    check_shape(stream, (rows, columns), 2)
    stream.skip_to(first_group, "the tables of cells")

    dat_header = fields.get("affymetrix-dat-header") or fields.get("affymetrix-partial-dat-header")
    chip_type, scan_date, scanner = parse_dat_header(dat_header or "")
    return CelHeader(
        format="calvin",
        shape=(rows, columns),
        chip_type=fields.get("affymetrix-array-type") or chip_type,
        scan_date=fields.get("affymetrix-scan-date", "").removesuffix("Z") or scan_date,
        scanner=fields.get("affymetrix-scanner-id") or scanner,
        algorithm=fields.get("affymetrix-algorithm-name", ""),
        header=fields,
    )


def read_cells(stream: CelStream, header: CelHeader) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read the intensities, the masked cells and the outliers."""
    _next_group, position, n_tables = stream.unpack(">IIi", "the tables of cells")
    tables = {}
    for _ in range(n_tables):
        stream.skip_to(position, f"{n_tables:,} tables")
        name, values, position = _read_table(stream)
        if name in ("Intensity", "Mask", "Outlier"):
            tables[name] = values
    intensity = tables.get("Intensity", np.empty(0))
    if intensity.shape != (header.n_cells, 1):
        raise stream.damaged(f"expected {header.n_cells:,} intensities, not {intensity.size:,}")
    flags = []
    for name, what in (("Mask", "masked cells"), ("Outlier", "outliers")):
        xy = tables.get(name, np.empty(0, dtype=int))
        if xy.size and (xy.shape[1] != 2 or xy.dtype.kind == "f"):
            raise stream.damaged(f"its {what} are not given as x and y")
        flags.append(flag_cells(stream, header.shape, xy if xy.size else np.empty(0, int), what))
    return intensity.astype(np.float32).reshape(header.shape), flags[0], flags[1]


def _read_table(stream: CelStream) -> tuple[str, np.ndarray, int]:
    """Return a table's name, its rows × columns, and where the next table is."""
    start, following = stream.unpack(">II", "another table")
    name = _wide_text(_string(stream, 2))
    _parameters(stream)
    columns = []
    for _ in range(_count(stream)):
        _string(stream, 2)
        columns.append(stream.unpack(">BI", _HEADER))
    n_rows = _count(stream)
    expected = f"{n_rows:,} cells in the table {name[:40]!r}"
    stream.skip_to(start, expected)
    data = stream.take(n_rows * sum(size for _, size in columns), expected)
    if len(set(columns)) == 1:
        code, size = columns[0]
        if code < len(COLUMN_TYPES) and np.dtype(COLUMN_TYPES[code]).itemsize == size:
            return (
                name,
                np.frombuffer(data, COLUMN_TYPES[code]).reshape(-1, len(columns)),
                following,
            )
    if name in ("Intensity", "Mask", "Outlier") and n_rows:
        raise stream.damaged(f"its table {name!r} does not hold numbers")
    return name, np.empty(0), following


def _count(stream: CelStream) -> int:
    return int.from_bytes(stream.take(4, _HEADER))


def _string(stream: CelStream, unit: int) -> bytes:
    return stream.take(_count(stream) * unit, _HEADER)


def _wide_text(data: bytes) -> str:
    return data.decode("utf-16-be", "replace").partition("\0")[0]


def _parameters(stream: CelStream) -> list[tuple[str, str]]:
    parameters = []
    for _ in range(_count(stream)):
        name, value, mime_type = _string(stream, 2), _string(stream, 1), _string(stream, 2)
        if not name and not mime_type:
            raise stream.damaged("its header has a run of zeros")
        parameters.append((_wide_text(name), _value(value, _wide_text(mime_type)).strip(" ")))
    return parameters


def _value(data: bytes, mime_type: str) -> str:
    if mime_type == "text/plain":
        return _wide_text(data)
    if mime_type == "text/x-calvin-float" and len(data) >= 4:
        return format(struct.unpack_from(">f", data)[0], ".7g")
    if "integer" in mime_type:
        return str(int.from_bytes(data[:4], signed="unsigned" not in mime_type))
    return data.partition(b"\0")[0].decode("latin-1")
