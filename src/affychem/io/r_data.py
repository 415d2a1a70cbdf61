"""R data files, read without R."""

import warnings
from os import PathLike
from typing import Any

from ..errors import FileError
from ..runtime.wording import COPY_AGAIN


def read_rda(content: bytes, name: str | PathLike[str]) -> dict[str, Any]:
    """Return the objects of an ``.rda`` file by name."""
    import rdata  # It imports xarray, which is slow.

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of each R class that it has no type for.
            objects = rdata.conversion.convert(rdata.parser.parse_data(content, extension=".rda"))
        return {str(key): value for key, value in objects.items()}
    except Exception as error:  # A damaged file can raise anything from inside the parser.
        cause = f"not a whole R data file ({type(error).__name__}). {COPY_AGAIN}"
        raise FileError(name, cause) from error
