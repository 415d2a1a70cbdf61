"""Draw the README's picture from the four real HG-U95A arrays."""

from pathlib import Path

import matplotlib.pyplot as plt

import affychem as ac

folder = ac.datasets.fetch("u95a")
adata = ac.read_cel(
    folder, layout=folder / "HG-U95Av2_probe_tab.gz", samples=folder / "sampleinfo.txt"
)
ac.tl.calibrate(adata)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
ac.pl.hook(adata, 0, ax=left).set(title="An array's hook gives its isotherm", xlim=(1, 4.4))
ac.pl.accuracy(adata, ax=right).set_title("The isotherm gives concentrations")
figure.savefig(Path(__file__).parents[1] / "docs" / "overview.png", dpi=100)
