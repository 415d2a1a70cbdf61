"""Accuracy on Affymetrix's Latin squares, beside affy's rma and mas5, and on simulated arrays."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from _measure import DATA, print_table
from anndata import AnnData

import affychem as ac

PAPER_P = 200.0
HOOK = {"α": "alpha", "β": "beta", "Δ₀": "delta_0", "log₁₀ M": "log_m"}


class Square(NamedTuple):
    """Whole arrays of a Latin square, calibrated with the defaults, and their spikes' pM."""

    arrays: AnnData
    known: pd.DataFrame

    def expression(self, **options):
        """Return the estimates with other settings."""
        again = ac.tl.concentrations(self.arrays, pair_layers=False, copy=True, **options)
        return ac.get.expression(again)

    def assess(self, expr):
        """Score estimates, and compare mixture b with a if there are both."""
        return ac.tl.assess(expr, self.known, groups=self.arrays.obs.get("mixture"))

    def spikes_on_top(self, expr, *, weights=False):
        """Count the spikes among as many of limma's best probesets as there are spikes."""
        top = ac.r.limma(expr, "~ mixture", weights=weights).head(self.known.shape[1])
        return top.index.isin(self.known.columns).sum()


def read_u133():
    folder = DATA / "u133a"
    adata = ac.read_cel(folder, layout=folder / "u133a_probes.tsv.gz")
    adata.obs_names = ["Expt4_R1"]
    ac.tl.calibrate(adata, pair_layers=False)
    table = ac.read_spike_table(DATA / "latin_square" / "u133_spikes.csv")
    return Square(adata, ac.get.known_concentration(table))


def read_u95():
    folder = DATA / "u95a"
    adata = ac.read_cel(folder, layout=folder / "HG-U95Av2_probe_tab.gz")
    adata.obs["mixture"] = [name[4] for name in adata.obs_names]
    ac.tl.calibrate(adata, pair_layers=False)
    known = pd.read_csv(folder / "sampleinfo.txt", sep="\t", index_col=0)
    return Square(adata, known.rename(index=lambda name: name.removesuffix(".CEL.gz")))


def every_method(square):
    ours = ac.get.expression(square.arrays)
    methods = {
        "affychem": ours,
        "affychem, `pool=False`": square.expression(pool=False),
        "`rma`": ac.r.rma(square.arrays),
        "`mas5`": ac.r.mas5(square.arrays),
    }
    # The same probesets count as present for all methods, so that their spreads compare.
    for expr in methods.values():
        expr.layers["present"] = ours.to_df("present")[expr.var_names].to_numpy()
    return methods


def line(scores, band=""):
    return f"{scores[f'slope{band}']:.2f}; {scores[f'r2{band}']:.{2 if band else 3}f}"


def print_beside_affy(squares):
    methods = {chip: every_method(square) for chip, square in squares.items()}
    scores = {
        chip: {name: squares[chip].assess(expr) for name, expr in methods[chip].items()}
        for chip in squares
    }
    columns = {}
    for name, expr in methods["U95"].items():
        u133, u95, ours = scores["U133"][name], scores["U95"][name], "log2_se" in expr.layers
        columns[name] = {
            "U133: slope; R²": line(u133),
            "U95: slope; R²": line(u95),
            "U133: within twofold": f"{u133['within_twofold']:.0%}" if ours else "–",
            "U133: within twofold, rescaled": f"{u133['within_twofold_rescaled']:.0%}",
            "U95: within twofold": f"{u95['within_twofold']:.0%}" if ours else "–",
            "U95: within twofold, rescaled": f"{u95['within_twofold_rescaled']:.0%}",
            "U95: spikes in limma's top 16": squares["U95"].spikes_on_top(expr),
            "The same, with weights": squares["U95"].spikes_on_top(expr, weights=True)
            if ours
            else "–",
            "U95: null IQR, present": f"{u95['null_iqr_present']:.2f}",
            "U95: null IQR, all": f"{u95['null_iqr']:.2f}",
        }
    print_table(["Score", *columns], pd.DataFrame(columns).itertuples())
    rows = [
        [chip, name, *(line(own, band) for band in ("_low", "_middle", "_high"))]
        for chip in squares
        for name, own in scores[chip].items()
        if "pool" not in name
    ]
    print_table(["Chip", "Slope; R²", "Up to 2 pM", "4 to 32 pM", "64 pM and up"], rows)


def errors(scores):
    ratios = (f"{2 ** scores[key]:.2f}" for key in ("bias", "median_error"))
    return *ratios, f"{scores['within_twofold']:.0%}"


def print_borrowed(squares):
    rows = []
    for chip, square in squares.items():
        for source, other in squares.items():
            scale = other.arrays.uns["affychem"]["scale"]
            scores = square.assess(square.expression(K=scale["K"], p=scale["p"]))
            rows.append([chip, source, *errors(scores)])
    header = ["Arrays", "Constants of", "Estimate / nominal", "Median fold error"]
    print_table([*header, "Within twofold"], rows)


def print_correction(squares):
    rows = []
    for chip, square in squares.items():
        for p in sorted({0, square.arrays.uns["affychem"]["scale"]["p"], PAPER_P}):
            found = ac.tl.derive_constants(square.arrays, square.known, p=p)
            scores = square.assess(square.expression(K=found["K"], p=p))
            left_out = f"{found['left_out_within_twofold']:.0%}"
            rows.append([chip, f"{p:g}", line(scores), f"{scores['slope_high']:.2f}", left_out])
    header = ["Chip", "p, pM", "Slope; R²", "Slope, 64 pM and up", "Within twofold, left out"]
    print_table(header, rows)


def print_hooks(squares):
    figures = HOOK | {"log₁₀ background": "log_background", "Absent": "absent_share"}
    rows = []
    for chip, square in squares.items():
        mean = ac.get.quality(square.arrays).mean(numeric_only=True)
        rows.append(
            [chip, *(f"{mean[key]:.2f}" for key in figures.values()), f"{mean.hook_rmse:.3f}"]
        )
    print_table(["Hook", *figures, "Misfit in Δ"], rows)


def print_simulated(K=0.002):
    hooks, ratios = [], []
    bands = {f"{low} to {8 * low} pM": (low, 8 * low) for low in (4, 32, 256)}
    for p in (0, PAPER_P):
        adata = ac.datasets.simulate_arrays(4, 12_000, K=K, p=p)
        ac.tl.calibrate(adata, K=K, p=p, pair_layers=False)
        fitted = adata.obs[[*HOOK.values()]].mean()
        hooks.append([f"Fitted, p = {p:g} pM", *(f"{value:.2f}" for value in fitted)])
    true = adata.obs[["true_alpha", "true_beta", "true_delta0", "true_log_m"]].mean()
    print_table(["Simulated", *HOOK], [["True", *(f"{value:.2f}" for value in true)], *hooks])

    truth, expr = ac.get.known_concentration(adata), ac.get.expression(adata)
    for name, layer in {"Apparent": "apparent_pM", "Corrected": "concentration_pM"}.items():
        ratio = expr.to_df(layer) / truth
        medians = (np.nanmedian(ratio[(truth > a) & (truth <= b)]) for a, b in bands.values())
        ratios.append([name, *(f"{median:.2f}" for median in medians)])
    print_table(["Simulated: estimate / truth", *bands], ratios)


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    squares = {"U133": read_u133(), "U95": read_u95()}
    print_beside_affy(squares)
    print_correction(squares)
    print_borrowed(squares)
    print_hooks(squares)
    print_simulated()


if __name__ == "__main__":
    main()
