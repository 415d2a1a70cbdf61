"""Accuracy on Affymetrix's Latin squares, beside affy's rma and mas5, and on simulated arrays."""

import warnings

import numpy as np
import pandas as pd
from _measure import DATA, print_table

import affychem as ac

PAPER_P = 200.0
DEFAULT = "affychem"
VARIANTS = {
    DEFAULT: {},
    "without the correction": {"p": 0},
    f"with the paper's p = {PAPER_P:g} pM": {"p": PAPER_P},
    "without the study step": {"pool": False},
    "without either": {"p": 0, "pool": False},
}


def read_u133():
    folder = DATA / "u133a"
    adata = ac.read_cel(folder, layout=folder / "u133a_probes.tsv.gz")
    adata.obs_names = ["Expt4_R1"]
    square = ac.read_spike_table(DATA / "latin_square" / "u133_spikes.csv")
    return adata, ac.get.known_concentration(square)


def read_u95():
    folder = DATA / "u95a"
    adata = ac.read_cel(folder, layout=folder / "HG-U95Av2_probe_tab.gz")
    adata.obs["mixture"] = [name[4] for name in adata.obs_names]
    known = pd.read_csv(folder / "sampleinfo.txt", sep="\t", index_col=0)
    return adata, known.rename(index=lambda name: name.removesuffix(".CEL.gz"))


def calibrated(adata, **options):
    return ac.get.expression(ac.tl.calibrate(adata, pair_layers=False, copy=True, **options))


def every_method(adata):
    ours = {name: calibrated(adata, **options) for name, options in VARIANTS.items()}
    theirs = {"affy `rma`": ac.r.rma(adata), "affy `mas5`": ac.r.mas5(adata)}
    # The same probesets count as present for all methods, so that their spreads compare.
    for expr in theirs.values():
        expr.layers["present"] = ours[DEFAULT].to_df("present")[expr.var_names].to_numpy()
    return ours | theirs


def spikes_in_top(expr, known, **options):
    top = ac.r.limma(expr, "~ mixture", **options).head(known.shape[1])
    return top.index.isin(known.columns).sum()


def line(scores, band=""):
    return f"{scores[f'slope{band}']:.2f}; {scores[f'r2{band}']:.2f}"


def print_headline(u133, u95, u95_methods, u95_known):
    header = ["Method", "U133 slope; R²", "U95 slope; R²", "U133 within twofold"]
    header += ["Spikes in limma's top 16", "Null IQR, present", "Null IQR, all"]
    rows = [
        [
            name,
            line(u133[name]),
            line(u95[name]),
            f"{u133[name]['within_twofold']:.0%}" if name in VARIANTS else "not in pM",
            spikes_in_top(expr, u95_known),
            f"{u95[name]['null_iqr_present']:.2f}",
            f"{u95[name]['null_iqr']:.2f}",
        ]
        for name, expr in u95_methods.items()
    ]
    print_table(header, rows)
    weighted = spikes_in_top(u95_methods[DEFAULT], u95_known, weights=True)
    print(f"With the standard errors as weights, limma's top 16 holds {weighted} spikes.\n")


def print_bands(scores_by_chip):
    header = ["Chip", "Method", "Up to 2 pM", "4 to 32 pM", "64 pM and up"]
    rows = [
        [
            chip,
            name,
            *(line(scores, band) for band in ("_low", "_middle", "_high")),
            f"{scores['within_twofold_rescaled']:.0%}",
        ]
        for chip, by_method in scores_by_chip.items()
        for name, scores in by_method.items()
        if "pool" not in VARIANTS.get(name, {})
    ]
    print_table([*header, "Within twofold, rescaled"], rows)


def print_borrowed(chips, scales):
    rows = []
    for chip, (adata, known) in chips.items():
        for source, scale in scales.items():
            scores = ac.tl.assess(calibrated(adata, K=scale["K"], p=scale["p"]), known)
            rows.append([chip, source, f"{scale['K']:.2g}", f"{scale['p']:.3g}", *errors(scores)])
    header = ["Arrays", "Constants of", "K, 1/pM", "p, pM", "Estimate / nominal"]
    print_table([*header, "Median fold error", "Within twofold"], rows)


def errors(scores):
    ratios = (f"{2 ** scores[key]:.2f}" for key in ("bias", "median_error"))
    return *ratios, f"{scores['within_twofold']:.0%}"


def print_simulated(K=0.002, p=PAPER_P):
    adata = ac.datasets.simulate_arrays(4, 12_000, K=K, p=p)
    ac.tl.calibrate(adata, K=K, p=p, pair_layers=False)
    parameters = {"α": "alpha", "β": "beta", "Δ₀": "delta_0", "log₁₀ M": "log_m"}
    truths = ["true_alpha", "true_beta", "true_delta0", "true_log_m"]
    means = {"True": adata.obs[truths].mean(), "Fitted": adata.obs[[*parameters.values()]].mean()}
    rows = [[name, *(f"{value:.2f}" for value in values)] for name, values in means.items()]
    print_table(["Simulated arrays", *parameters], rows)

    truth, expr = ac.get.known_concentration(adata), ac.get.expression(adata)
    bands = {"4 to 32 pM": (4, 32), "32 to 256 pM": (32, 256), "256 to 2048 pM": (256, 2048)}
    rows = []
    for name, layer in {"Apparent": "apparent_pM", "Corrected": "concentration_pM"}.items():
        ratio = expr.to_df(layer) / truth
        medians = (np.nanmedian(ratio[(truth > a) & (truth <= b)]) for a, b in bands.values())
        rows.append([name, *(f"{median:.2f}" for median in medians)])
    print_table(["Simulated arrays: estimate / truth", *bands], rows)


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    chips = {"U133": read_u133(), "U95": read_u95()}
    methods = {chip: every_method(adata) for chip, (adata, _) in chips.items()}
    scores = {
        chip: {
            name: ac.tl.assess(expr, known, groups=adata.obs.get("mixture"))
            for name, expr in methods[chip].items()
        }
        for chip, (adata, known) in chips.items()
    }
    print_headline(scores["U133"], scores["U95"], methods["U95"], chips["U95"][1])
    print_bands(scores)
    print_borrowed(chips, {c: methods[c][DEFAULT].uns["affychem"]["scale"] for c in chips})
    print_simulated()


if __name__ == "__main__":
    main()
