"""100 arrays between Python and R, against the time that ReadAffy takes to read them."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from _measure import DATA, best_seconds, print_table, r_seconds

import affychem as ac

N_ARRAYS = 100
STUDIES = {
    "HG-Focus, binary": ("hg_focus/*.CEL", "hg_focus/HG-Focus.zip"),
    "HG_U95A, gzipped text": ("u95a/*.CEL.gz", "u95a/HG-U95Av2_probe_tab.gz"),
}
READ_AFFY = "suppressMessages(library(affy))"
# What affychem::calibrate does with an AffyBatch before Python starts to work on it.
THROUGH_RETICULATE = """
library(affychem, lib.loc = args[1])
suppressMessages(library(affy))
batch <- readRDS(args[2])
bridge <- asNamespace("affychem")
shared <- bridge$connect()
reticulate::py_run_string(convert = FALSE, "
from affychem.r import _bridge, _wire
def receive(tree):
    _bridge._read(_wire.unpack(_bridge._from_reticulate(tree)), None, False)
")
receive <- reticulate::import_main(convert = FALSE)$receive
describe <- function() bridge$describe_arrays(batch, NULL, NULL, NULL)
send <- function() receive(bridge$to_python(shared$pack(describe())))
"""


def crossings(label, scratch, pattern, layout):
    """Time each way across. The real arrays are repeated under new names."""
    folder, originals = Path(tempfile.mkdtemp(dir=scratch)), sorted(DATA.glob(pattern))
    for number in range(N_ARRAYS):
        original = originals[number % len(originals)]
        (folder / f"{number:03}_{original.name}").symlink_to(original.resolve())
    theirs = r_seconds(READ_AFFY, "ReadAffy(celfile.path = args[1])", folder, repeats=1)
    adata = ac.read_cel(folder, DATA / layout, progress=False)
    batch = ac.r.to_affybatch(adata)

    from rpy2 import robjects

    robjects.r["saveRDS"](batch, str(scratch / "batch.rds"), compress=False)
    ours = [
        best_seconds(lambda: ac.r.to_affybatch(adata), repeats=2),
        best_seconds(lambda: ac.r.from_affybatch(batch), repeats=2),
        r_seconds(THROUGH_RETICULATE, "send()", scratch, scratch / "batch.rds", repeats=2),
    ]
    return [label, f"{theirs:.2f} s", *(f"{s:.2f} s ({theirs / s:.1f}×)" for s in ours)]


def main(scratch):
    os.environ["RETICULATE_PYTHON"] = sys.executable
    package = Path(__file__).parents[1] / "r_bridge"
    subprocess.run(["R", "CMD", "INSTALL", "-l", scratch, package], check=True, capture_output=True)
    print(f"{N_ARRAYS} arrays, with their layout. In brackets: times faster than ReadAffy.\n")
    print_table(
        ["Files", "ReadAffy", "to_affybatch", "from_affybatch", "AffyBatch through reticulate"],
        [crossings(label, scratch, *files) for label, files in STUDIES.items()],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
