# The isotherm fits over again, in R alone. On purpose, nothing here is shared with the Python side.
# `constants` is c(K of the PM, K of the MM, p, Sips's exponent).

# The free target z, from z + p * sum(theta) = x. From below, Newton's method never overshoots.
free_target <- function(x, K, p) {
  z <- x / (1 + p * sum(K))
  for (iteration in 1:200) {
    excess <- z - x
    slope <- 1
    for (k in K) {
      vacant <- 1 / (1 + k * z)
      excess <- excess + p * k * z * vacant
      slope <- slope + p * k * vacant^2
    }
    if (all(excess >= -1e-15 * x)) break
    z <- z - excess / slope
  }
  z
}

coverages <- function(x, model, constants) {
  K <- constants[1:2]
  z <- switch(model,
    none = ,
    sips = list(x, x),
    local = lapply(K, free_target, x = x, p = constants[[3]]),
    global = rep(list(free_target(x, K, constants[[3]])), 2)
  )
  lapply(1:2, function(i) {
    odds <- (K[[i]] * z[[i]])^constants[[4]]
    odds / (1 + odds)
  })
}

# c(deviance, A, B) by Fisher scoring with step halving. glm() lacks the halving and can cycle, so
# this gives it a start. It is also many times faster, which the search needs.
rough_line <- function(theta, y, tolerance = 1e-11) {
  deviance_at <- function(line) {
    ratio <- y / (line[[1]] + line[[2]] * theta)
    if (isTRUE(all(ratio > 0))) 2 * sum(ratio - 1 - log(ratio)) else Inf
  }
  weighted_line <- function(mu) {
    weight <- mu^-2 / sum(mu^-2)
    centre <- sum(weight * theta)
    slope <- sum(weight * (theta - centre) * y) / sum(weight * (theta - centre)^2)
    c(sum(weight * y) - slope * centre, slope)
  }
  line <- weighted_line(y)
  if (!is.finite(deviance <- deviance_at(line))) deviance <- deviance_at(line <- c(mean(y), 0))
  for (iteration in 1:200) {
    step <- weighted_line(line[[1]] + line[[2]] * theta) - line
    for (halving in 1:20) {
      gain <- deviance - deviance_at(line + step)
      if (gain > -tolerance) break
      step <- step / 2
    }
    if (gain <= 0) break
    line <- line + step
    deviance <- deviance - gain
    if (gain < tolerance) break
  }
  c(deviance, line)
}

# c(deviance, A, B) by glm.fit(), which is glm() without the formula.
glm_line <- function(theta, y) {
  fit <- try(silent = TRUE, suppressWarnings(stats::glm.fit(
    cbind(1, theta), y,
    start = rough_line(theta, y, tolerance = 1e-15)[-1], family = stats::Gamma("identity"),
    control = list(epsilon = 1e-13, maxit = 100)
  )))
  if (is.list(fit)) unname(c(fit$deviance, fit$coefficients)) else rep(NA_real_, 3)
}

# c(deviance, A and B of the PM, A and B of the MM)
fit_pair <- function(pair, model, constants, fit_line) {
  theta <- coverages(pair$x, model, constants)
  pm <- fit_line(theta[[1]][pair$has_pm], pair$pm)
  mm <- fit_line(theta[[2]][pair$has_mm], pair$mm)
  c(pm[[1]] + mm[[1]], pm[-1], mm[-1])
}

# c(deviance, constants). The coordinates are log10 of K[PM], K[PM] / K[MM] and p, in units of the
# top concentration. The deviance has several minima, so each p of a grid gets a descent of its own.
# For Sips's isotherm the third is log10 of the exponent instead, which stays between 1/5 and 5.
search_pair <- function(pair, model, fixed_p) {
  top <- max(pair$x)
  sips <- model == "sips"
  if (model == "none" || sips) fixed_p <- 0
  constants_at <- function(point) {
    p <- if (is.null(fixed_p)) 10^point[[3]] * top else fixed_p
    c(10^c(point[[1]], point[[1]] - point[[2]]) / top, p, if (sips) 10^point[[3]] else 1)
  }
  deviance_at <- function(point) fit_pair(pair, model, constants_at(point), rough_line)[[1]]
  grid <- as.matrix(expand.grid(c(-1, 0.5, 2, 4), c(-0.5, 0.5, 1.5)))
  grids <- list(grid)
  if (is.null(fixed_p)) grids <- lapply(c(-2, -1, -0.5, 0), function(p) cbind(grid, p))
  if (sips) grids <- lapply(c(-0.2, 0, 0.3), function(exponent) cbind(grid, exponent))
  lower <- if (sips) c(-7, -7, -log10(5)) else -7
  upper <- if (sips) c(8, 8, log10(5)) else 8
  descents <- lapply(grids, function(points) {
    start <- points[which.min(apply(points, 1, deviance_at)), ]
    stats::nlminb(start, deviance_at, lower = lower, upper = upper, control = list(rel.tol = 1e-6))
  })
  best <- constants_at(descents[[which.min(vapply(descents, `[[`, 0, "objective"))]]$par)
  c(fit_pair(pair, model, best, glm_line)[[1]], best)
}

# Each matrix has a column for each fit, and so has the result.
check_fits <- function(x, pm, mm, models, constants, search, fixed_p) {
  sapply(seq_along(models), function(i) {
    known <- !is.na(x[, i])
    has_pm <- is.finite(pm[known, i]) & pm[known, i] > 0
    has_mm <- is.finite(mm[known, i]) & mm[known, i] > 0
    pair <- list(
      x = x[known, i], has_pm = has_pm, has_mm = has_mm,
      pm = pm[known, i][has_pm], mm = mm[known, i][has_mm]
    )
    usable <- all(is.finite(constants[, i]) & constants[, i] >= 0)
    c(
      if (usable) fit_pair(pair, models[[i]], constants[, i], glm_line) else rep(NA_real_, 5),
      if (search) search_pair(pair, models[[i]], fixed_p)
    )
  })
}
