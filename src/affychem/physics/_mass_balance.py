"""The mass balance of two strands that compete for the same probes, solved without assumptions.

The balances are the gradient of a convex function of (ln [S], ln [N]). So each has one root when
the other strand is held fixed, and so has N's balance when S follows it. Features lie along the
last axis, where whatever belongs to the solution has length 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._isotherms import Floats

_TOLERANCE = 1e-14
_MAX_STEPS = 200


class Strand(NamedTuple):
    """A target's total, and its constants for folding, pairing with itself and the surface."""

    total: Floats
    fold: Floats
    pairing: Floats
    surface: Floats


class _Balance(NamedTuple):
    """ln(all forms of a strand / its total), and the slopes by the logs of both free strands."""

    excess: Floats
    by_own: Floats
    by_other: Floats


def solve_mass_balance(S: Strand, N: Strand, K_SN: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Return the free, unfolded concentrations [S] and [N]."""

    def balance(own: Strand, log_share: Floats, other: Strand, other_free: Floats) -> _Balance:
        free = own.total * np.exp(log_share)
        vacant = 1 / (1 + own.surface * free + other.surface * other_free)
        bound = p * own.surface * vacant
        forms = 1 + own.fold + own.pairing * free + K_SN * other_free + _sum(bound)
        by_own = free * (own.pairing - _sum(bound * own.surface * vacant))
        by_other = other_free * (K_SN - _sum(bound * other.surface * vacant))
        return _Balance(log_share + np.log(forms), 1 + by_own / forms, by_other / forms)

    def lowest_share(own: Strand, other: Strand) -> Floats:
        in_solution = own.fold + own.pairing * own.total + K_SN * other.total
        return -np.log1p(in_solution + p * _sum(own.surface))

    def share(own: Strand, other: Strand, other_free: Floats) -> Floats:
        return _rising_root(
            lambda log_share: balance(own, log_share, other, other_free)[:2],
            lowest_share(own, other),
        )

    def background_balance(log_N: Floats) -> tuple[Floats, Floats]:
        free_N = N.total * np.exp(log_N)
        log_S = share(S, N, free_N)
        of_S = balance(S, log_S, N, free_N)
        of_N = balance(N, log_N, S, S.total * np.exp(log_S))
        return of_N.excess, of_N.by_own - of_N.by_other * of_S.by_other / of_S.by_own

    with np.errstate(divide="ignore", invalid="ignore"):
        free_N = N.total * np.exp(_rising_root(background_balance, lowest_share(N, S)))
        free_S = S.total * np.exp(share(S, N, free_N))
        # Rounding in S's balance would show in that of a much scarcer N, so N goes last.
        return free_S, N.total * np.exp(share(N, S, free_S))


def _sum(by_feature: Floats) -> Floats:
    return by_feature.sum(axis=-1, keepdims=True)


def _rising_root(function: Callable[[Floats], tuple[Floats, Floats]], low: Floats) -> Floats:
    """Find roots between ``low`` and 0 by Newton's method, bisecting wherever it is slow."""
    low, high = low - 1, np.ones_like(low)
    point, last_step = low / 2, high - low
    for _ in range(_MAX_STEPS):
        value, slope = function(point)
        low, high = np.where(value < 0, point, low), np.where(value > 0, point, high)
        active = (np.abs(value) > _TOLERANCE) & (high - low > _TOLERANCE * (1 - low) / 10)
        if not active.any():
            break
        newton = point - value / slope
        good = (low < newton) & (newton < high) & (np.abs(newton - point) < 0.9 * last_step)
        following = np.where(active, np.where(good, newton, (low + high) / 2), point)
        point, last_step = following, np.abs(following - point)
    return point
