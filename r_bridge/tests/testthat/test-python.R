test_that("numbers cross unchanged, in pieces", {
  skip_without_python()
  for (numbers in list(c(pi, NA, -Inf, 1e-300, 5), c(1L, NA, -7L), double())) {
    there <- reticulate::r_to_py(to_python(list(numbers), piece = 2))
    expect_identical(from_python(reticulate::py_to_r(there)), list(numbers))
  }
})

test_that("rpy2 is not loaded", {
  study()
  expect_false(reticulate::py_eval("'rpy2' in __import__('sys').modules"))
})

test_that("each reticulate gets a Python that it can start", {
  versions <- c("1.28", "1.33.0", "1.39.0", "1.40.0")
  expect_identical(vapply(versions, newest_python, 0, USE.NAMES = FALSE), c(11, 12, 12, Inf))
})

test_that("the set-up helper says what it lacks", {
  expect_error(install_affychem(), "Give `source`")
  folder <- tempfile()
  expect_error(install_affychem(".", tempfile(), folder), "no suitable Python")
  expect_false(dir.exists(folder))
})
