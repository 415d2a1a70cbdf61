"""The verdict on depletion."""

from typing import NamedTuple

import pandas as pd
from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import RegimeRecord


class Regime(NamedTuple):
    """Whether the target is depleted, and how. Print it for a summary.

    Attributes
    ----------
    verdict
        ``"none"``, ``"local"``, ``"global"`` or ``"undecided"``.
    design
        What it rests on: ``"spikes"``, ``"lengths"`` or ``"hooks"``.
    reason
        The grounds, in words.
    evidence
        A row for each model. A series gives its ``deviance`` and its ``p_value`` against no
        depletion; spikes add ``n_best``, the pairs that it alone fits best. Hooks give the
        measured ``asymmetry``, the ``simulated_mean`` and ``simulated_sd`` under the model, and
        the ``p_value`` of the measured figure among the simulated ones.
    """

    verdict: str
    design: str
    reason: str
    evidence: pd.DataFrame

    def __str__(self) -> str:
        table = self.evidence.to_string(float_format="{:.3g}".format, na_rep="")
        return f"Depletion: {self.verdict}. {self.reason}\n{table}"


def regime(adata: AnnData) -> Regime:
    """Return the verdict of `affychem.tl.regime`, with its evidence."""
    container.check_pairs(adata)
    record = container.fact(adata, RegimeRecord.KEY)
    if record is None:
        raise InputError("There is no verdict yet. Run affychem.tl.regime first.")
    words = (RegimeRecord.VERDICT, RegimeRecord.DESIGN, RegimeRecord.REASON)
    verdict, design, reason = (str(record[key]) for key in words)
    return Regime(verdict, design, reason, record[RegimeRecord.EVIDENCE].copy())
