"""The AnnData of a store: finishing it, and opening it."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from anndata import AnnData
from anndata.io import read_elem, write_elem
from zarr.storage import MemoryStore

from .. import container
from ..container.migration import migrate
from ..errors import FileError, InputError
from ..slots import StoreFormat
from ._files import CODEC, chunk_path, gap, replace_file, write_file
from .store import SEAL, Store

_TABLES = ("obs", "var", "uns")
_MAPPINGS = ("layers", "obsm", "varm", "obsp", "varp")
_FILES_AT_A_TIME = 8


class Matrix(NamedTuple):
    """A matrix with a row for each array, whose chunks of ``height`` rows are on disk."""

    n_columns: int
    dtype: np.dtype
    height: int


def finish(store: Store, tables: AnnData, matrices: dict[str, Matrix]) -> None:
    """Write ``obs``, ``var`` and ``uns``, describe the matrices, and seal the store."""
    files: dict[str, Any] = {}
    root = zarr.create_group(MemoryStore(files), zarr_format=2, attributes=_encoding("anndata"))
    root.attrs[StoreFormat.KEY] = StoreFormat.VERSION
    for name in _TABLES:
        value = getattr(tables, name)
        write_elem(root, name, dict(value) if name == "uns" else container.plain_strings(value))
    for name in _MAPPINGS:
        root.create_group(name, attributes=_encoding("dict"))
    for name, matrix in matrices.items():
        root.create_array(
            name,
            shape=(tables.n_obs, matrix.n_columns),
            chunks=(matrix.height, matrix.n_columns),
            dtype=matrix.dtype,
            compressors=CODEC,
            fill_value=gap(matrix.dtype),
            attributes=_encoding("array", "0.2.0"),
        )
    zarr.consolidate_metadata(root.store, zarr_format=2)

    # Another method may have left matrices that this one does not write.
    stale = [path for path in store.path.glob("obsm/*/") if f"obsm/{path.name}" not in matrices]
    for path in (*stale, *(store.path / name for name in _TABLES)):
        if path.exists():
            shutil.rmtree(path)
    seal = files.pop(SEAL)
    with ThreadPoolExecutor(_FILES_AT_A_TIME) as pool:  # Each waits for the disk.
        paths = [store.path / name for name in files]
        list(pool.map(write_file, paths, [content.to_bytes() for content in files.values()]))
    replace_file(store.path / SEAL, seal.to_bytes())


def _encoding(kind: str, version: str = "0.1.0") -> dict[str, Any]:
    return {"encoding-type": kind, "encoding-version": version}


def open(store: str | PathLike[str]) -> AnnData:
    """Open a finished store without reading its matrices.

    `anndata.read_zarr` reads a store whole, and `anndata.experimental.read_lazy` gives dask
    arrays. This function needs no dask, and says what is wrong with a store that is not whole.

    Parameters
    ----------
    store
        The folder that `calibrate` wrote.

    Returns
    -------
    The arrays × probe pairs, with the slots of `affychem.read_cel` and `affychem.tl.calibrate`.
    ``obs``, ``var`` and ``uns`` are in memory. ``X``, ``layers`` and ``obsm`` are read-only Zarr
    arrays, from which a subset reads only its own rows.

    Examples
    --------
    >>> adata = ac.study.open("study.zarr")  # doctest: +SKIP
    >>> liver = ac.get.expression(adata[adata.obs["tissue"] == "liver"])  # doctest: +SKIP
    """
    path = Path(store).expanduser()
    found = Store(path)
    if found.manifest() is None:
        problem = "is not an affychem store" if path.exists() else "no such store"
        raise FileError(path, f"{problem}. Give the folder that --store named.")
    if not found.is_finished:
        raise FileError(
            path,
            "this store is not finished: its run was stopped, or is still going. The command "
            "that began it goes on where it stopped.",
        )
    try:
        root = zarr.open_consolidated(path.absolute(), mode="r", zarr_format=2)
        tables = {name: read_elem(root[name]) for name in _TABLES}
    except (KeyError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise _damaged(path, str(error)) from error
    adata = with_matrices(found, AnnData(**tables))
    adata.obs, adata.var = container.plain_strings(adata.obs), container.plain_strings(adata.var)
    try:
        migrate(adata)
    except InputError as error:
        raise FileError(path, str(error)) from error
    return adata


def with_matrices(store: Store, tables: AnnData) -> AnnData:
    """Give the tables of a finished store its matrices, which stay on disk."""
    root: Any = zarr.open_consolidated(store.path.absolute(), mode="r", zarr_format=2)
    layers, obsm = (dict(sorted(root[name].arrays())) for name in ("layers", "obsm"))
    for matrix in (root["X"], *layers.values(), *obsm.values()):
        # Zarr takes a missing chunk for an empty one.
        folder = store.path / matrix.path
        present = {file.name for file in folder.glob("*")}
        for number in range(matrix.nchunks):
            if (file := chunk_path(folder, number)).name not in present:
                raise _damaged(store.path, f"{file} is missing")
    return AnnData(
        root["X"], obs=tables.obs, var=tables.var, uns=tables.uns, layers=layers, obsm=obsm
    )


def _damaged(path: Path, detail: str) -> FileError:
    return FileError(path, f"this store is damaged ({detail}). Copy it again, or make a new one.")
