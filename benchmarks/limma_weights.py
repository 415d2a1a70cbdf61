"""Do our standard errors help as weights? On U95 spike-ins, and on simulated studies."""

import warnings

import numpy as np
import pandas as pd
from _measure import DATA, print_table

import affychem as ac

SEEDS = range(4)


def expression(adata):
    ac.tl.calibrate(adata, pair_layers=False, progress=False)
    return ac.get.expression(adata)


def u95():
    folder = DATA / "u95a"
    adata = ac.read_cel(folder, layout=folder / "HG-U95Av2_probe_tab.gz", progress=False)
    adata.obs["group"] = [name[4] for name in adata.obs_names]
    return expression(adata), pd.read_csv(folder / "sampleinfo.txt", sep="\t", index_col=0).columns


def simulated(seed, *, extra_noise=0.0, biological_sd=0.0):
    """Three arrays against three.

    ``extra_noise`` is the SD of a further error in the natural log of the first array's cells.
    ``biological_sd`` is that of the log2 concentration between the samples of a group.
    """
    adata = ac.datasets.simulate_arrays(6, 4000, n_changed=100, noise=0.3, seed=seed)
    rng = np.random.default_rng(seed)
    for cells in (adata.X, adata.layers["mm"]):
        cells[0] *= rng.lognormal(0, extra_noise, adata.n_vars)
    expr = expression(adata)
    # The simulator's samples are identical, so their spread is added to the estimates.
    expr.X += rng.normal(0, biological_sd, expr.shape)
    return expr, adata.var.loc[adata.var["true_log2_fold_change"] != 0, "probeset"].unique()


def scores(expr, changed):
    """Return a row of scores without weights, and one with them."""
    rows = []
    for weights in (False, True):
        table = ac.tl.compare(expr, "~ group", weights=weights)
        true, called = table.index.isin(changed), table["adj.P.Val"] < 0.05
        precision = (true.cumsum() / np.arange(1, len(true) + 1))[true].mean()
        false_alarms = 100 * (table["P.Value"][~true] < 0.01).mean()
        counts = true[: true.sum()].sum(), (called & true).sum(), (called & ~true).sum()
        rows.append([true.sum(), *counts, precision, false_alarms])
    return np.array(rows)


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    studies = {
        "U95, b against a": [u95()],
        "Simulated": (simulated(seed) for seed in SEEDS),
        "Simulated, one noisy array": (simulated(seed, extra_noise=0.5) for seed in SEEDS),
        "Simulated, samples vary": (simulated(seed, biological_sd=0.4) for seed in SEEDS),
    }
    rows = []
    for name, runs in studies.items():
        means = np.mean([scores(*run) for run in runs], axis=0)
        for weights, (*counts, precision, alarms) in zip(("no", "yes"), means, strict=True):
            cells = *(f"{count:.3g}" for count in counts), f"{precision:.2f}", f"{alarms:.1f}%"
            rows.append([name, weights, *cells])
    header = ["Study", "Weights", "Changed", "Found in a list that long", "True at FDR 5%"]
    print_table([*header, "False at FDR 5%", "Average precision", "Nulls with P < 0.01"], rows)


if __name__ == "__main__":
    main()
