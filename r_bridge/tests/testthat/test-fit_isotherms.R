langmuir <- function() {
  table <- expand.grid(concentration_pM = c(0, 2^(0:10)), probe = 1:2, probeset = awkward[1:2])
  table$array <- paste("mix", table$concentration_pM)
  table$pm <- 100 + 9000 * table$concentration_pM / (table$concentration_pM + 100)
  table$mm <- 80 + 7000 * table$concentration_pM / (table$concentration_pM + 500)
  table
}

test_that("exact Langmuir curves give back their constants", {
  skip_without_python()
  fits <- fit_isotherms(langmuir(), models = "none")
  expect_identical(class(fits), "data.frame")
  expect_identical(fits$probeset, rep(awkward[1:2], each = 2))
  expected <- c(A_pm = 100, B_pm = 9000, K_pm = 0.01, A_mm = 80, B_mm = 7000, K_mm = 0.002)
  for (name in names(expected)) {
    expect_equal(fits[[name]], rep(expected[[name]], 4), tolerance = 1e-4)
  }
  expect_identical(fits$p_value, rep(NA_real_, 4))
})

test_that("Sips's isotherm gives back its exponent", {
  skip_without_python()
  table <- langmuir()
  table$concentration_pM <- table$concentration_pM^(1 / 0.8)
  fits <- fit_isotherms(table, models = c("none", "sips"))
  expect_equal(fits$exponent[fits$model == "sips"], rep(0.8, 4), tolerance = 1e-4)
})

test_that("a mistake in a data frame is placed", {
  skip_without_python()
  table <- langmuir()
  table$pm[[3]] <- "bright"
  expect_error(fit_isotherms(table), "In the data frame.*row 4.*bright", class = "affychem_error")
  expect_error(fit_isotherms(table, concentration = 1), "its own concentrations")
  expect_error(fit_isotherms(table, models = c("none", "globl")), "`models` must be")
  expect_error(fit_isotherms(as.matrix(table)), "not an object of class matrix")
})

test_that("glm agrees with the fit of a ProbeSet", {
  skip_without_python()
  skip_if_not_installed("affy")
  utils::data("SpikeIn", package = "affy", envir = environment())
  expect_warning(fits <- fit_isotherms(SpikeIn, models = "none"), "taken as concentrations")
  fit <- fits[fits$status == "ok", ][1, ]
  x <- as.numeric(colnames(SpikeIn@pm))
  theta <- fit$K_pm * x / (1 + fit$K_pm * x)
  by_glm <- glm(SpikeIn@pm[fit$probe, ] ~ theta, family = Gamma("identity"), epsilon = 1e-12)
  expect_equal(unname(coef(by_glm)), c(fit$A_pm, fit$B_pm), tolerance = 1e-4)
})

test_that("an AffyBatch and its files give the same fits", {
  skip_without_python()
  folder <- simulate_cel_files(n_arrays = 6, n_probesets = 100)
  probes <- file.path(folder, "probes.tsv")
  batch <- read_affy(celfile.path = folder)
  known <- matrix(2^(1:6), dimnames = list(Biobase::sampleNames(batch), "AFFX-BioB-5_at (pM)"))
  fits <- fit_isotherms(batch, known, probes, models = "none")
  expect_identical(fits$probeset, rep("AFFX-BioB-5_at", 11))
  expect_identical(fits, fit_isotherms(folder, known, probes, models = "none"))
  expect_error(fit_isotherms(batch), "Give `concentration`")
})
