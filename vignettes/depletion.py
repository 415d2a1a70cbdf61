# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Is my target depleted?
#
# Target that binds to an array leaves the solution. If enough of it does, the probes see less
# than was added, and Langmuir's isotherm underestimates concentrations. A spike-in series shows
# whether that happens. This one is Affymetrix's U133 Latin square; for a table of your own, use
# `ac.read_spike_table`.
#
# The last section needs R. The data are downloaded once.

# %%
import matplotlib.pyplot as plt

import affychem as ac

adata = ac.datasets.latin_square("u133")
# Burden and Binder use the transcripts with the usual eleven probe pairs.
pairs = adata.var.groupby("probeset", observed=True)["probe"].transform("size")
adata = adata[:, pairs == 11].copy()
adata

# %% [markdown]
# ## Fit three models to every pair
#
# Under *local* depletion each feature drains its own surroundings. Under *global* depletion a PM
# and its MM compete for one pool. Both add one parameter to Langmuir's isotherm: p, the probes'
# effective concentration. A fit is *physical* if its backgrounds, amplitudes and binding
# constants are all positive.

# %%
ac.tl.fit_isotherms(adata)
fits = ac.get.fits(adata)
fits.groupby("model", observed=True)[["physical", "deviance"]].sum().round(1)

# %%
ac.tl.regime(adata)
print(ac.get.regime(adata))

# %% [markdown]
# Global depletion leaves a mark that no Langmuir isotherm can copy. While the PM takes most of the
# target the MM starves, and it catches up once the PM is full, so its curve is S-shaped. Here is
# the clearest case among the fits that determine K, and its whole probeset.

# %%
shaped = fits.query("model == 'global' and status == 'ok' and inflection")
probeset, probe = shaped.sort_values("p_value")[["probeset", "probe"]].iloc[0]
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ac.pl.isotherms(adata, probeset, probe=probe, log=False, ax=left)
ac.pl.isotherms(adata, probeset, ax=right)
plt.show()

# %% [markdown]
# ## How strong would it be?
#
# There are two ways to give a chip one p, and they disagree. The median describes the pairs that
# show depletion clearly. A p that all pairs must share is pulled down by those that saturate at
# lower concentrations, which a large p cannot explain.

# %%
ac.tl.chip_p(adata)
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ac.pl.p_histogram(adata, ax=left)
ac.pl.p_profile(adata, ax=right)
plt.show()
ac.get.chip_p(adata)

# %% [markdown]
# ## Is it depletion at all?
#
# Sips's isotherm loses no target, and bends a curve with one exponent instead. The contest gives
# both the same freedom, and resamples probesets to see which gains are more than chance.

# %%
ac.tl.contest(adata)
ac.pl.contest(adata)
plt.show()
print(ac.get.contest(adata))

# %% [markdown]
# The data cannot decide, and they support no single p for the chip. This is why `ac.tl.calibrate`
# corrects for depletion only if you give it a p.
#
# ## Does the better fit predict better?
#
# Leave out one mixture, refit, and estimate its concentrations. A p for each pair is one more
# parameter to learn from 14 arrays, so a lower deviance need not give a lower error.

# %%
ac.tl.cross_validate(adata)
ac.get.prediction_errors(adata).round(3)

# %% [markdown]
# ## Ask R for a second opinion
#
# At our K and p the model is a Gamma GLM. R computes the coverages itself, and `glm` finds the
# other parameters and the deviance.

# %%
check = ac.r.check_glm(adata, model="global")
print(f"R agrees on {check['agrees'].sum()} of {len(check)} physical fits")
check[["deviance", "deviance_r", "B_pm", "B_pm_r", "agrees"]].head()
