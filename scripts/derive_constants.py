"""Derive the default K and p from Affymetrix's Latin squares, and print the comparison behind them.

Run it with AFFYCHEM_DATA set to the folder of real data. The result belongs in
src/affychem/estimation/arrays/constants.py and docs/evidence/accuracy.md. The defaults are those
without the correction, whose gain on left-out transcripts is under 1% of a concentration.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import affychem as ac

DATA = Path(os.environ.get("AFFYCHEM_DATA") or Path(__file__).parents[2] / "shared" / "data")
CHIPS = {
    "HG-U133A": ("u133a/*Expt4_R1.CEL.gz", "u133a/u133a_probes.tsv.gz", "u133_spikes.csv"),
    "HG-U95A": ("u95a/1521a*.CEL.gz", "u95a/HG-U95Av2_probe_tab.gz", "u95_spikes.csv"),
}
UNCORRECTED, PAPERS = "no correction", "the paper's p"
CHOICES = {UNCORRECTED: 0, PAPERS: 200, "p fitted": None}


def latin_square(cel, layout, table):
    """Return a whole array for each of the square's, which holds only the spiked probesets.

    One array of the same series lends its hook and its other probesets to all. By itself it has
    each transcript at one concentration, and cannot tell a dim transcript from a depleted one.
    """
    whole = ac.read_cel(next(DATA.glob(cel)), layout=DATA / layout, progress=False)
    ac.tl.fit_hook(whole, progress=False)
    square = ac.read_spike_table(DATA / "latin_square" / table)
    keys = [
        pd.Index(a.var["probeset"].astype(str) + a.var["sequence"].astype(str))
        for a in (whole, square)
    ]
    source = keys[1].get_indexer(keys[0])
    spiked = source >= 0
    with warnings.catch_warnings(action="ignore"):  # The copies get their names next.
        arrays = whole[[0] * square.n_obs].copy()
    arrays.obs_names = square.obs_names
    arrays.X[:, spiked] = square.X[:, source[spiked]]
    arrays.layers["mm"][:, spiked] = square.layers["mm"][:, source[spiked]]
    assert spiked.sum() == square.n_vars, "a spiked pair is not in the layout"
    return arrays, ac.get.known_concentration(square)


def estimate(arrays, **constants):
    ac.tl.concentrations(arrays, pool=False, pair_layers=False, progress=False, **constants)
    return ac.get.expression(arrays)


def print_row(arrays, known, chip, choice, K, p, fit=None):
    """Print the left-out errors of a fit, or else the plain errors of constants from elsewhere."""
    expression = estimate(arrays, K=K, p=p)
    if fit is None:
        ratios = expression.to_df("concentration_pM")[known.columns] / known
        errors = np.abs(np.log2(ratios.to_numpy()[known >= 1]))
        error, share, gain = errors.mean(), np.mean(errors <= 1), ""
    else:
        error, share = fit["left_out_error"], fit["left_out_within_twofold"]
        gain = f"{fit['gain']:.3f} ± {fit['gain_se']:.3f}" if choice != UNCORRECTED else ""
    slope = ac.tl.assess(expression, known)["slope"]
    cells = [
        chip,
        choice,
        f"{K:.3g}",
        f"{p:.0f}",
        f"{error:.3f}",
        gain,
        f"{share:.0%}",
        f"{slope:.2f}",
    ]
    print("|", " | ".join(cells), "|")


def main():
    squares = {chip: latin_square(*files) for chip, files in CHIPS.items()}
    fits = {}
    for chip, (arrays, known) in squares.items():
        expression = estimate(arrays)
        fits[chip] = pd.DataFrame(
            {name: ac.tl.derive_constants(expression, known, p=p) for name, p in CHOICES.items()}
        ).T
    defaults = {chip: table.loc[UNCORRECTED, ["K", "p"]] for chip, table in fits.items()}
    print("| Chip | Constants | K, 1/pM | p, pM | Error | Gain | Within twofold | Slope |")
    print("|---" * 8 + "|")
    for chip, other in zip(CHIPS, reversed(CHIPS), strict=True):
        for name, fit in fits[chip].iterrows():
            print_row(*squares[chip], chip, name, fit["K"], fit["p"], fit)
        print_row(*squares[chip], chip, f"those of {other}", *defaults[other])
    print()
    for chip, (_, p) in defaults.items():
        print(f"{chip}: apparent K = {fits[chip].loc[UNCORRECTED, 'K']:.3g} /pM, p = {p:.0f} pM")


if __name__ == "__main__":
    main()
