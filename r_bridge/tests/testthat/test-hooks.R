test_that("hooks follow a subset of the arrays", {
  eset <- study()$eset
  table <- hooks(eset[1:5, c(3, 1)])
  expect_named(table, c("array", "curve", "sigma", "delta", "count"))
  expect_identical(levels(table$array), colnames(eset)[c(3, 1)])
  expect_setequal(as.character(table$curve), c("raw", "corrected", "fitted"))
})

test_that("the plot spans the curves that it draws", {
  eset <- study()$eset
  withr::local_pdf(NULL)
  one <- plot_hook(eset, 2, xaxs = "i", main = "Mine")
  expect_setequal(as.character(one$array), colnames(eset)[[2]])
  expect_equal(graphics::par("usr")[1:2], range(one$sigma))
  all <- plot_hook(eset)
  expect_setequal(as.character(all$array), colnames(eset))
  expect_setequal(as.character(all$curve), "corrected")
  expect_true(is_simulated(eset))
})

test_that("an array keeps its hook when it is renamed", {
  eset <- study()$eset
  first <- hooks(eset[, 1])$delta
  Biobase::sampleNames(eset) <- c(colnames(eset)[2:1], "c", "d")
  expect_identical(hooks(eset[, 1])$delta, first)
  withr::local_pdf(NULL)
  expect_setequal(as.character(plot_hook(eset, factor("d"), type = "l")$array), "d")
})

test_that("without MM probes there are concentrations, but no hook", {
  eset <- calibrate(study()$files, study()$probes, use_mm = FALSE)
  expect_gt(cor(Biobase::exprs(eset)[, 1], Biobase::exprs(study()$eset)[, 1]), 0.8)
  expect_error(plot_hook(eset), "needs MM probes", class = "affychem_error")
})

test_that("mistakes are explained", {
  expect_error(hooks(Biobase::ExpressionSet(matrix(1))), "result of calibrate")
  expect_error(plot_hook(study()$eset, "other"), "names or positions among")
  expect_error(plot_hook(study()$eset, 9), "names or positions among")
})
