"""From CEL files to concentrations: the whole command against ReadAffy with rma.

Both sides start a new process, load a layout that was prepared beforehand, and write a CSV file.
`affychem calibrate` also writes an .h5ad file, a quality table and a report.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from _copies import distinct_copies
from _measure import DATA, print_table, run_process, run_r

import affychem as ac

RMA = """
args <- commandArgs(TRUE)
suppressMessages(library(affy))
load(args[2])
batch <- ReadAffy(celfile.path = args[1], cdfname = "layout")
values <- exprs(rma(batch, verbose = FALSE))
if (length(args) > 2) write.csv(values, args[3])
"""
MAKE_LAYOUT = """
pairs <- read.csv(args[1])
layout <- list2env(lapply(split(pairs[c("pm", "mm")], pairs$probeset), as.matrix))
save(layout, file = args[2])
"""
STAGES = """
import json, sys, time
from pathlib import Path
times, last = {}, time.perf_counter()
def done(stage):
    global last
    times[stage], last = time.perf_counter() - last, time.perf_counter()
import affychem as ac
ac.read_cel, ac.tl.calibrate; done("Import")
adata = ac.read_cel(sys.argv[1], sys.argv[2], progress=False); done("Read")
ac.tl.calibrate(adata, pair_layers=False, progress=False); done("Calibrate")
if len(sys.argv) > 3:
    out = Path(sys.argv[3])
    ac.report.write_calibration_report(adata, out / "report.html"); done("Report")
    ac.study.write_expression(adata, out / "e.h5ad", csv=out / "c.csv"); done("Write")
print(json.dumps(times))
"""
STUDIES = [
    ("HG_U95A, gzipped text", "u95a", "*.CEL.gz", "HG-U95Av2_probe_tab.gz", (4, 32)),
    ("HG-Focus, binary", "hg_focus", "*.CEL", "HG-Focus.zip", (6, 60)),
]


def layout_for_r(layout, cel, scratch):
    """Save the same pairs as an environment, which is what a cdf package holds."""
    chip = ac.io.read_layout(layout)
    pm, mm = chip.cell_indices(ac.io.read_cel_file(cel).shape)
    chip.pairs.assign(pm=pm + 1, mm=mm + 1).to_csv(scratch / "pairs.csv")
    run_r(MAKE_LAYOUT, scratch / "pairs.csv", scratch / "layout.rda")
    return scratch / "layout.rda"


def against(ours, theirs):
    return f"{ours:.2f} s ({theirs / ours:.2f}×)"


def main(scratch):
    (scratch / "rma.R").write_text(RMA)
    totals, stages, out = [], [], scratch / "out"
    for label, study, pattern, layout_name, sizes in STUDIES:
        originals, layout = sorted((DATA / study).glob(pattern)), DATA / study / layout_name
        r_layout = layout_for_r(layout, originals[0], scratch)
        command = [sys.executable, "-m", "affychem", "calibrate", "--layout", layout, "-o", out]
        run_process(*command, *originals[:2])  # Compiles.
        for n_arrays in sizes:
            cel = distinct_copies(scratch / f"{study}{n_arrays}", originals, layout, n_arrays)
            rma = ["Rscript", scratch / "rma.R", cel, r_layout]
            python = [sys.executable, "-W", "ignore", "-c", STAGES, cel, layout]
            ours, our_peak = run_process(*command, cel)
            theirs, their_peak = run_process(*rma, scratch / "rma.csv")
            (in_python, _), (in_r, _) = run_process(*python), run_process(*rma)
            in_memory = [f"{in_r:.2f} s", against(in_python, in_r)]
            to_files = [f"{theirs:.2f} s", against(ours, theirs)]
            peaks = f"{their_peak:.0f} MiB", f"{our_peak:.0f} MiB"
            totals.append([label, n_arrays, *in_memory, *to_files, *peaks])
            times = json.loads(subprocess.check_output([*python, out]))
            stages.append([label, n_arrays, *(f"{seconds:.2f} s" for seconds in times.values())])
    print("A ratio above 1 means that affychem is sooner.\n")
    header = ["ReadAffy, rma", "read_cel, calibrate", "ReadAffy, rma, write.csv", "The command"]
    print_table(["Files", "Arrays", *header, "Peak of R", "Peak of the command"], totals)
    print_table(["Files", "Arrays", *times], stages)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
