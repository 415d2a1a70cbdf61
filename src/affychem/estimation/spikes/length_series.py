"""The six-parameter model of a probe-length series, fitted to average log intensities.

``I = A + B θ_S`` without non-specific binding, where ``K = κ exp(λ (ℓ − 20))`` at length ℓ.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Final, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from ... import physics
from ...errors import InputError

Floats = NDArray[np.float64]
Sharing = Literal["pair", "all"]

PARAMETERS: Final = ("A", "B", "kappa_pm", "kappa_mm", "lambda", "p")
REFERENCE_LENGTH: Final = 20
_LAMBDA, _P = 4, 5
# Far beyond any data, but near enough that no exponential overflows.
_LOG_LIMIT = 40.0


class Series(NamedTuple):
    """Average natural-log intensities: concentrations × lengths × (PM, MM), NaN where missing."""

    concentration: Floats
    length: Floats
    log_intensity: Floats


class SeriesFit(NamedTuple):
    """One model's fit. The vectors follow `PARAMETERS`; the deviance sums squared log residuals."""

    estimate: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    deviance: float
    residual_df: int


def average_logs(length: ArrayLike, x: ArrayLike, pm: ArrayLike, mm: ArrayLike) -> Series:
    """Average the logs of all positive intensities that share a length and a concentration."""
    length, x, pm, mm = (
        np.ravel(each).astype(float) for each in np.broadcast_arrays(length, x, pm, mm)
    )
    known = np.isfinite(length) & np.isfinite(x)
    lengths, column = np.unique(length[known], return_inverse=True)
    levels, row = np.unique(x[known], return_inverse=True)
    observed = np.column_stack([pm, mm])[known]
    usable = np.isfinite(observed) & (observed > 0)
    total, count = np.zeros((2, len(levels), len(lengths), 2))
    np.add.at(total, (row, column), np.log(np.where(usable, observed, 1.0)))
    np.add.at(count, (row, column), usable)
    return Series(levels, lengths, total / np.where(count > 0, count, np.nan))


def predict(
    parameters: ArrayLike,
    x: ArrayLike,
    length: ArrayLike,
    model: str,
    sharing: Sharing = "pair",
    sharers: ArrayLike | None = None,
) -> Floats:
    """Return the model's intensities: concentrations × lengths × (PM, MM).

    Under global depletion a target is shared by each PM/MM ``"pair"``, or by ``"all"`` lengths on
    the array. ``sharers`` names those, if ``length`` is a finer grid.
    """
    values, levels = np.asarray(parameters, float), np.asarray(x, float)[:, None, None]
    K = competing = _constants(values, length)
    if _all_share(model, sharing):
        competing = _constants(values, length if sharers is None else sharers).reshape(1, -1)
    z = physics.free_target(levels, competing, values[_P], model=model)[..., :2]
    return values[0] + values[1] * K * z / (1 + K * z)


def fit_series(
    series: Series, models: Sequence[str], sharing: Sharing = "pair", level: float = 0.95
) -> dict[str, SeriesFit]:
    """Fit each model by least squares on the logs, with intervals of the given level."""
    _check(series)
    plain = _Problem(series, "none", sharing)
    langmuir = plain.minimise(_first_guesses(series))
    fits = {}
    for model in models:
        problem, best = _Problem(series, model, sharing), langmuir
        if model != "none":
            found = problem.minimise(_depleted_guesses(series, langmuir))
            # p is searched by its log, so its bound of 0 has to be tried apart.
            best = (
                found if problem.deviance(found) < plain.deviance(langmuir) * (1 - 1e-6) else best
            )
        fits[model] = problem.summarise(best, level)
    return fits


def _constants(parameters: Floats, length: ArrayLike) -> Floats:
    """Return K: lengths × (PM, MM)."""
    growth = parameters[_LAMBDA] * np.subtract(length, REFERENCE_LENGTH)
    return parameters[2:4] * np.exp(np.clip(growth, -_LOG_LIMIT, _LOG_LIMIT))[:, None]


def _all_share(model: str, sharing: Sharing) -> bool:
    if sharing not in ("pair", "all"):
        raise InputError(f"Unknown sharing {sharing!r}. Choose 'pair' or 'all'.")
    return model == "global" and sharing == "all"


