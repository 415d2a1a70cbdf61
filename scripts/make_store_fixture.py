"""Write a tiny store of simulated arrays, with its inputs, as a zip file for the format tests.

Usage: python scripts/make_store_fixture.py store.zip

The archive holds ``study.zarr`` and ``cel/``. The store has the first two of the three arrays, a
sample sheet with a spike-in, and a skipped file, so a test can open it and then add the third.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

import affychem as ac


def write_fixture(archive):
    archive = Path(archive).absolute()
    arrays = ac.datasets.simulate_arrays(3, 250, n_pairs=5)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        cel = ac.datasets.write_simulated_arrays(arrays, "cel")
        files = sorted(cel.glob("*.CEL"))[:2]
        (cel / "broken.CEL").write_text("This is not an array.")
        sheet = pd.read_csv(cel / "samples.csv")[:2].assign(**{"AFFX-CreX-3_at (pM)": 100.0})
        files.append(cel / "broken.CEL")
        ac.study.calibrate(files, "study.zarr", layout=cel / "probes.tsv", samples=sheet)
        shutil.make_archive(str(archive.with_suffix("")), "zip", scratch)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_fixture(sys.argv[1])
