"""The eight reactions behind X_N and K_S, with and without the simplifying assumptions.

S is the specific target, N the non-specific background and P the probe. Every argument
broadcasts, and under global depletion the features that share a solution lie along the last axis.
"""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._isotherms import Coverage, Floats, checked_arrays, free_target, shares_target
from ._mass_balance import Strand, solve_mass_balance
from .arguments import check_model

Method = Literal["full", "reduced", "approximate"]


@dataclass(frozen=True, kw_only=True)
class Reactions:
    """The eight equilibrium constants. A reaction that is left out does not occur.

    Parameters
    ----------
    K_PS, K_PN
        Duplexes on the surface, 1/pM: ``[P.S] = K_PS [P][S]`` and ``[P.N] = K_PN [P][N]``.
    K_SN, K_SS, K_NN
        Duplexes in solution, 1/pM. The balances count S.S and N.N once, though each holds two
        strands. To count both strands, double K_SS and K_NN, and halve the resulting duplexes.
    K_Pfold, K_Sfold, K_Nfold
        Folding, without unit: ``[P'] = K_Pfold [P]``, and so on.

    Notes
    -----
    K_PS, K_PN and K_Pfold may differ between features, as in ``K_PS=[K_pm, K_mm]``.
    """

    K_PS: ArrayLike
    K_PN: ArrayLike = 0.0
    K_SN: ArrayLike = 0.0
    K_SS: ArrayLike = 0.0
    K_NN: ArrayLike = 0.0
    K_Pfold: ArrayLike = 0.0
    K_Sfold: ArrayLike = 0.0
    K_Nfold: ArrayLike = 0.0


class EffectiveConstants(NamedTuple):
    """The two numbers to which the network reduces, as `coverage` takes them."""

    X_N: Floats
    K_S: Floats


class Equilibrium(NamedTuple):
    """The concentration of every species in pM, and the coverages before washing.

    All have one shape. Under global depletion the species in solution repeat along the last axis.
    """

    S: Floats
    S_folded: Floats
    N: Floats
    N_folded: Floats
    P: Floats
    P_folded: Floats
    SS: Floats
    SN: Floats
    NN: Floats
    PS: Floats
    PN: Floats
    coverage: Coverage

    def washed(self, w_S: ArrayLike, w_N: ArrayLike) -> Floats:
        """Return ``w_S θ_S + w_N θ_N``, the coverage that survives washing."""
        specific, nonspecific = self.coverage
        return np.multiply(w_S, specific) + np.multiply(w_N, nonspecific)


class Assumptions(NamedTuple):
    """How far the reduced model's three assumptions hold. Each number should be far below 1.

    Attributes
    ----------
    self_pairing
        ``K_SS [S]``: specific targets seldom meet each other.
    cross_pairing
        ``K_SN [S]``: the specific target ties up little of the background.
    background_loss
        ``[P.N] / x_N``: the surface takes up little of the background.
    error
        The reduced model's relative error in θ_S or θ_N, whichever is larger.
    tolerance
        The size up to which a number counts as small.
    """

    self_pairing: Floats
    cross_pairing: Floats
    background_loss: Floats
    error: Floats
    tolerance: float

    @property
    def hold(self) -> np.ndarray:
        """Where all three assumptions are met."""
        return np.max(self[:3], axis=0) <= self.tolerance

    def __str__(self) -> str:
        names = ("K_SS [S]", "K_SN [S]", "[P.N] / x_N")
        *worst, error = (np.fmax.reduce(values, None, initial=np.nan) for values in self[:4])
        lines = [
            f"{name} is at most {size:.2g}: {'small' if size <= self.tolerance else 'NOT small'}."
            for name, size in zip(names, worst, strict=True)
        ]
        return "\n".join([*lines, f"The reduced coverages are off by at most {100 * error:.3g}%."])


class _Constants(NamedTuple):
    K_PS: Floats
    K_PN: Floats
    K_SN: Floats
    K_SS: Floats
    K_NN: Floats
    K_Pfold: Floats
    K_Sfold: Floats
    K_Nfold: Floats


def effective_constants(
    reactions: Reactions, x_N: ArrayLike, *, approximate: bool = False
) -> EffectiveConstants:
    """Reduce the network to the non-specific strength X_N and the specific constant K_S.

    ::

        X_N = K_PN [N] / (1 + K_Pfold)
        K_S = K_PS / ((1 + K_Pfold)(1 + K_Sfold + K_SN [N]))

    Parameters
    ----------
    reactions
        The eight constants.
    x_N
        Total non-specific target, pM.
    approximate
        By default [N] is the root of ``x_N = (1 + K_Nfold)[N] + K_NN [N]²``. The older, short
        forms put ``x_N / (1 + K_Nfold + K_NN x_N)`` for [N] in X_N, and x_N for [N] in K_S. They
        are poor once K_NN x_N nears 1, and the second also if the background folds.
    """
    K, (x_N,) = _broadcast(reactions, x_N=x_N)
    return _reduce(K, x_N, approximate)[0]


