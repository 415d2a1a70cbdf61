"""Calibration against affy's mas5 and rma on the same arrays, already in memory; and its memory."""

import tempfile
import warnings
from pathlib import Path

from _measure import DATA, best_seconds, print_table, run_python, run_r

import affychem as ac

STUDIES = [
    ("HG-U133A", DATA / "u133a", "u133a_probes.tsv.gz"),
    ("HG_U95A", DATA / "u95a", "HG-U95Av2_probe_tab.gz"),
    ("HG-Focus, no sequences", DATA / "hg_focus", "HG-Focus.zip"),
]
# mas5 is run once, as it takes so long. The pairs become an environment, as in a cdf package.
AFFY = """
suppressMessages(library(affy))
pairs <- read.csv(args[1])
layout <- list2env(lapply(split(pairs[c("pm", "mm")], pairs$probeset), as.matrix))
batch <- ReadAffy(celfile.path = args[2], cdfname = "layout")
seconds <- function(method) system.time(capture.output(method(batch)))[["elapsed"]]
cat("\\n", seconds(mas5), min(seconds(rma), seconds(rma)))
"""
CALIBRATE = """
import sys, warnings, affychem as ac
warnings.simplefilter("ignore", ac.AffychemWarning)
ac.tl.calibrate(ac.read_cel(sys.argv[1], sys.argv[2], progress=False), progress=False)
"""


def affy_seconds(adata, folder):
    columns = adata.uns["affychem"]["chip_columns"]
    cells = adata.var.eval(f"pm = y * {columns} + x + 1\nmm = mm_y * {columns} + mm_x + 1")
    with tempfile.TemporaryDirectory() as scratch:
        cells.to_csv(Path(scratch) / "pairs.csv")
        return map(float, run_r(AFFY, Path(scratch) / "pairs.csv", folder).split()[-2:])


def our_seconds(adata, **options):
    return best_seconds(lambda: ac.tl.calibrate(adata, progress=False, **options), repeats=2)


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    times, peaks = [], []
    for label, folder, layout in STUDIES:
        adata = ac.read_cel(folder, folder / layout, progress=False)
        mas5, rma = affy_seconds(adata, folder)
        ours = [our_seconds(adata, n_jobs=1), our_seconds(adata, n_jobs=1, pool=False)]
        ours.append(our_seconds(adata))
        ratios = (f"{s:.2f} s ({mas5 / s:.0f}×; {rma / s:.1f}×)" for s in ours)
        times.append([label, adata.n_obs, f"{mas5:.1f} s", f"{rma:.2f} s", *ratios])
        sources = (adata.obs["cel_file"].iloc[0], folder)
        one, study = (run_python(CALIBRATE, source, folder / layout)[1] for source in sources)
        peaks.append([label, f"{one:.0f} MiB", f"{study:.0f} MiB for {adata.n_obs}"])
    print("In brackets: our speed as a multiple of mas5's, and of rma's.\n")
    header = ["One thread", "One thread, `pool=False`", "All cores"]
    print_table(["Chip", "Arrays", "`mas5`", "`rma`", *header], times)
    print_table(["Peak memory of a process that reads and calibrates", "One array", "All"], peaks)


if __name__ == "__main__":
    main()
