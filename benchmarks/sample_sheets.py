"""Reading and matching a long, simulated sample sheet, against pandas' join by exact names."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import best_seconds, print_table

import affychem as ac


def speed(path, n_rows):
    random = np.random.default_rng(0)
    arrays = [f"GSM{row}_liver" for row in range(n_rows)]
    files = [f"{name}.CEL.gz" for name in arrays]
    columns = {
        "file": files,
        "title": [f"patient {row}" for row in range(n_rows)],
        "group": random.choice(["control", "drug"], n_rows),
        "age": random.integers(20, 90, n_rows),
        "od": random.random(n_rows),
    }
    pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(path, index=False)
    theirs = best_seconds(lambda: pd.read_csv(path, index_col="file").loc[files])
    ours = best_seconds(lambda: ac.io.read_samples(path, arrays), repeats=2)
    return [f"{n_rows:,}", f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.0f}×"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = [speed(Path(scratch) / "samples.csv", n_rows) for n_rows in (10_000, 100_000)]
    print_table(["Rows", "pandas", "read_samples", "Time against pandas"], rows)
