"""Binary (XDA) CDF files."""

import struct

import numpy as np

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from ..cel.header import decode
from ..chip_names import EXPRESSION_ONLY
from .pairing import CdfCells, Parsed, other_unit_notes, pair_cdf_cells

MAGIC = struct.pack("<i", 67)

# Magic, version, columns, rows, units, QC units, length of the reference sequence.
_HEADER = struct.Struct("<4sIHHIII")
_NAME = struct.Struct("64s")
# Type and number of blocks, among fields that we do not use.
_UNIT = struct.Struct("<H5xI9x")
# Later versions append fields to each block (its number of cells and its name) and to each cell.
_BLOCKS = {
    1: struct.Struct("<4xI10x64s"),
    2: struct.Struct("<4xI10x64s4x"),
    3: struct.Struct("<4xI10x64s6x"),
}
_CELL = [
    ("atom", "<i4"),
    ("x", "<u2"),
    ("y", "<u2"),
    ("position", "<i4"),
    ("probe_base", "u1"),
    ("target_base", "u1"),
]
_LONG_CELL = np.dtype([*_CELL, ("length", "<u2"), ("group", "<u2")])
_CELLS = {1: np.dtype(_CELL), 2: _LONG_CELL, 3: _LONG_CELL}
# Unknown, expression and expression control.
_EXPRESSION_UNITS = (0, 1, 7)


def read_binary_cdf(content: bytes, source: str) -> Parsed:
    """Read the probe pairs of a binary CDF's expression units. It does not name its chip."""

    def need(end: int, what: str) -> None:
        if end > len(content):
            cause = f"{what} would end at byte {end:,}, and the file has {len(content):,}."
            raise FileError(source, f"{cause} The CDF is cut short or damaged. {COPY_AGAIN}")

    need(_HEADER.size, "the header")
    _, version, columns, rows, units, qc_units, reference = _HEADER.unpack_from(content)
    if version not in _BLOCKS:
        cause = f"a binary CDF of version {version}; expression chips use versions 1 to 3."
        raise FileError(source, f"{cause} {EXPRESSION_ONLY}")
    names_start = _HEADER.size + reference
    index_start = names_start + _NAME.size * units + 4 * qc_units
    need(index_start + 4 * units, f"the index of {units:,} units")
    unit_starts = np.frombuffer(content, "<u4", units, index_start).tolist()

    block_header, cell_bytes = _BLOCKS[version], _CELLS[version].itemsize
    is_expression = np.zeros(units, dtype=bool)
    names, records, claimed = [], [], 0
    for unit, start in enumerate(unit_starts):
        what = f"unit {unit + 1}"
        offset = start + _UNIT.size
        need(offset, what)
        unit_type, blocks = _UNIT.unpack_from(content, start)
        is_expression[unit] = unit_type in _EXPRESSION_UNITS
        for _ in range(blocks if is_expression[unit] else 0):
            need(offset + block_header.size, what)
            cells, name = block_header.unpack_from(content, offset)
            first = offset + block_header.size
            offset = first + cells * cell_bytes
            need(offset, what)
            if not name[0]:
                (name,) = _NAME.unpack_from(content, names_start + _NAME.size * unit)
            names.append(decode(name.partition(b"\0")[0]).strip())
            records.append(content[first:offset])
        # Units that overlap could otherwise claim far more memory than the file takes.
        claimed += offset - start
        need(claimed, "the units together")

    notes = other_unit_notes(source, is_expression)
    table = np.frombuffer(b"".join(records), _CELLS[version])
    sizes = np.array([len(record) // cell_bytes for record in records], dtype=np.intp)
    block = np.repeat(np.arange(len(records)), sizes)
    cells = CdfCells(block, *(table[field] for field in CdfCells._fields[1:]))
    layout, more = pair_cdf_cells(source, names, cells, chip_type="", shape=(rows, columns))
    return Parsed(layout, notes + more)
