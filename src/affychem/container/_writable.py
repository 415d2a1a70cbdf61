"""Where a step puts its results."""

from anndata import AnnData

from ..errors import InputError


def writable(adata: AnnData, *, copy: bool = False) -> AnnData:
    """Return the AnnData to write into. A view becomes its own, as it shares ``uns`` till then."""
    if copy:
        return adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    if adata.is_view and adata.isbacked:
        raise InputError("A view of a backed AnnData cannot take results. Use its `to_memory()`.")
    if adata.is_view:
        adata.var = adata.var.copy()
    return adata
