"""tl.rma against affy's rma on the same arrays, already in memory for both."""

import warnings
from functools import partial

import numpy as np
from _measure import DATA, best_seconds, print_table

import affychem as ac

LAYOUTS = {
    "ath1": "ath1/tinesath1cdf.rda",
    "hg_focus": "hg_focus/HG-Focus.zip",
    "brain": "u95a/HG-U95Av2_probe_tab.gz",
}


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    ac.r.require("affy")
    from rpy2 import robjects

    affy_rma, rows = robjects.r("function(batch) affy::rma(batch, verbose = FALSE)"), []
    for study, layout in LAYOUTS.items():
        adata = ac.read_cel(DATA / study, DATA / layout, keep_masked=True, progress=False)
        difference = np.abs(ac.tl.rma(adata, progress=False).X - ac.r.rma(adata).X).max()
        theirs = partial(affy_rma, ac.r.to_affybatch(adata))
        one, every = (partial(ac.tl.rma, adata, n_jobs=n, progress=False) for n in (1, None))
        affy, *ours = (best_seconds(run, repeats=2) for run in (theirs, one, every))
        ratios = (f"{seconds:.2f} s ({seconds / affy:.2f})" for seconds in ours)
        rows.append([study, adata.n_obs, f"{difference:.0e}", f"{affy:.2f} s", *ratios])
    print("In brackets: our time as a share of affy's.\n")
    header = ["Study", "Arrays", "Largest difference", "affy", "One thread", "All cores"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
