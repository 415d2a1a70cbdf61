# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From CEL files to differential expression
#
# Two studies go from a folder of CEL files to limma's table. In the first the truth is known, so
# the answer can be checked. The second is an ordinary experiment.
#
# This needs scanpy, and R with limma. The arrays are downloaded once.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scanpy as sc

import affychem as ac

# %% [markdown]
# ## A study with a known answer
#
# Affymetrix added 16 transcripts to one human RNA sample, in mixtures a and b, and hybridised
# each to two HG-U95A arrays. Most are twice as concentrated in b, and nothing else differs.
# The sample sheet gives the concentrations. Calibration never looks at them.
#
# Without `layout`, the chip's layout would be downloaded from Bioconductor.

# %%
folder = ac.datasets.fetch("u95a")
adata = ac.read_cel(
    folder, layout=folder / "HG-U95Av2_probe_tab.gz", samples=folder / "sampleinfo.txt"
)
adata.obs["mixture"] = adata.obs_names.str[4]
adata

# %%
ac.tl.calibrate(adata)
ac.get.quality(adata)[["status", "flags", "present_share", "alpha", "beta", "log_m"]]

# %% [markdown]
# Look at the hook before you trust an array. It starts flat, where probes bind only what they
# should not. It climbs as PM pulls away from MM, and falls again as both fill up. Where it would
# come down is the saturation level, which ties intensities to concentrations.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ac.pl.hook(adata, 0, ax=left)
ac.pl.accuracy(adata, ax=right)
plt.show()

# %% [markdown]
# A slope near 1 means that fold changes have their true size. Single transcripts lie further from
# the line than replicates lie from each other: compare one probeset between arrays with more
# confidence than two probesets on one array.
#
# `get.expression` gives arrays × probesets, with log₂ pM in `X`.

# %%
expr = ac.get.expression(adata)
table = ac.r.limma(expr, "~ mixture")
table["spiked"] = table.index.isin(ac.get.known_concentration(adata).columns)
print(f"{table['spiked'].head(16).sum()} of the top 16 probesets are spikes")
table.head(16)

# %% [markdown]
# ## An ordinary experiment
#
# Six HG-Focus arrays compare sensitive with insensitive samples. The files are as their author
# left them, and the warnings say what was done about that. A CDF holds no probe sequences, so the
# absolute scale is rough here. `probes="hgfocusprobe"` would add them from R's library.

# %%
folder = ac.datasets.fetch("hg_focus")
adata = ac.read_cel(folder, layout=folder / "HG-Focus.zip", samples=folder / "pdata.txt")
ac.tl.calibrate(adata)
expr = ac.get.expression(adata)

# %% [markdown]
# Keep the probesets that are present on as many arrays as a group has. scanpy takes the rest as
# it is.

# %%
expr = expr[:, expr.layers["present"].sum(axis=0) >= 3].copy()
sc.pp.pca(expr, n_comps=3)
sc.pl.pca(expr, color="Sensitivity", size=400)

# %%
table = ac.r.limma(expr, "~ Sensitivity", "Sensitive - Insensitive")
table.head(10)

# %%
found = table["adj.P.Val"] < 0.05
_, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
for rows, colour, label in [(~found, "#8C8C8C", "others"), (found, "#D55E00", "FDR < 5%")]:
    ax.scatter(table["logFC"][rows], -np.log10(table["P.Value"][rows]), 6, colour, label=label)
ax.set(xlabel="log₂ fold change, sensitive over insensitive", ylabel="−log₁₀ P")
ax.set_title(f"{found.sum():,} of {len(table):,} probesets differ")
ax.legend()
plt.show()
