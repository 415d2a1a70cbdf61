"""Results stored as ``.h5ad``."""

from os import PathLike
from pathlib import Path

import anndata as ad

from ..container.migration import migrate
from ..errors import FileError, InputError
from .atomic import atomic_path


def write_h5ad(adata: ad.AnnData, path: str | PathLike[str]) -> None:
    """Write an AnnData so that the file appears whole or not at all."""
    with atomic_path(path) as scratch:
        adata.write_h5ad(scratch, convert_strings_to_categoricals=False)


def read_h5ad(path: str | PathLike[str]) -> ad.AnnData:
    """Read a stored result, in today's format. One from a later release is refused."""
    if not Path(path).is_file():
        raise FileError(path, "no such file. Check the path.")
    try:
        adata = ad.read_h5ad(path)
    except (OSError, KeyError, TypeError, ValueError) as error:
        cause = f"not a whole .h5ad file ({error}). Write or copy it again."
        raise FileError(path, cause) from error
    try:
        migrate(adata)
    except InputError as error:
        raise FileError(path, str(error)) from error
    return adata
