"""tl.compare beside limma: its time on simulated data, and its agreement on the brain arrays."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import DATA, best_seconds, print_table, r_seconds
from anndata import AnnData

import affychem as ac

N_PROBESETS, N_ARRAYS = 54_000, 200
# limma needs minutes for these on a whole chip, so by default they get only some of the probesets.
FEWER = N_PROBESETS if "--whole" in sys.argv else 200
CASES = {
    "Two groups": ("~ group", "groupb", N_PROBESETS, {}),
    "Two groups, weights": ("~ group", "groupb", N_PROBESETS, {"weights": True}),
    "Two groups, robust": ("~ group", "groupb", N_PROBESETS, {"robust": True}),
    "100 pairs": ("~ patient + time", "timelate", N_PROBESETS, {}),
    "100 pairs, weights": ("~ patient + time", "timelate", FEWER, {"weights": True}),
    "100 blocks": ("~ group + time", "groupb", FEWER, {"block": "patient"}),
}
SETUP = """library(limma)
obs <- read.csv(file.path(args[1], "obs.csv"))
read <- function(name) matrix(readBin(file.path(args[1], name), 0, 2e7), ncol = nrow(obs))
x <- read("x"); design <- model.matrix(as.formula(args[2]), obs)
weights <- if ("weights" %in% args) read("se")^-2
block <- if ("block" %in% args) obs$patient"""
LIMMA = """rho <- if (length(block)) duplicateCorrelation(x, design, block = block)$consensus
fit <- lmFit(x, design, weights = weights, block = block, correlation = rho)[, args[3]]
topTable(eBayes(fit, trend = TRUE, robust = "robust" %in% args), number = Inf, sort.by = "P")"""


def simulated():
    rng = np.random.default_rng(0)
    obs = pd.DataFrame(
        {
            "group": np.repeat(["a", "b"], N_ARRAYS // 2),
            "patient": [f"p{number // 2}" for number in range(N_ARRAYS)],
            "time": ["early", "late"] * (N_ARRAYS // 2),
        }
    )
    shape, spread = (N_ARRAYS, N_PROBESETS), np.sqrt(1 / rng.chisquare(4, N_PROBESETS))
    values = rng.normal(rng.uniform(2, 9, N_PROBESETS), spread, shape)
    return AnnData(values, obs.rename(index=str), layers={"log2_se": rng.uniform(0.2, 1, shape)})


def speed(whole, formula, contrast, n_probesets, options):
    expr = whole[:, :n_probesets].copy()
    ours = best_seconds(lambda: ac.tl.compare(expr, formula, contrast, **options), repeats=2)
    with tempfile.TemporaryDirectory() as folder:
        expr.obs.to_csv(Path(folder, "obs.csv"))
        expr.X.tofile(Path(folder, "x"))
        expr.layers["log2_se"].tofile(Path(folder, "se"))
        theirs = r_seconds(SETUP, LIMMA, folder, formula, contrast, *options, repeats=1)
    return f"{n_probesets:,}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"


def agreement():
    """Yield the largest difference in t. With blocks, limma gets every tenth probeset."""
    folder, layout = DATA / "brain", DATA / "u95a/HG-U95Av2_probe_tab.gz"
    adata = ac.read_cel(folder, layout=layout, samples=folder / "samples.csv", progress=False)
    ac.tl.calibrate(adata, pair_layers=False, progress=False)
    expr = ac.get.expression(adata)
    expr.obs["cortex"] = expr.obs["region"].isin(["broca", "prefrontal"])
    difference = "cerebellum - broca"
    for data, formula, contrast, options in [
        (expr, "~ cortex", None, {}),
        (expr, "~ factor(brain) + region", difference, {}),
        (expr, "~ factor(brain) * cortex", "factor(brain)2:cortexTRUE", {}),
        (expr, "~ region + log(brain)", "log(brain)", {}),
        (expr, "~ region", difference, {"robust": True}),
        (expr[:, ::10], "~ region", difference, {"block": "brain"}),
        (expr[1:, ::10], "~ region", difference, {"block": "brain"}),
    ]:
        cells = []
        for weights in (False, True):
            ours, theirs = (
                test(data, formula, contrast, weights=weights, **options)["t"]
                for test in (ac.tl.compare, ac.r.limma)
            )
            cells.append(f"{(ours - theirs).abs().max():.0e}")
        yield f"`{formula}`", ", ".join(options), data.n_obs, *cells


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    expr = simulated()
    rows = [(name, *speed(expr, *case)) for name, case in CASES.items()]
    print_table(
        [f"{N_ARRAYS} simulated arrays", "Probesets", "affychem, s", "limma, s", "Ratio"], rows
    )
    header = ["Brain arrays", "Option", "Arrays", "Largest difference in t", "With weights"]
    print_table(header, agreement())


if __name__ == "__main__":
    main()
