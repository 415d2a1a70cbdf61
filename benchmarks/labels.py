"""How often the report finds two swapped labels, and how often it blames true ones."""

import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
from _measure import DATA, print_table

import affychem as ac

STUDIES = {
    "brain": ("region", "../u95a/HG-U95Av2_probe_tab.gz", "samples.csv"),
    "hg_focus": ("Sensitivity", "HG-Focus.zip", "pdata.txt"),
    "mouse430_2": ("Condition", "mouse4302mmentrezgcdf_21.0.0.tar.gz", "targets.csv"),
}
N_SIMULATED = 5


def blamed(expression, column, swap=()):
    """Return the rows that the report calls mislabelled, once two labels are swapped."""
    changed = expression.copy()
    labels = changed.obs[column].to_numpy().copy()
    labels[list(swap)] = labels[list(swap[::-1])]
    changed.obs[column] = labels
    with tempfile.TemporaryDirectory() as folder:
        odd = ac.report.write_calibration_report(changed, Path(folder) / "report.html")
    named = [name for name, reason in odd.items() if "is given as" in reason]
    return set(changed.obs_names.get_indexer(named))


def expression_of(adata):
    ac.tl.calibrate(adata, pair_layers=False)
    return ac.get.expression(adata)


def real_rows():
    for study, (column, layout, sheet) in STUDIES.items():
        folder = DATA / study
        expression = expression_of(ac.read_cel(folder, folder / layout, samples=folder / sheet))
        groups = expression.obs.groupby(column, observed=True).indices
        with_true_labels = len(blamed(expression, column))
        for first, second in itertools.combinations(groups, 2):
            swaps = list(itertools.product(groups[first], groups[second]))
            found = [(blamed(expression, column, swap), set(swap)) for swap in swaps]
            both = sum(named >= swap for named, swap in found)
            others = with_true_labels + sum(len(named - swap) for named, swap in found)
            yield f"`{study}`: {first} and {second}", f"{both} of {len(swaps)}", others


def simulated_rows():
    for n_arrays, n_changed in itertools.product((6, 12), (0, 20)):
        both = others = 0
        swap = 0, n_arrays - 1
        for seed in range(N_SIMULATED):
            adata = ac.datasets.simulate_arrays(n_arrays, 2000, n_changed=n_changed, seed=seed)
            expression = expression_of(adata)
            named = blamed(expression, "group", swap)
            both += named >= set(swap)
            others += len(blamed(expression, "group")) + len(np.setdiff1d(list(named), swap))
        title = f"Simulated: {n_arrays} arrays, {n_changed} changed probesets"
        yield title, f"{both} of {N_SIMULATED}", others


if __name__ == "__main__":
    warnings.simplefilter("ignore", ac.AffychemWarning)
    header = "Study", "Swaps with both arrays named", "Arrays wrongly named"
    print_table(header, [*real_rows(), *simulated_rows()])
