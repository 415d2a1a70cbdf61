"""What kind of data an AnnData holds."""

from typing import Any

from anndata import AnnData

from ..errors import InputError
from ..slots import Kind, Layer, Uns, Var
from ._facts import check_format, fact


def kind_of(adata: AnnData) -> str:
    """Return what an AnnData holds: one of `affychem.slots.Kind`.

    Format 1 did not record the kind, and `anndata.concat` drops the record. It is then told
    from ``var``, which names a probeset and a probe only where the columns are probes.
    """
    if recorded := fact(adata, Uns.KIND):
        return str(recorded)
    if Var.PROBESET not in adata.var or not (Var.PROBE in adata.var or has_mm(adata)):
        return Kind.EXPRESSION
    is_series = Layer.CONCENTRATION in adata.layers and fact(adata, Uns.CHIP_ROWS) is None
    return Kind.SPIKE_INS if is_series else Kind.PROBES


def is_probe_level(data: object) -> bool:
    """Say whether these are raw intensities of probes, of whole arrays or of a spike-in series."""
    return isinstance(data, AnnData) and kind_of(data) in (Kind.PROBES, Kind.SPIKE_INS)


def has_mm(adata: AnnData) -> bool:
    """Say whether the probes have MM partners."""
    return Layer.MM in adata.layers


def intensities(adata: AnnData) -> tuple[Any, ...]:
    """Return the matrices of raw intensities: PM, and then MM if there is one."""
    return (adata.X, adata.layers[Layer.MM]) if has_mm(adata) else (adata.X,)


def check_probes(adata: AnnData) -> None:
    """Refuse anything but an AnnData of raw intensities, with or without MM probes."""
    advice = "Make one with affychem.read_cel or affychem.read_spike_table."
    if not isinstance(adata, AnnData):
        raise InputError(
            f"Expected an AnnData of probe pairs, not {type(adata).__name__}. {advice}"
        )
    check_format(adata)
    if adata.X is None or not is_probe_level(adata) or Var.PROBESET not in adata.var:
        raise InputError(
            f"This AnnData does not hold probe pairs: it needs raw intensities in X and a "
            f"var[{Var.PROBESET!r}] column. {advice}"
        )
    if not has_mm(adata) and Var.MM_X in adata.var:
        raise InputError(
            f"These probes have MM partners, but layers[{Layer.MM!r}] is missing. {advice}"
        )
    if 0 in adata.shape:
        raise InputError(f"This AnnData has {adata.n_obs} arrays and {adata.n_vars} probe pairs.")


def check_pairs(adata: AnnData) -> None:
    """Refuse anything but an AnnData of raw PM and MM intensities."""
    check_probes(adata)
    if not has_mm(adata):
        raise InputError(
            "This step needs probe pairs, and these data have no MM probes: "
            f"layers[{Layer.MM!r}] is missing."
        )