def equilibrium(
    reactions: Reactions,
    x_S: ArrayLike,
    x_N: ArrayLike,
    p: ArrayLike,
    *,
    model: str = "global",
    method: Method = "full",
) -> Equilibrium:
    """Return the concentration of every species.

    ::

        x_S = [S] + [S'] + [S.N] + [S.S] + Σ [P.S]
        x_N = [N] + [N'] + [S.N] + [N.N] + Σ [P.N]
        p   = [P] + [P'] + [P.S] + [P.N]

    Parameters
    ----------
    reactions
        The eight constants.
    x_S, x_N, p
        Total specific target, non-specific target and probe, pM.
    model
        What Σ runs over: all features along the last axis (``"global"``), each feature alone
        (``"local"``), or nothing, as if the solution were boundless (``"none"``).
    method
        ``"full"`` solves the balances as they stand. ``"reduced"`` makes the three assumptions of
        `check_assumptions`, and so gives the isotherms of `coverage`. ``"approximate"`` also
        takes the short forms of `effective_constants`.

    Examples
    --------
    >>> pair = Reactions(K_PS=[0.02, 0.002], K_PN=1e-8, K_SN=1e-5, K_Pfold=1)
    >>> equilibrium(pair, x_S=100, x_N=1e5, p=200).coverage.specific.round(3)
    array([0.209, 0.026])
    """
    check_model(model)
    if method not in get_args(Method):
        choices = ", ".join(map(repr, get_args(Method)))
        raise InputError(f"Unknown method {method!r}. Choose from {choices}.")
    K, (x_S, x_N, p) = _broadcast(reactions, x_S=x_S, x_N=x_N, p=p)
    shared = shares_target(model, p)
    if shared:
        in_solution = {name: getattr(K, name) for name in _IN_SOLUTION}
        _check_one_solution(x_S=x_S, x_N=x_N, p=p, **in_solution)

    if method == "full":
        S, N = _solve_in_full(K, x_S, x_N, np.zeros_like(p) if model == "none" else p, shared)
    else:
        (X_N, K_S), N, dilution = _reduce(K, x_N, method == "approximate")
        S = free_target(x_S, K_S, p, model=model, X_N=X_N) / dilution

    partition = 1 + K.K_Pfold + K.K_PS * S + K.K_PN * N
    theta = Coverage(K.K_PS * S / partition, K.K_PN * N / partition)
    return Equilibrium(
        S=S,
        S_folded=K.K_Sfold * S,
        N=N,
        N_folded=K.K_Nfold * N,
        P=p / partition,
        P_folded=K.K_Pfold * p / partition,
        SS=K.K_SS * S**2,
        SN=K.K_SN * S * N,
        NN=K.K_NN * N**2,
        PS=p * theta.specific,
        PN=p * theta.nonspecific,
        coverage=theta,
    )


def check_assumptions(
    reactions: Reactions,
    x_S: ArrayLike,
    x_N: ArrayLike,
    p: ArrayLike,
    *,
    model: str = "global",
    tolerance: float = 0.01,
) -> Assumptions:
    """Measure the reduced model against the full mass balance. Print the result for a summary.

    The arguments are those of `equilibrium`. An assumption holds if its number is at most
    ``tolerance``.
    """
    full = equilibrium(reactions, x_S, x_N, p, model=model)
    reduced = equilibrium(reactions, x_S, x_N, p, model=model, method="reduced")
    taken = np.zeros_like(full.PN) if model == "none" else full.PN
    if shares_target(model, taken):
        taken = np.broadcast_to(taken.sum(axis=-1, keepdims=True), taken.shape)
    errors = [_ratio(abs(r - f), f) for r, f in zip(reduced.coverage, full.coverage, strict=True)]
    return Assumptions(
        self_pairing=np.multiply(reactions.K_SS, full.S),
        cross_pairing=np.multiply(reactions.K_SN, full.S),
        background_loss=_ratio(taken, np.asarray(x_N, float)),
        error=np.maximum(*errors),
        tolerance=tolerance,
    )


_IN_SOLUTION = ("K_SN", "K_SS", "K_NN", "K_Sfold", "K_Nfold")


def _broadcast(reactions: Reactions, **totals: ArrayLike) -> tuple[_Constants, tuple[Floats, ...]]:
    constants = {field.name: getattr(reactions, field.name) for field in fields(reactions)}
    values = checked_arrays("local", **constants, **totals)
    return _Constants(*values[: len(constants)]), values[len(constants) :]


def _check_one_solution(**values: Floats) -> None:
    for name, array in values.items():
        if ((array != array[..., :1]) & ~np.isnan(array)).any():
            raise InputError(
                f"Under global depletion the features along the last axis share one {name}. "
                f"For a series of values, try {name}[..., None]."
            )


def _reduce(
    K: _Constants, x_N: Floats, approximate: bool
) -> tuple[EffectiveConstants, Floats, Floats]:
    """Return X_N and K_S, the free background [N], and all unbound target over free target."""
    unpaired = 1 + K.K_Nfold
    if approximate:
        N = x_N / (unpaired + K.K_NN * x_N)
    else:
        N = 2 * x_N / (unpaired + np.sqrt(unpaired**2 + 4 * K.K_NN * x_N))
    dilution = 1 + K.K_Sfold + K.K_SN * (x_N if approximate else N)
    probes = 1 + K.K_Pfold
    return EffectiveConstants(K.K_PN * N / probes, K.K_PS / (probes * dilution)), N, dilution


def _solve_in_full(
    K: _Constants, x_S: Floats, x_N: Floats, p: Floats, shared: bool
) -> tuple[Floats, Floats]:
    def of_features(values: Floats) -> Floats:
        return values if shared else values[..., None]

    def of_solution(values: Floats) -> Floats:
        return of_features(values)[..., :1]

    def strand(total: Floats, fold: Floats, pairing: Floats, surface: Floats) -> Strand:
        total, fold, pairing = map(of_solution, (total, fold, pairing))
        return Strand(total, fold, pairing, of_features(surface / (1 + K.K_Pfold)))

    free = solve_mass_balance(
        strand(x_S, K.K_Sfold, K.K_SS, K.K_PS),
        strand(x_N, K.K_Nfold, K.K_NN, K.K_PN),
        of_solution(K.K_SN),
        of_solution(p),
    )
    S, N = (np.broadcast_to(each if shared else each[..., 0], p.shape).copy() for each in free)
    return S, N


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole == 0, 1.0, whole)
