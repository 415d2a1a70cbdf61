"""The parts of AnnData's format on disk that we write ourselves, in Zarr and in HDF5."""

from typing import Any

MAPPINGS = ("layers", "obsm", "varm", "obsp", "varp")


def encoding(kind: str, version: str = "0.1.0") -> dict[str, Any]:
    """Return the attributes by which anndata knows what a group or an array holds."""
    return {"encoding-type": kind, "encoding-version": version}
