"""Draw the README's picture from the four real HG-U95A arrays."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import affychem as ac
from affychem.pl.style import BLUE, GREY, VERMILION

folder = ac.datasets.fetch("u95a")
adata = ac.read_cel(
    folder, layout=folder / "HG-U95Av2_probe_tab.gz", samples=folder / "sampleinfo.txt"
)
ac.tl.calibrate(adata)
known = ac.get.known_concentration(adata)
doubled = known.columns[(known.iloc[1] == 2 * known.iloc[0]) & (known.iloc[0] > 0)]
methods = {"affychem": (ac.get.expression(adata), "pM"), "rma": (ac.tl.rma(adata), "intensity")}

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, (name, (expr, unit)) in zip(axes, methods.items(), strict=True):
    first, second = (expr.to_df().iloc[row] for row in (0, 1))
    mean, ratio = (first + second) / 2, second - first
    others = mean.index.difference(known.columns)
    ax.axhline(np.log2(2), color=GREY, ls="dashed", lw=1, label="a true doubling")
    ax.plot(mean[others], ratio[others], ".", ms=2, color=BLUE, label="not spiked")
    ax.plot(mean[doubled], ratio[doubled], "o", color=VERMILION, label="spikes that double")
    ax.set(title=name, xlabel=f"Mean log₂ {unit}", ylim=(-1.2, 1.6))
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("log₂ ratio of two arrays")
axes[1].legend(frameon=False, loc="lower right")
figure.savefig(Path(__file__).parents[1] / "docs" / "overview.png", dpi=100)
