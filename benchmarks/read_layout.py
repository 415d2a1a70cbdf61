"""Reading layouts, with an empty cache and a full one, beside makecdfenv and R's own readers."""

import os
import tempfile
import zipfile
from pathlib import Path

from _measure import DATA, best_seconds, print_table, r_seconds, run_python

from affychem.io import read_layout

MAKE_CDF_ENV = "makecdfenv::make.cdf.env(basename(args[1]), dirname(args[1]), verbose = FALSE)"


def read_uncached(path, scratch):
    os.environ["AFFYCHEM_CACHE"] = tempfile.mkdtemp(dir=scratch)
    read_layout(path)


def compare(label, path, peer, r_code, scratch):
    theirs = r_seconds("loadNamespace('makecdfenv')", r_code, path)
    uncached = best_seconds(lambda: read_uncached(path, scratch))
    cached = best_seconds(lambda: read_layout(path))
    os.environ["AFFYCHEM_CACHE"] = tempfile.mkdtemp(dir=scratch)
    _, peak = run_python("import sys, affychem; affychem.io.read_layout(sys.argv[1])", path)
    seconds = (f"{value:.3f}" for value in (theirs, uncached, cached))
    return label, peer, *seconds, f"{theirs / uncached:.1f}", f"{peak:.0f}"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(DATA / "hg_focus/HG-Focus.zip") as archive:
            focus = Path(archive.extract("HG-Focus.CDF", scratch))
        table = DATA / "u95a/HG-U95Av2_probe_tab.gz"
        environment = DATA / "u133a/hgu133ahsentrezgcdf.rda"
        clariom = DATA / "clariom_s/clarioms.human.probeFile.rda"
        cases = [
            ("HG-Focus, text CDF", focus, "`make.cdf.env`", MAKE_CDF_ENV),
            ("HG-U95Av2, probe table", table, "`read.delim`", "read.delim(args[1])"),
            ("HG-U133A, cdf package", environment, "`load`", "load(args[1])"),
            ("Clariom S, probe data frame", clariom, "`load`", "load(args[1])"),
        ]
        rows = [compare(*case, scratch) for case in cases]
    header = ["Layout", "Peer in R", "Peer (s)", "Uncached (s)", "Cached (s)"]
    print_table([*header, "Peer / uncached", "Peak, whole process (MiB)"], rows)


if __name__ == "__main__":
    main()
