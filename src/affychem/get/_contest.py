"""The result of the contest between depletion and Sips's isotherm."""

from typing import NamedTuple

import pandas as pd
from anndata import AnnData

from ..container.fits import stored
from ..slots import Contest


class ContestResult(NamedTuple):
    """Which explanation a spike-in series favours. Print it for a summary.

    The first three tables have ``scaled`` as the first level of their index: whether each array
    had a scale factor. A column that ends in ``_low`` or ``_high`` is an end of a 95% interval.

    Attributes
    ----------
    verdict
        ``"none"`` (Langmuir's isotherm), ``"depletion"``, ``"sips"`` or ``"undecided"``.
    confident
        Whether there is a winner, and nothing speaks against it.
    reason
        The grounds, in words.
    kind
        The kind of depletion that competed.
    n_pairs, n_transcripts
        The data that were used.
    models
        Each model's summed ``deviance`` and ``left_out_deviance``. ``"sips_steep"`` has an
        exponent of 1 or more, ``"sips_flat"`` of 1 or less, and ``"sips_global"`` or
        ``"sips_local"`` has both an exponent and p.
    comparisons
        The mean ``gain`` of a pair under one ``model`` ``against`` another, in twice the log
        likelihood, and its ``left_out_gain``. A gain is ``clear`` if its whole interval lies
        above twice what the model's further freedom gains by ``chance``.
    agreement
        The rank ``correlation`` of p, and of the exponent, between the physical fits of one
        probeset, with the ``p_value`` of the test that they agree no more than strangers.
    residuals
        At each concentration, the mean relative ``residual`` about the model that has both,
        with its standard error between probesets. It is ``clear`` if they share it.
    """

    verdict: str
    confident: bool
    reason: str
    kind: str
    n_pairs: int
    n_transcripts: int
    models: pd.DataFrame
    comparisons: pd.DataFrame
    agreement: pd.DataFrame
    residuals: pd.DataFrame

    def __str__(self) -> str:
        return f"{self.reason}\n{self.models.to_string(float_format='{:.1f}'.format)}"


def contest(adata: AnnData) -> ContestResult:
    """Return the verdict of `affychem.tl.contest`, with its evidence."""
    record = stored(adata, Contest.KEY, Contest.KEY)

    def table(name: str, *index: str) -> pd.DataFrame:
        return record[name].set_index(list(index))

    return ContestResult(
        str(record[Contest.VERDICT]),
        bool(record[Contest.CONFIDENT]),
        str(record[Contest.REASON]),
        str(record[Contest.KIND]),
        int(record[Contest.N_PAIRS]),
        int(record[Contest.N_TRANSCRIPTS]),
        table(Contest.MODELS, Contest.SCALED, Contest.MODEL),
        table(Contest.COMPARISONS, Contest.SCALED, Contest.MODEL, Contest.AGAINST),
        table(Contest.AGREEMENT, Contest.SCALED, Contest.PARAMETER),
        table(Contest.RESIDUALS, Contest.CONCENTRATION),
    )
