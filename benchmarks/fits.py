"""Isotherm fits beside R's optim over glm.fit, a whole chip's worth of pairs, and the command."""

import os
import sys
import tempfile
import time
from io import StringIO
from pathlib import Path

import numpy as np
from _measure import DATA, print_table, run_process, run_python, run_r

import affychem as ac

TABLE = DATA / "latin_square/u133_spikes.csv"
R_PAIRS, REPEATS = 30, 10
MODELS = ("none", "global")
# One start a model and no intervals: the least that a user of R would write.
OPTIM_OVER_GLM = """
spikes <- read.csv(args[1])
pairs <- split(spikes, paste(spikes$probeset, spikes$probe, sep = ":"))[args[-1]]
free_target <- function(x, K, p) {
  z <- x / (1 + p * sum(K))
  if (p > 0) for (i in 1:50) {
    a <- 1 / (1 + K[1] * z); b <- 1 / (1 + K[2] * z)
    excess <- z + p * z * (K[1] * a + K[2] * b) - x
    if (all(excess >= -1e-10 * x)) break
    z <- z - excess / (1 + p * (K[1] * a^2 + K[2] * b^2))
  }
  z
}
family <- Gamma("identity")
misfit <- function(point, pair) {
  K <- exp(point[1:2])
  z <- free_target(pair$concentration_pM, K, if (length(point) == 3) exp(point[3]) else 0)
  line <- function(k, y) glm.fit(cbind(1, k * z / (1 + k * z)), y, family = family)$deviance
  tryCatch(line(K[1], pair$pm) + line(K[2], pair$mm), error = function(e) 1e6)
}
for (pair in pairs) {
  start <- proc.time()
  none <- suppressWarnings(optim(log(c(0.003, 0.001)), misfit, pair = pair))
  global <- suppressWarnings(optim(log(c(0.01, 0.003, 100)), misfit, pair = pair))
  cat(sum((proc.time() - start)[1:2]), none$value, global$value, "\\n")
}
"""
WHOLE_CHIP = """
import sys, time, affychem as ac
adata = ac.datasets.simulate_spikes(25_000, n_pairs=10)
start = time.perf_counter()
ac.tl.fit_isotherms(adata)
open(sys.argv[1], "w").write(str(time.perf_counter() - start))
"""


def against_r():
    adata = ac.read_spike_table(TABLE)
    ac.tl.fit_isotherms(adata, progress=False)  # Compiles.
    sample = adata.var_names[np.linspace(0, adata.n_vars - 1, R_PAIRS).astype(int)]
    seconds, *deviances = np.loadtxt(StringIO(run_r(OPTIM_OVER_GLM, TABLE, *sample))).T
    rows = [("R: `optim` over `glm.fit`", f"{1e3 * seconds.mean():.0f}", 1)]
    for label, intervals in (("Ours", False), ("Ours, with intervals (the default)", True)):
        start = time.process_time()
        for _ in range(REPEATS):
            ac.tl.fit_isotherms(adata, models=MODELS, intervals=intervals, n_jobs=1, progress=False)
        ours = (time.process_time() - start) / REPEATS / adata.n_vars
        rows.append((label, f"{1e3 * ours:.3f}", f"{seconds.mean() / ours:,.0f}"))
    print_table(["U133, none and global, one core", "CPU ms a pair", "Times as fast as R"], rows)
    gaps = np.array(deviances) - [ac.get.fits(adata, model).deviance[sample] for model in MODELS]
    print(
        f"Of {gaps.size} fits, R's deviance is lower than ours by over 0.001 in "
        f"{(gaps < -1e-3).sum()}, and higher in {(gaps > 1e-3).sum()}.\n"
    )


def whole_runs(scratch):
    _, peak = run_python(WHOLE_CHIP, scratch / "seconds")
    seconds = float((scratch / "seconds").read_text())
    runs = {"250,000 simulated pairs on 42 arrays, three models": (seconds, peak)}
    os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/numba"
    command = sys.executable, "-m", "affychem", "fit", TABLE, "-o", f"{scratch}/out"
    runs["`affychem fit` on U133, first run (compiles)"] = run_process(*command)
    runs["`affychem fit` on U133, second run"] = run_process(*command)
    rows = [(label, f"{wall:.1f}", f"{peak:,.0f}") for label, (wall, peak) in runs.items()]
    print_table(["All cores", "Seconds", "Peak, whole process (MiB)"], rows)


def main():
    against_r()
    with tempfile.TemporaryDirectory() as scratch:
        whole_runs(Path(scratch))


if __name__ == "__main__":
    main()
