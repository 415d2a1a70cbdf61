"""Calibration through a store: how time and memory grow with the study, and what a core adds.

The arrays are copies of the real ones, and come from the system's cache and not from the disk.
The default run needs 4 GB in the temporary folder.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from _copies import STUDIES, distinct_copies
from _measure import print_table, run_process

PROJECTED = 100_000


class Run(NamedTuple):
    """The cost of one whole command."""

    seconds: float
    peak_mib: float
    store_bytes: int
    output_bytes: int


def bytes_in(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def calibrate(files, layout, n_cores):
    """Run the command, kept to so many cores where the system allows that."""
    with tempfile.TemporaryDirectory() as scratch:
        cel, store, output = (Path(scratch, name) for name in ("cel", "study.zarr", "out"))
        cel.mkdir()
        for file in files:
            (cel / file.name).symlink_to(file)
        command = [sys.executable, "-m", "affychem", "calibrate", cel, "-j", n_cores, "-o", output]
        command += ["--layout", layout, "--store", store]
        if shutil.which("taskset"):
            cores = sorted(os.sched_getaffinity(0))[:n_cores]
            command = ["taskset", "-c", ",".join(map(str, cores)), *command]
        return Run(*run_process(*command), bytes_in(store), bytes_in(output))


def main(study, few, many):
    layout = study.layout
    with tempfile.TemporaryDirectory() as scratch:
        files = sorted(distinct_copies(Path(scratch, "cel"), study, many).iterdir())
        calibrate(files[:2], layout, 2)  # Compiles.
        runs = {(n, k): calibrate(files[:n], layout, k) for n, k in [(few, 1), (few, 2), (many, 2)]}
    print(f"{study.label}: affychem calibrate --store, from its start to its last file.\n")
    print_table(
        ["Arrays", "Cores", "Time", "Peak memory", "Store", "Output files"],
        [
            [f"{n:,}", cores, f"{run.seconds:.1f} s", f"{run.peak_mib:,.0f} MiB"]
            + [f"{size / 1e6:,.0f} MB" for size in run[2:]]
            for (n, cores), run in sorted(runs.items())
        ],
    )

    small, large = runs[few, 2], runs[many, 2]
    growth = f"from {few:,} to {many:,} arrays"
    print_table(
        ["Ratio", "Measured"],
        [
            [f"Time, {growth}", f"{large.seconds / small.seconds:.1f}×"],
            [f"Peak memory, {growth}", f"{large.peak_mib / small.peak_mib:.2f}×"],
            [f"Speed of two cores, {few:,} arrays", f"{runs[few, 1].seconds / small.seconds:.2f}×"],
        ],
    )

    def cost(label, field, unit, size, large_unit, large_size):
        each = (getattr(large, field) - getattr(small, field)) / (many - few)
        projected = getattr(large, field) + each * (PROJECTED - many)
        return [label, f"{each / size:.3g} {unit}", f"{projected / large_size:.3g} {large_unit}"]

    print_table(
        ["Cost", "One more array, measured", f"{PROJECTED:,} arrays, a projection"],
        [
            cost("Time on two cores", "seconds", "s", 1, "h", 3600),
            cost("Store", "store_bytes", "MB", 1e6, "GB", 1e9),
            cost("Output files", "output_bytes", "MB", 1e6, "GB", 1e9),
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=STUDIES, default="hg_focus")
    parser.add_argument("--arrays", nargs=2, type=int, default=(100, 1000), metavar=("FEW", "MANY"))
    arguments = parser.parse_args()
    main(STUDIES[arguments.study], *arguments.arrays)
