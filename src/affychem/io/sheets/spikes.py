"""The spike-in concentrations in a sample sheet."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ...runtime.wording import counted, some
from ...slots import Var
from ..numbers import concentration_unit
from ..tables import CONCENTRATION_NAMES, Table, name_key
from .sheet import Sheet, note

_TITLE_WITH_UNIT = re.compile(r"(.+?)[ _]*[ _(\[]([^ _(\[]+?)[)\]]?")
_LIKE_A_PROBESET = re.compile(r".+_[as]t", re.IGNORECASE)
_PROBESET_TITLES = ("probeset", "probeset id", "probeset name")


def spike_columns(table: Table, key: int, pairs: pd.DataFrame) -> dict[int, tuple[str, str]]:
    """Return the probeset and unit of each column that is named after a probeset."""
    probesets = set(pairs[Var.PROBESET].unique())
    spelt: dict[str, list[str]] = defaultdict(list)
    for name in probesets:
        spelt[_any_spelling(name)].append(name)
    spiked: dict[int, tuple[str, str]] = {}
    unknown, unitless = [], []
    for column, title in enumerate(table.header):
        name, unit = title, None
        if (found := _TITLE_WITH_UNIT.fullmatch(title)) and (unit := concentration_unit(found[2])):
            name = found[1]
        meant = [name] if name in probesets else spelt.get(_any_spelling(name), [])
        if len(meant) != 1 or column == key:
            if _LIKE_A_PROBESET.fullmatch(name):
                unknown.append(name)
            elif found and found[1] in probesets and column != key:
                cause = "names a probeset, but no unit such as pM or nM, so it goes into obs."
                note(table, f"the column {title!r} {cause}")
            continue
        probeset = meant[0]
        if any(probeset == other for other, _ in spiked.values()):
            raise table.error(f"two columns are for the probeset {probeset}. Remove one.")
        spiked[column] = probeset, unit or "pM"
        if unit is None:
            unitless.append(name)
    if unknown:
        note(table, f"the layout has no probeset {some(unknown)}. Such columns go into obs.")
    if unitless:
        advice = f"To say so or to change that, title them as in '{unitless[0]} (pM)' or (nM)."
        note(table, f"read the spike-ins of {counted(len(unitless), 'probeset')} as pM. {advice}")
    return spiked


def _any_spelling(probeset: str) -> str:
    """Look past letter case, punctuation, and the X that R puts before a digit."""
    return re.sub(r"^x(?=\d)", "", name_key(probeset))


def one_row_per_array(sheet: Sheet, key: int) -> Sheet | None:
    """Give each probeset a column, if the sheet has a row for each array and spiked probeset."""
    table = sheet.table
    if (probeset_column := table.find(_PROBESET_TITLES)) is None:
        return None
    if (value_column := table.find(CONCENTRATION_NAMES)) is None:
        return None
    array = pd.factorize(table.columns[key])[0]
    probeset, probesets = pd.factorize(table.labels(probeset_column))
    first_rows = np.unique(array, return_index=True)[1]
    values = np.array([f"{pM:.15g}" for pM in table.concentrations(value_column)], dtype=object)
    wide = np.full((len(probesets), len(first_rows)), "", dtype=object)
    places, earliest = np.unique(probeset * len(first_rows) + array, return_index=True)
    wide.flat[places] = values[earliest]
    cause = "{} differs: an earlier row gives this array and probeset another concentration."
    table.refuse(wide[probeset, array] != values, value_column, f"{cause} Correct one.")

    # A column that varies within an array says nothing about the array.
    kept = [
        column
        for column, cells in enumerate(table.columns)
        if column not in (probeset_column, value_column) and all(cells == cells[first_rows][array])
    ]
    widened = replace(
        table,
        header=[table.header[column] for column in kept] + [f"{name} (pM)" for name in probesets],
        columns=[table.columns[column][first_rows] for column in kept] + list(wide),
        row_numbers=table.row_numbers[first_rows],
        separator="",
    )
    return Sheet(widened)


def concentration_layer(spikes: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    """Spread arrays × spiked probesets over the pairs."""
    column = spikes.columns.get_indexer(pairs[Var.PROBESET])
    layer = np.full((len(spikes), len(pairs)), np.nan, dtype=np.float32)
    layer[:, column >= 0] = spikes.to_numpy()[:, column[column >= 0]]
    return layer
