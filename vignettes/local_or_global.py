# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Local or global?
#
# Depletion is *local* if each feature drains only its own surroundings, and *global* if the
# features that bind a target share one pool of it. The two need different corrections, and they
# bend the hook, Δ = log PM − log MM against Σ = their mean, in different ways.
#
# The arrays are downloaded once. The length series is simulated.

# %%
import matplotlib.pyplot as plt

import affychem as ac

# %% [markdown]
# ## What theory expects
#
# As the concentration rises, a pair travels along its hook. Global depletion only delays it: the
# dots, all at 100 pM, slide back along one curve. Local depletion flattens the curve and skews it.

# %%
_, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained", sharey=True)
for model, ax in zip(["local", "global"], axes, strict=True):
    ac.pl.concentration_hooks(model=model, ax=ax)
plt.show()

# %% [markdown]
# ## A probe-length series, simulated
#
# Longer probes bind more strongly. At a concentration below p even the longest cannot fill up,
# because the target runs out first. Suzuki et al. measured such a series. We lack their
# intensities, so this one is simulated from the parameters that Burden and Binder fitted to them,
# with 5% noise. `ac.read_length_series` reads a table of your own.

# %%
series = ac.datasets.simulate_length_series(model="local", p=2.26)
ac.tl.fit_length_series(series)
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ac.pl.length_series(series, ax=left)
ac.pl.length_hooks(series, ax=right)
plt.show()
ac.get.length_fits(series, model="local")[["estimate", "lower", "upper"]].round(3)

# %%
ac.tl.regime(series)
print(ac.get.regime(series))

# %% [markdown]
# ## A real array
#
# An ordinary array has no series, but its thousands of probesets trace a hook. Its asymmetry is
# compared with that of hooks simulated under each model. That can show local depletion or rule it
# out. It cannot tell global depletion from none, since both give the same curve.

# %%
folder = ac.datasets.fetch("u133a")
array = ac.read_cel(
    folder,
    layout=folder / "hgu133ahsentrezgcdf.rda",
    probes=folder / "hgu133ahsentrezgprobe.rda",
)
ac.tl.calibrate(array)
ac.pl.hook(array)
plt.show()
ac.tl.regime(array)
print(ac.get.regime(array))

# %% [markdown]
# One array cannot decide. Known concentrations tell the two kinds apart where the hook cannot, and
# `depletion.py` goes on with the spike-ins of this same experiment.
