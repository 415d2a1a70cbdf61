# ---
# jupyter:
#   kernelspec:
#     display_name: R
#     language: R
#     name: ir
# ---

# %% [markdown]
# # From R
#
# Four HG-U95A arrays of Affymetrix's Latin square: two of mixture a and two of mixture b. They
# hold the same RNA, but for 16 transcripts that were spiked in at known concentrations. We go from
# `ReadAffy` to limma without leaving R, and then see how close the estimates come to the truth.
#
# This needs the R package and its Python side. From the project's folder:
# `install.packages("r_bridge", repos = NULL, type = "source"); affychem::install_affychem(".")`.

# %%
suppressPackageStartupMessages({
  library(affy)
  library(limma)
})
library(affychem)

# A notebook shows each plot. Under Rscript it goes into a file.
figure <- function(name, drawing, width = 6) {
  if (any(startsWith(commandArgs(), "--file="))) {
    png(paste0("from_r_", name, ".png"), width, 4.5, units = "in", res = 120)
    on.exit(dev.off())
  }
  invisible(drawing)
}

# %% [markdown]
# ## Calibrate
#
# `calibrate` stands where `rma` would. The probe table gives the chip's layout and its sequences,
# so no CDF package is needed. (Do not print `batch`: affy would then try to install one.)

# %%
folder <- fetch_data("u95a")
files <- list.celfiles(folder)
batch <- ReadAffy(filenames = file.path(folder, files), sampleNames = substr(files, 1, 5))
batch$wafer <- factor(substr(files, 1, 4))
batch$mixture <- factor(substr(files, 5, 5))

eset <- calibrate(batch, layout = file.path(folder, "HG-U95Av2_probe_tab.gz"))
pData(eset)[c("wafer", "mixture", "status", "alpha", "beta", "log_m", "present_share")]

# %% [markdown]
# ## Look at the hooks
#
# A hook starts flat among the absent probesets, climbs as specific binding favours the PM over the
# MM, and turns down as both saturate. Arrays of one study should have much the same hook.

# %%
figure("hooks", width = 10, {
  par(mfrow = c(1, 2))
  plot_hook(eset, "1521a")
  plot_hook(eset)
})

# %% [markdown]
# ## Differential expression
#
# `exprs(eset)` is log2 pM, and limma takes the object as it is. Only the spikes differ between the
# mixtures, so they should lead the table.

# %%
known <- t(read.delim(file.path(folder, "sampleinfo.txt"), row.names = 1, check.names = FALSE))
known <- known[rownames(known) %in% featureNames(eset), files]

fit <- eBayes(lmFit(eset, model.matrix(~mixture, pData(eset))), trend = TRUE)
top <- topTable(fit, coef = "mixtureb", number = nrow(known))
top$spiked <- rownames(top) %in% rownames(known)
top[c("logFC", "AveExpr", "adj.P.Val", "spiked")]

# %% [markdown]
# ## Against the truth
#
# The estimates are in pM, so they can be set beside the nominal concentrations. The default scale
# of this chip was derived from these spikes, so it is the slope and the scatter that are tested
# here, and not the level. Each transcript lies off the line by a factor of its own, which cancels
# in a fold change. The highest concentrations come out too low, and that does not cancel.

# %%
estimate <- assayData(eset)$concentration_pM[rownames(known), ]
spiked <- known > 0
figure("spikes", {
  plot(known[spiked], estimate[spiked],
    log = "xy", pch = 16, col = "#0072B2", axes = FALSE,
    xlab = "Nominal concentration, pM", ylab = "Estimated concentration, pM"
  )
  for (side in 1:2) axis(side, 4^(-1:5), 4^(-1:5), las = 1)
  abline(0, 1, lty = 2)
})
coef(lm(log2(estimate[spiked]) ~ log2(known[spiked])))

# %% [markdown]
# ## Isotherms
#
# With a whole series of concentrations, each probe pair gets isotherms of its own. affy ships one
# such series, for a single probeset. The fits come back as a data frame. Depletion adds a
# parameter, so the deviance can only fall: `p_value` says whether it falls by more than chance.

# %%
data(SpikeIn)
fits <- fit_isotherms(SpikeIn, concentration = as.numeric(sampleNames(SpikeIn)))
tapply(fits$deviance, fits$model, sum)
subset(fits, model == "global" & physical, c(probe, status, K_pm, K_mm, p, p_value))
