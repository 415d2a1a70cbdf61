"""The objects of Bioconductor's and Brainarray's ``cdf`` and ``probe`` packages, as layouts."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from .pairing import NEEDS_PAIRS, NO_CELL, Parsed, assemble
from .probe_table import assemble_probes, clean_sequences
from .r_objects import Vector

_PROBE_COLUMNS = {"sequence", "x", "y", "Probe.Set.Name"}


def layout_of_objects(objects: dict[str, Any], source: str) -> Parsed:
    """Read the one cdf environment or probe table among R objects."""
    environments = {name: item for name, item in objects.items() if isinstance(item, dict)}
    shapes = [
        (int(item["NROW"].values[0]), int(item["NCOL"].values[0]))
        for item in environments.values()
        if item.keys() == {"NROW", "NCOL"}
    ]
    cdfs = [name for name, item in environments.items() if _is_cdf(item)]
    tables = [name for name, item in objects.items() if _is_probe_table(item)]
    candidates = cdfs or tables
    if len(candidates) != 1:
        held = ", ".join(map(repr, list(objects)[:5])) or "nothing"
        raise FileError(
            source,
            f"expected one cdf environment or probe table among its R objects, which are {held}. "
            "Give a package whose name ends in cdf or probe, or its .rda file.",
        )
    name = candidates[0]
    if cdfs:
        shape = shapes[0] if len(shapes) == 1 else None
        return _read_environment(objects[name], source, _chip_of(name, "cdf"), shape)
    return _read_probes(objects[name].by_name(), source, _chip_of(name, "probe"))


def _chip_of(name: str, suffix: str) -> str:
    """Return the chip after which a package calls its object. A user's own may be called `env`."""
    stem = name.removesuffix(suffix)
    return stem if stem != name and stem.isalnum() and len(stem) > 2 else ""


def _is_cdf(environment: dict[str, Any]) -> bool:
    first = next(iter(environment.values()), None)
    return isinstance(first, Vector) and "dim" in first.attributes


def _is_probe_table(item: Any) -> bool:
    names = item.attributes.get("names") if isinstance(item, Vector) else None
    return names is not None and _PROBE_COLUMNS.issubset(names.values)


def _read_environment(
    environment: dict[str, Vector], source: str, chip_type: str, shape: tuple[int, int] | None
) -> Parsed:
    """Each probeset is a matrix of PM and MM cells, numbered from 1 along the chip's rows."""
    names = sorted(environment)
    matrices = [_pm_and_mm(environment[name]) for name in names]
    probeset = np.repeat(np.arange(len(names)), [matrix.shape[1] for matrix in matrices])
    numbers = np.concatenate(matrices, axis=1, dtype=np.float64)
    known = (numbers >= 1) & (numbers < 2**31)  # NA is NaN, or the lowest integer.
    pm, mm = np.where(known, numbers, 0).astype(np.int64)[:, known[0]] - 1
    paired = mm >= 0

    columns = shape[1] if shape else _columns_from_pairs(source, pm[paired], mm[paired])
    if columns < 1:
        raise FileError(source, f"the chip is said to have {columns} columns. {COPY_AGAIN}")
    cells = np.array([pm % columns, pm // columns, mm % columns, mm // columns])
    cells[2:, ~paired] = NO_CELL
    layout, notes = assemble(
        source, names, probeset[known[0]], cells, chip_type=chip_type, shape=shape
    )
    if spare := int((~known[0]).sum()):
        notes += (f"MM cells without a PM are left out ({spare:,}).",)
    return Parsed(layout if shape else replace(layout, assumed_columns=columns), notes)


def _pm_and_mm(matrix: Vector) -> np.ndarray:
    rows, columns = matrix.attributes["dim"].values
    cells = matrix.values.reshape(columns, rows)
    return cells[:2] if columns > 1 else np.vstack([cells, np.full(rows, np.nan)])


def _columns_from_pairs(source: str, pm: np.ndarray, mm: np.ndarray) -> int:
    """Return the chip's width, by which the numbers of a PM and of the MM below it differ."""
    if len(pm) == 0:
        raise FileError(source, f"this is a PM-only chip: no probe has an MM. {NEEDS_PAIRS}")
    steps, counts = np.unique(np.abs(mm - pm), return_counts=True)
    if counts.max() < 0.9 * len(pm) or steps[counts.argmax()] < 2:
        raise FileError(
            source,
            "does not give the chip's size, and its MMs do not lie one row from their PMs. "
            "Give the chip's CDF file, or the whole cdf package.",
        )
    return int(steps[counts.argmax()])


def _read_probes(table: dict[str, Vector], source: str, chip_type: str) -> Parsed:
    def error(cause: str, row: int) -> FileError:
        return FileError(source, cause, f"row {row + 1}")

    x, y = (np.nan_to_num(table[name].values, nan=-2).astype(np.int64) for name in ("x", "y"))
    sequences = clean_sequences(_texts(table["sequence"]), error)
    probesets = _texts(table["Probe.Set.Name"])
    return assemble_probes(source, probesets, np.array([x, y, x, y + 1]), sequences, chip_type)


def _texts(column: Vector) -> np.ndarray:
    if "levels" in column.attributes:
        return np.array(["", *column.attributes["levels"].values], dtype=object)[
            column.values.clip(min=0)
        ]
    return np.array([str(value) for value in column.values], dtype=object)
