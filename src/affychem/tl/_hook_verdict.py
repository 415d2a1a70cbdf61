"""The verdict on depletion from the hooks of whole arrays."""

from numbers import Real

import numpy as np
import pandas as pd
from anndata import AnnData

from .. import container
from ..container.calibration import hook_fits
from ..container.regime import Regime
from ..container.spikes import evenly_spaced
from ..errors import InputError
from ..estimation.arrays.hook.asymmetry import (
    ArrayHook,
    asymmetry,
    probeset_scatter,
    simulate_asymmetry,
)
from ..estimation.spikes.verdict import LEVEL, UNDECIDED
from ..slots import Layer, Quality, RegimeRecord

_MOST_ARRAYS = 200
_FEWEST_SIMULATIONS = round(1 / LEVEL) - 1


def judge_hooks(adata: AnnData, *, Kp: float, n_simulations: int, seed: int) -> Regime:
    """Set the lean of the median array's hook among those of simulated hooks."""
    if not (isinstance(Kp, Real) and 0 < Kp < np.inf):
        raise InputError(f"Kp is {Kp!r}. Give a positive number, such as 10.")
    if n_simulations < _FEWEST_SIMULATIONS:
        raise InputError(f"n_simulations is {n_simulations}. Give {_FEWEST_SIMULATIONS} or more.")
    hooks = _usable_hooks(adata)
    # Arrays of a study share their probes and most transcripts, so more of them are no surer.
    leans = {row: asymmetry(hook)[0] for row, hook in hooks.items()}
    row = sorted(leans, key=leans.__getitem__)[(len(leans) - 1) // 2]
    pm, mm = (np.asarray(m[row], float).ravel() for m in (adata.X, adata.layers[Layer.MM]))
    scatter = probeset_scatter(pm, mm, container.probeset_codes(adata)[0])

    plain, local = simulate_asymmetry(hooks[row], Kp, scatter, n_simulations, seed)
    p_plain, p_local = (
        (1 + beyond.sum()) / (1 + n_simulations)
        for beyond in (plain >= leans[row], local <= leans[row])
    )
    evidence = pd.DataFrame(
        {
            RegimeRecord.ASYMMETRY: leans[row],
            RegimeRecord.REFERENCE: [each.mean() for each in (plain, local, plain)],
            RegimeRecord.REFERENCE_SD: [each.std() for each in (plain, local, plain)],
            RegimeRecord.P_VALUE: [p_plain, p_local, p_plain],
        },
        index=pd.Index(["none", "local", "global"], name=RegimeRecord.MODEL),
    )
    subject = f"The hook of {adata.obs_names[row]}"
    subject += f", the median of {len(hooks)} arrays," if len(hooks) > 1 else ""
    verdict, finding = _conclude(p_plain <= LEVEL, p_local <= LEVEL, Kp)
    return Regime(verdict, "hooks", f"{subject} {finding}", evidence)


def _usable_hooks(adata: AnnData) -> dict[int, ArrayHook]:
    if Quality.ALPHA not in adata.obs:
        raise InputError("These arrays have no fitted hook. Run affychem.tl.calibrate first.")
    fits = hook_fits(adata)
    hooks = {
        row: ArrayHook(f.corrected_hook, f.break_sigma, f.sigma_0, f.delta_0, f.alpha, f.log_m)
        for row, f in enumerate(fits)
    }
    rows = np.array([row for row, hook in hooks.items() if hook.usable])
    if not len(rows):
        raise InputError("No array has a hook that climbs. affychem.get.quality says why.")
    return {int(row): hooks[row] for row in evenly_spaced(rows, _MOST_ARRAYS)}


def _conclude(leans: bool, short_of_local: bool, Kp: float) -> tuple[str, str]:
    if leans:
        weaker = f", though less than with Kp = {Kp:g}" if short_of_local else ""
        return "local", (
            f"leans to its bright end as under local depletion{weaker}. Other causes can bend a "
            "hook too, so confirm this with a spike-in series."
        )
    if short_of_local:
        return UNDECIDED, (
            f"is too symmetric for local depletion with Kp = {Kp:g}. That leaves global depletion "
            "or none, which no hook can tell apart."
        )
    return UNDECIDED, (
        f"fits both a symmetric hook and local depletion with Kp = {Kp:g}. It has too few "
        "probesets near saturation, or too much noise, to tell."
    )
