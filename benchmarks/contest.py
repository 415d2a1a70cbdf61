"""Depletion against Sips's isotherm: the Latin squares, the speed of the fits, and simulations.

Usage: python benchmarks/contest.py [real] [speed] [simulated]. The last takes about five minutes.
"""

import sys
import time
from collections import Counter

import numpy as np
from _measure import print_table

import affychem as ac
from affychem.container.fits import curves
from affychem.report.paper_figures import PaperData

SEEDS = range(100, 112)
DILUTION_ERROR = 0.1
VERDICTS = ("none", "depletion", "sips")
TRUTHS = {"none": "none", "local": "depletion", "global": "depletion", "sips": "sips"}
SIMULATIONS = (
    *(("U133", truth, 0) for truth in TRUTHS),
    *(("U133", truth, DILUTION_ERROR) for truth in ("none", "global", "sips")),
    *(("U95", truth, 0) for truth in ("none", "global", "sips")),
)
DATA = PaperData()
SQUARES = {"U133": DATA.u133, "U95": DATA.u95}


def real():
    for name, square in SQUARES.items():
        result = ac.get.contest(ac.tl.contest(square(), copy=True))
        print(name, result, sep="\n")
        for table in (result.comparisons, result.agreement, result.residuals):
            print(table.round(3).to_string(), end="\n\n")
        adata = ac.tl.fit_isotherms(square(), copy=True, progress=False)
        ac.tl.chip_p(adata)
        ac.tl.cross_validate(adata, progress=False)
        print(ac.get.chip_p(adata), ac.get.prediction_errors(adata).round(3), sep="\n", end="\n\n")


def speed():
    """Print the CPU time of Sips's fit over that of the global model, each with its intervals."""
    series = {name: square().copy() for name, square in SQUARES.items()}
    series["Simulated, global"] = ac.datasets.simulate_spikes(300)
    series["Simulated, Sips"] = ac.datasets.simulate_spikes(300, model="sips")

    def seconds(adata, model):
        start = time.process_time()
        ac.tl.fit_isotherms(adata, models=model, n_jobs=1, progress=False)
        return time.process_time() - start

    rows = []
    for name, adata in series.items():
        sips, shared = (min(seconds(adata, m) for _ in range(5)) for m in ("sips", "global"))
        rows.append((name, adata.n_vars, f"{sips / shared:.2f}"))
    print_table(["Series", "Pairs", "CPU time, Sips over global"], rows)


def simulator(square, truth, dilution_error):
    """Return a function that simulates a square from one model's fit to it, with its own noise.

    The noise is the real residuals, widened by the degrees of freedom that the fit took. Their
    sign is drawn once for each probeset and array, which keeps each cell's size of error and the
    errors that a probeset's pairs share. The arrays keep their fitted brightness.
    """
    fitted = ac.tl.fit_isotherms(
        square, models=truth, scale_arrays=True, intervals=False, progress=False, copy=True
    )
    fits, x = ac.get.fits(fitted), np.asarray(fitted.layers["concentration"], float)
    isotherms, scales = curves(fits, truth), fitted.obs["fit_scale"].to_numpy()[:, None, None]
    observed = np.stack([fitted.X, fitted.layers["mm"]], axis=-1)
    residuals = np.log(observed / scales / isotherms.intensity(x))
    residuals *= np.sqrt(fits.n_points / fits.residual_df).to_numpy()[:, None]
    probesets = np.unique(fits.probeset, return_inverse=True)[1]
    levels = np.unique(x, return_inverse=True)[1].reshape(x.shape)

    def simulate(seed):
        rng = np.random.default_rng(seed)
        signs = rng.choice([-1, 1], (len(x), probesets.max() + 1))[:, probesets, None]
        actual = x * rng.lognormal(0, dilution_error, levels.max() + 1)[levels]
        y = isotherms.intensity(actual) * scales * np.exp(signs * residuals)
        adata = square.copy()
        adata.X, adata.layers["mm"] = y[..., 0], y[..., 1]
        return adata

    return simulate


def simulated():
    rows = []
    for name, truth, dilution_error in SIMULATIONS:
        simulate = simulator(SQUARES[name](), truth, dilution_error)
        named, sure = Counter(), Counter()
        for seed in SEEDS:
            result = ac.get.contest(ac.tl.contest(simulate(seed), n_jobs=1, copy=True))
            named[result.verdict] += 1
            sure[result.verdict] += result.confident
        design = name + (", dilution errors" if dilution_error else "")
        counts = [f"{named[verdict]} ({sure[verdict]})" for verdict in VERDICTS]
        wrong = sure.total() - sure[TRUTHS[truth]]
        rows.append((design, truth, *counts, named["undecided"], wrong))
    print(f"Of {len(SEEDS)} simulated squares, how many get each verdict (and with confidence):\n")
    print_table(["Design", "Truth", *VERDICTS, "undecided", "Confident and wrong"], rows)


if __name__ == "__main__":
    parts = {"real": real, "speed": speed, "simulated": simulated}
    for part in sys.argv[1:] or parts:
        parts[part]()
