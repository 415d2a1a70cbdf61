"""Data frames in R's data files, read without R."""

from os import PathLike, fspath

import numpy as np
import pandas as pd

from .compression import read_bytes
from .layouts.r_objects import damage_as_file_error, read_objects
from .layouts.r_serialisation import Vector


def read_data_frame(path: str | PathLike[str], name: str) -> pd.DataFrame:
    """Return the data frame of this name in an ``.rda`` file, with text for its factors."""
    content = read_bytes(path)
    with damage_as_file_error(fspath(path)):
        columns = read_objects(content)[name].by_name()
        return pd.DataFrame({title: _column(column) for title, column in columns.items()})


def _column(column: Vector) -> np.ndarray:
    return column.texts() if column.is_text else column.numbers()
