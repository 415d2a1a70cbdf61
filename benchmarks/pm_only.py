"""Chips without MM probes: a Clariom S study beside RMA in R, and memory at the size of Gene ST."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from _measure import DATA, best_seconds, print_table, run_process, run_r
from _studies import STUDIES, read

import affychem as ac

# As oligo's rma does it, but from a table of cells, since no pd package is at hand.
RMA = """
files <- list.files(args[2], "CEL$", full.names = TRUE)
probes <- readRDS(args[1])
size <- as.integer(args[4:5])
pm <- affyio::read_abatch(files, FALSE, FALSE, FALSE, "Clariom_S_Human", size, FALSE)
pm <- pm[probes$cell, ]
rma <- function() oligo::basicRMA(pm, probes$probeset, verbose = FALSE)
"""
TO_TABLE = "write.csv(rma(), args[3])"
IN_MEMORY = "cat('\\n', min(replicate(3, system.time(rma())[['elapsed']])))"
SAVE = "saveRDS(read.csv(args[1], colClasses = c('character', 'integer')), args[2])"
GENE_ST = {"n_probesets": 33_000, "n_pairs": 26}
SIDE = 1050


def calibrate(folder, layout, output):
    command = ["-m", "affychem", "calibrate", folder, "--layout", layout, "-o", output]
    return min(run_process(sys.executable, *command) for _ in range(2))


def print_clariom(scratch):
    adata, folder = read("clariom_s"), DATA / "clariom_s"
    size = [adata.uns["affychem"][key] for key in ("chip_rows", "chip_columns")]
    cells = adata.var.eval(f"cell = y * {size[1]} + x + 1")[["probeset", "cell"]]
    cells.to_csv(scratch / "cells.csv", index=False)
    run_r(SAVE, scratch / "cells.csv", scratch / "cells.rds")
    (scratch / "rma.R").write_text(f"args <- commandArgs(TRUE)\n{RMA}\n{TO_TABLE}\n")
    arguments = scratch / "cells.rds", folder, scratch / "rma.csv", *size
    times = {
        "Whole process": (
            calibrate(folder, DATA / STUDIES["clariom_s"][0]["layout"], scratch / "clariom")[0],
            min(run_process("Rscript", scratch / "rma.R", *arguments)[0] for _ in range(2)),
        ),
        "Arrays in memory": (
            best_seconds(lambda: ac.tl.calibrate(adata, progress=False)),
            float(run_r(RMA + IN_MEMORY, *arguments).split()[-1]),
        ),
    }
    rows = [[name, f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.1f}"] for name, (a, b) in times.items()]
    print_table(["Six Clariom S arrays", "affychem", "RMA in R", "R's time over ours"], rows)


def print_gene_st(scratch):
    """Keep the PM probes of simulated arrays, and deal them out on a chip of Gene ST's size."""
    arrays, folder = ac.datasets.simulate_arrays(6, **GENE_ST), scratch / "gene_st"
    folder.mkdir()
    cells = np.random.default_rng(0).permutation(SIDE * SIDE)[: arrays.n_vars]
    for name, pm in zip(arrays.obs_names, arrays.X, strict=True):
        image = np.full(SIDE * SIDE, 60, np.float32)
        image[cells] = pm
        ac.io.write_cel_file(
            folder / f"{name}.CEL", image.reshape(SIDE, SIDE), chip_type="Simulated"
        )
    table = arrays.var.assign(fid=cells + 1, x=cells % SIDE, y=cells // SIDE)
    table[["fid", "probeset", "x", "y", "sequence"]].to_csv(scratch / "probes.csv", index=False)
    save = "p <- read.csv(args[1]); names(p)[2] <- 'man_fsetid'; save(p, file = args[2])"
    run_r(save, scratch / "probes.csv", scratch / "probes.rda")
    command = ["-m", "affychem", "calibrate", folder, "--layout", scratch / "probes.rda"]
    _, peak = run_process(sys.executable, *command, "-o", scratch / "out")
    print(f"Six simulated arrays of {SIDE**2:,} cells and {len(cells):,} probes: {peak:.0f} MiB.")


def main():
    warnings.simplefilter("ignore", ac.AffychemWarning)
    with tempfile.TemporaryDirectory() as scratch:
        print_clariom(Path(scratch))
        print_gene_st(Path(scratch))


if __name__ == "__main__":
    main()
