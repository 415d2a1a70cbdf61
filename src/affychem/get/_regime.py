"""The verdict on depletion."""

from anndata import AnnData

from .. import container
from ..container.fits import stored
from ..container.regime import Regime
from ..errors import InputError
from ..slots import RegimeRecord


def regime(adata: AnnData) -> Regime:
    """Return the verdict of `affychem.tl.regime`, with its evidence."""
    container.check_pairs(adata)
    if container.fact(adata, RegimeRecord.KEY) is None:
        raise InputError("There is no verdict yet. Run affychem.tl.regime first.")
    record = stored(adata, RegimeRecord.KEY, RegimeRecord.KEY)
    words = (RegimeRecord.VERDICT, RegimeRecord.DESIGN, RegimeRecord.REASON)
    verdict, design, reason = (str(record[key]) for key in words)
    return Regime(verdict, design, reason, record[RegimeRecord.EVIDENCE].copy())
