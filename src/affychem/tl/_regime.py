"""The verdict on depletion: none, local or global."""

from typing import Literal

from anndata import AnnData

from .. import container
from ..errors import InputError
from ..slots import FitStep, LengthSeries, Quality, RegimeRecord
from ._verdict import judge_lengths, judge_spikes


def regime(
    adata: AnnData,
    *,
    design: Literal["spikes", "lengths", "hooks"] | None = None,
    Kp: float = 10.0,
    n_simulations: int = 199,
    seed: int = 0,
    copy: bool = False,
) -> AnnData | None:
    """Decide whether the target is depleted, and if so whether locally or globally.

    A series is judged by its deviances. There is depletion if either kind beats Langmuir's
    isotherm at P < 0.02. Its kind is the one that leads the other by 6 in twice the log
    likelihood, and by two standard errors between transcripts; otherwise it is undecided.
    Other departures from Langmuir's isotherm can pass for depletion: `contest` weighs one.

    Whole arrays are judged by the asymmetry of their hooks, against simulated hooks with the same
    probesets and noise, also at P ≤ 0.02. A hook can show local depletion or rule it out. It cannot
    tell global depletion from none, so a symmetric hook leaves the verdict undecided.

    Parameters
    ----------
    adata
        A spike-in series after `fit_isotherms`, a length series, or arrays after `calibrate`.
    design
        Judge by the ``"lengths"``, the ``"spikes"`` or the ``"hooks"``. By default, by the first
        of these that ``adata`` has.
    Kp
        For hooks: the strength of the local depletion that is simulated, K_pm p.
    n_simulations, seed
        For hooks: how many to simulate under each model, and from which seed.
    copy
        Return a changed copy, and leave ``adata`` as it is.

    Returns
    -------
    None, or the copy. It writes:

    ``uns["affychem"]["regime"]``
        The verdict and its evidence. Read it with `affychem.get.regime`.

    References
    ----------
    Burden and Binder (2010). Physico-chemical modelling of target depletion during hybridization
    on oligonucleotide microarrays. *Phys. Biol.* 7, 016004.

    Examples
    --------
    >>> import affychem as ac
    >>> adata = ac.datasets.simulate_spikes(5, model="local")
    >>> ac.tl.fit_isotherms(adata)
    >>> ac.tl.regime(adata)
    >>> ac.get.regime(adata).verdict
    'local'
    """
    container.check_pairs(adata)
    chosen = design or _design_of(adata)
    settings: dict[str, object] = {RegimeRecord.DESIGN: chosen}
    if chosen == "spikes":
        found = judge_spikes(adata)
    elif chosen == "lengths":
        found = judge_lengths(adata)
    elif chosen == "hooks":
        from ._hook_verdict import judge_hooks  # A series should not wait for calibration to load.

        found = judge_hooks(adata, Kp=Kp, n_simulations=n_simulations, seed=seed)
        settings |= {"Kp": Kp, "n_simulations": n_simulations, "seed": seed}
    else:
        raise InputError(f"Unknown design {design!r}. Choose 'spikes', 'lengths' or 'hooks'.")

    adata = container.writable(adata, copy=copy)
    container.metadata(adata)[RegimeRecord.KEY] = {
        RegimeRecord.VERDICT: found.verdict,
        RegimeRecord.DESIGN: found.design,
        RegimeRecord.REASON: found.reason,
        RegimeRecord.EVIDENCE: container.plain_strings(found.evidence),
    }
    container.record_step(adata, RegimeRecord.KEY, settings)
    return adata if copy else None


def _design_of(adata: AnnData) -> str:
    if LengthSeries.LENGTH in adata.var:
        return "lengths"
    if container.step_parameters(adata, FitStep.FIT) is not None:
        return "spikes"
    if Quality.ALPHA in adata.obs:
        return "hooks"
    raise InputError(
        "There is nothing to judge yet. Run affychem.tl.fit_isotherms on a spike-in series, or "
        "affychem.tl.calibrate on whole arrays."
    )
