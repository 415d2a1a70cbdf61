# Writes made-up inputs, and limma's answers to them, for test_compare.py. Run it in this folder.
library(limma)
set.seed(1)
n <- 60
samples <- data.frame(
  group = rep(c("a", "b", "c"), each = 4), time = c("early", "late"),
  patient = rep(1:6, each = 2), dose = round(runif(12, 1, 9), 1), row.names = paste0("array", 1:12)
)
level <- runif(n, 2, 9)
spread <- sqrt(6 / rchisq(n, 6)) * 2 / level * c(12, rep(1, n - 1))
noise <- matrix(rnorm(12 * n), n) + matrix(rnorm(6 * n), n)[, samples$patient]
x <- round(level + spread * noise + outer(1:n %in% 2:7, samples$group == "b") * 3, 2)
se <- matrix(round(runif(12 * n, 0.3, 1), 1), n)
dimnames(x) <- dimnames(se) <- list(paste0(1:n, "_at"), rownames(samples))
gaps <- replace(x, seq(5, length(x), 13), NA)

test <- function(formula, coef, values = x, weights = NULL, block = NULL, trend = TRUE, ...) {
  design <- model.matrix(formula, samples)
  rho <- if (length(block)) duplicateCorrelation(values, design, block = block, weights = weights)
  fit <- lmFit(values, design, weights = weights, block = block, correlation = rho$consensus)
  table <- topTable(eBayes(fit, trend = trend, ...), coef, Inf, sort.by = "none")
  kept <- c("logFC", "t", "F", "P.Value", "adj.P.Val", "B")
  table[setdiff(kept, names(table))] <- NA
  cbind(probeset = rownames(x), signif(table[kept], 6))
}
answers <- list(
  groups = test(~group, "groupb"),
  no_trend = test(~group, "groupb", trend = FALSE),
  f = test(~group, 2:3),
  interaction = test(~ group * time, "groupb:timelate", weights = se^-2),
  covariate = test(~ group + log2(dose), "log2(dose)"),
  gaps = test(~ group + time, "groupb", gaps),
  robust = test(~group, "groupb", robust = TRUE),
  block = test(~ group + time, "groupb", block = samples$patient),
  weighted_block = test(~ group + time, "timelate", weights = se^-2, block = samples$patient)
)
answers <- cbind(case = rep(names(answers), each = n), do.call(rbind, answers))
write.csv(answers, "answers.csv", row.names = FALSE, quote = FALSE, na = "")
write.csv(samples, "samples.csv", quote = FALSE)
write.csv(x, "values.csv", quote = FALSE)
write.csv(se, "errors.csv", quote = FALSE)