class _Problem:
    """Residuals of one model. Its coordinates are λ and the logs of the other parameters."""

    def __init__(self, series: Series, model: str, sharing: Sharing) -> None:
        self.series, self.model = series, model
        # The features that share a target lie along the last axis.
        self.layout = (1, -1) if _all_share(model, sharing) else (-1, 2)
        self.observed = np.isfinite(series.log_intensity).ravel()
        self.n_free = len(PARAMETERS) - (model == "none")

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the residuals, and their derivatives by the parameters."""
        A, B, kappa_pm, kappa_mm, _, p = parameters
        K = _constants(parameters, self.series.length).reshape(self.layout)
        z = physics.free_target(self.series.concentration[:, None, None], K, p, model=self.model)
        vacant = 1 / (1 + K * z)
        theta, by_z = K * z * vacant, K * vacant**2

        # First θ by κ_pm, κ_mm, λ and p at a fixed z, then what follows from the change in z.
        log_K_by = np.zeros((4, len(self.series.length), 2))
        log_K_by[0, :, 0], log_K_by[1, :, 1] = 1 / kappa_pm, 1 / kappa_mm
        log_K_by[2] = self.series.length[:, None] - REFERENCE_LENGTH
        slopes = log_K_by.reshape(4, 1, *K.shape) * theta * vacant
        if self.model != "none":
            taken, uptake = np.concatenate([p * slopes[:3], theta[None]]), p * by_z
            if self.model == "global":
                taken, uptake = (each.sum(axis=-1, keepdims=True) for each in (taken, uptake))
            slopes -= by_z * taken / (1 + uptake)

        mean = A + B * theta
        relative = np.stack([np.ones_like(theta), theta, *(B * slopes)][: self.n_free]) / mean
        residuals = np.log(mean).ravel() - self.series.log_intensity.ravel()
        return residuals[self.observed], relative.reshape(self.n_free, -1).T[self.observed]

    def deviance(self, parameters: Floats) -> float:
        return float(np.sum(self.evaluate(parameters)[0] ** 2))

    def minimise(self, guesses: list[Floats]) -> Floats:
        def parameters(point: Floats) -> Floats:
            values = np.zeros(len(PARAMETERS))
            values[: self.n_free] = np.exp(np.clip(point, -_LOG_LIMIT, _LOG_LIMIT))
            values[_LAMBDA] = point[_LAMBDA]
            return values

        @lru_cache(maxsize=2)  # The optimiser asks for residuals and derivatives one by one.
        def at(*point: float) -> tuple[Floats, Floats]:
            values = parameters(np.array(point))
            residuals, jacobian = self.evaluate(values)
            return residuals, jacobian * _log_scale(values)[: self.n_free]

        def descend(start: Floats, tolerance: float) -> optimize.OptimizeResult:
            return optimize.least_squares(
                lambda point: at(*point)[0],
                start,
                lambda point: at(*point)[1],
                method="lm",
                x_scale=1.0,
                ftol=tolerance,
                max_nfev=200,
            )

        starts = np.log([_log_scale(guess)[: self.n_free] for guess in guesses])
        starts[:, _LAMBDA] = [guess[_LAMBDA] for guess in guesses]
        rough = min((descend(start, 1e-2) for start in starts), key=lambda result: result.cost)
        return parameters(descend(rough.x, 1e-8).x)

    def summarise(self, estimate: Floats, level: float) -> SeriesFit:
        residuals, jacobian = self.evaluate(estimate)
        deviance, df = float(residuals @ residuals), len(residuals) - self.n_free
        error = np.full(len(PARAMETERS), np.nan)
        error[: self.n_free] = _standard_errors(jacobian, np.sqrt(deviance / df))
        margin = special.stdtrit(df, (1 + level) / 2) * error
        lower, upper = estimate - margin, estimate + margin
        lower[_P] = np.maximum(lower[_P], 0)
        with np.errstate(over="ignore"):
            factor = np.exp(margin[:_LAMBDA] / estimate[:_LAMBDA])
            lower[:_LAMBDA], upper[:_LAMBDA] = (
                estimate[:_LAMBDA] / factor,
                estimate[:_LAMBDA] * factor,
            )
        return SeriesFit(estimate, error, lower, upper, deviance, df)


def _log_scale(parameters: Floats) -> Floats:
    """Return the derivative of each parameter by its coordinate."""
    return np.where(np.arange(len(PARAMETERS)) == _LAMBDA, 1.0, parameters)


def _standard_errors(jacobian: Floats, scatter: float) -> Floats:
    """Return Gauss–Newton standard errors, which are vast for whatever the data leave open."""
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-150)
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    spread = np.linalg.norm(directions / np.maximum(singular, 1e-15)[:, None], axis=0)
    return scatter * spread / norms


def _first_guesses(series: Series) -> list[Floats]:
    dimmest, brightest = np.exp(np.nanquantile(series.log_intensity, [0.02, 1.0]))
    growth = 0.5
    centre = np.exp(-growth * (series.length.mean() - REFERENCE_LENGTH))
    return [
        np.array([dimmest, brightest, centre / x, centre / x / 10, growth, 0.0])
        for x in _spread_over(series.concentration)
    ]


def _depleted_guesses(series: Series, langmuir: Floats) -> list[Floats]:
    """Start from Langmuir's fit and, as depletion can distort that badly, from a neutral one."""
    neutral = _first_guesses(series)[1]
    levels = _spread_over(series.concentration)
    return [np.append(langmuir[:_P], levels[0]), *(np.append(neutral[:_P], p) for p in levels[1:])]


def _spread_over(concentration: Floats) -> Floats:
    spiked = concentration[concentration > 0]
    return np.geomspace(spiked.min(), spiked.max(), 7)[1::2]


def _check(series: Series) -> None:
    seen = np.isfinite(series.log_intensity)
    n_levels = int((seen.any(axis=(1, 2)) & (series.concentration > 0)).sum())
    n_lengths, (n_pm, n_mm) = int(seen.any(axis=(0, 2)).sum()), seen.sum(axis=(0, 1))
    if n_levels < 2 or n_lengths < 2 or min(n_pm, n_mm) < 2 or n_pm + n_mm < 10:
        raise InputError(
            "A length series needs 2 lengths, 2 concentrations above zero, and 10 averages of PM "
            f"and MM in all. This one has {n_lengths} lengths, {n_levels} such concentrations, "
            f"{n_pm} PM averages and {n_mm} MM averages."
        )
