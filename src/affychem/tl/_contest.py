"""The contest between depletion and Sips's isotherm."""

from functools import partial
from numbers import Integral
from typing import Any

import pandas as pd
from anndata import AnnData

from .. import container
from ..container.contest import read_entrants
from ..errors import InputError
from ..estimation.spikes.between_probesets import Resampler
from ..estimation.spikes.contest import Outcome, hold_contest
from ..estimation.spikes.contest_fits import MIN_LEVELS, better_kind, can_compete
from ..estimation.spikes.pooled_series import pool
from ..runtime.parallel import count_jobs, map_in_threads
from ..slots import Contest
from ._contest_reason import reason

_FEWEST_RESAMPLES = 100


def contest(
    adata: AnnData,
    *,
    kind: str | None = None,
    n_resamples: int = 2000,
    max_transcripts: int = 100,
    seed: int = 0,
    n_jobs: int | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Ask whether depletion or Sips's isotherm better explains a spike-in series.

    Sips's isotherm, ``θ = (Kx)^a / (1 + (Kx)^a)``, bends a curve much as depletion does, with as
    many parameters. As a can move both ways and p only one, depletion also meets the one-sided
    forms ``a ≥ 1`` and ``a ≤ 1``. A joint model shows whether p survives beside a, and a beside p.

    One model's gain over another is the mean over pairs of ``r ln(D_other / D_model)``, for
    deviances D on r degrees of freedom. It is measured on the fitted concentrations and on ones
    that were left out, both without and with a scale for each array. Its interval comes from
    resampling probesets, and needs five of them.

    A side wins if, with array scales, it beats the other and its parameter survives. It wins with
    confidence if it does so without scales too, predicts better, and leaves nothing to explain.

    Parameters
    ----------
    adata
        Arrays × probe pairs, with pM in ``layers["concentration"]``. The contest makes its own
        fits, of the pairs that have six concentrations or more.
    kind
        The kind of depletion that competes, ``"local"`` or ``"global"``. By default, the one
        that fits better.
    n_resamples, seed
        The size and seed of the bootstrap, and of the test of agreement within probesets.
    max_transcripts
        Use at most this many transcripts, evenly spaced.
    n_jobs
        Threads to use; by default, one for each core. The result does not depend on it.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy.

    ``uns["affychem"]["contest"]``
        The verdict and its evidence, which `affychem.get.contest` returns and
        `affychem.pl.contest` draws.

    References
    ----------
    Sips (1948). On the structure of a catalyst surface. *J. Chem. Phys.* 16, 490–495.

    Vuong (1989). Likelihood ratio tests for model selection and non-nested hypotheses.
    *Econometrica* 57, 307–333.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(7, n_pairs=4, model="sips", exponent=0.7)
    >>> ac.tl.contest(adata)
    >>> result = ac.get.contest(adata)
    >>> result.verdict, result.confident
    ('sips', True)
    """
    if kind not in (None, "local", "global"):
        raise InputError(f"kind is {kind!r}. Give 'local' or 'global', or leave it out.")
    if not (isinstance(n_resamples, Integral) and n_resamples >= _FEWEST_RESAMPLES):
        raise InputError(f"n_resamples is {n_resamples!r}. Give {_FEWEST_RESAMPLES} or more.")
    count_jobs(n_jobs)
    entrants = read_entrants(adata, max_transcripts)
    x, pm, mm, transcripts = entrants.take(can_compete(pool(*entrants[:3])))
    if not len(transcripts):
        raise InputError(
            f"The contest needs pairs with PM and MM at {MIN_LEVELS} concentrations or more, and "
            "these data have none."
        )
    chosen = kind or better_kind(pool(x, pm, mm))
    resampler = Resampler(transcripts, n_resamples, seed)
    outcome = hold_contest(x, pm, mm, chosen, resampler, partial(map_in_threads, n_jobs=n_jobs))

    adata = container.writable(adata, copy=copy)
    container.metadata(adata)[Contest.KEY] = {
        Contest.VERDICT: outcome.scaled.winner,
        Contest.CONFIDENT: outcome.confident,
        Contest.REASON: reason(outcome, resampler.n_probesets),
        Contest.KIND: chosen,
        Contest.N_PAIRS: len(transcripts),
        Contest.N_TRANSCRIPTS: resampler.n_probesets,
        Contest.CHECKSUM: entrants.checksum,
        **{name: container.plain_strings(table) for name, table in _tables(outcome).items()},
    }
    parameters = {
        Contest.KIND: kind,
        Contest.MAX_TRANSCRIPTS: max_transcripts,
        "n_resamples": n_resamples,
        "seed": seed,
    }
    container.record_step(adata, Contest.KEY, parameters)
    return adata if copy else None


def _tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    models: list[Any] = []
    comparisons: list[Any] = []
    agreements: list[Any] = []
    for scaled, found in ((False, outcome.unscaled), (True, outcome.scaled)):
        for name, deviance in found.scores.deviance.items():
            models.append((scaled, name, deviance.sum(), found.scores.left_out[name].sum()))
        for match, gain in found.comparisons.items():
            row = scaled, *match, gain.chance, *gain.fitted, gain.is_clear, *gain.left_out
            comparisons.append(row)
        agreements += [(scaled, name, *values) for name, values in found.agreements.items()]
    columns = {
        Contest.MODELS: [Contest.MODEL, Contest.DEVIANCE, Contest.LEFT_OUT_DEVIANCE],
        Contest.COMPARISONS: [
            *(Contest.MODEL, Contest.AGAINST, Contest.CHANCE),
            *(*Contest.GAIN, Contest.CLEAR, *Contest.LEFT_OUT_GAIN),
        ],
        Contest.AGREEMENT: [
            Contest.PARAMETER,
            Contest.N_PAIRS,
            *Contest.CORRELATION,
            Contest.P_VALUE,
        ],
    }
    tables = {
        name: pd.DataFrame(rows, columns=[Contest.SCALED, *columns[name]])
        for name, rows in zip(columns, (models, comparisons, agreements), strict=True)
    }
    names = [Contest.CONCENTRATION, Contest.RESIDUAL, Contest.RESIDUAL_SE, Contest.CLEAR]
    return tables | {Contest.RESIDUALS: outcome.residuals.reset_index().set_axis(names, axis=1)}
