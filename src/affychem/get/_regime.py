"""The verdict on depletion."""

from anndata import AnnData

from .. import container
from ..container.regime import Regime
from ..errors import InputError
from ..slots import RegimeRecord


def regime(adata: AnnData) -> Regime:
    """Return the verdict of `affychem.tl.regime`, with its evidence."""
    container.check_pairs(adata)
    record = container.fact(adata, RegimeRecord.KEY)
    if record is None:
        raise InputError("There is no verdict yet. Run affychem.tl.regime first.")
    words = (RegimeRecord.VERDICT, RegimeRecord.DESIGN, RegimeRecord.REASON)
    verdict, design, reason = (str(record[key]) for key in words)
    return Regime(verdict, design, reason, record[RegimeRecord.EVIDENCE].copy())
