# `formula` comes from _formula.py: operators, numbers, `functions` and the names in `variables`.
design_matrix <- function(formula, variables, functions, n_arrays) {
  operators <- strsplit("list ( + - * / ^ : == != < > <= >= & |", " ")[[1]]
  allowed <- mget(c(operators, functions), envir = asNamespace("stats"), inherits = TRUE)
  scope <- list2env(c(allowed, variables), parent = emptyenv())
  parsed <- tryCatch(str2lang(formula), error = function(e) stop("R cannot parse it"))
  model <- structure(parsed, class = "formula", .Environment = scope)
  arrays <- data.frame(row.names = seq_len(n_arrays))
  frame <- stats::model.frame(model, arrays, na.action = stats::na.pass, drop.unused.levels = TRUE)
  former <- options(contrasts = c("contr.treatment", "contr.treatment"))
  on.exit(options(former))
  design <- stats::model.matrix(model, frame)
  list(matrix = design, coefficients = as.character(colnames(design)))
}

top_table <- function(x, design, contrasts, weights, trend, robust) {
  # With weights, contrasts.fit() only approximates standard errors. As coefficients they are exact.
  recast <- limma::contrastAsCoef(design, contrasts)
  # Rounding error where a column should be zero would pass for information.
  design <- apply(recast$design, 2, zapsmall, digits = 13)
  fit <- limma::lmFit(x, design, weights = weights)
  # Where gaps leave a contrast open, lmFit() drops some other column and so tests something else.
  for (row in which(rowSums(is.na(fit$coefficients)) > 0)) {
    seen <- !is.na(x[row, ])
    if (!is.null(weights)) seen <- seen & is.finite(weights[row, ]) & weights[row, ] > 0
    if (!estimable(design[seen, , drop = FALSE], recast$coef)) {
      fit$coefficients[row, recast$coef] <- fit$stdev.unscaled[row, recast$coef] <- NA
    }
  }
  moderated <- limma::eBayes(fit, trend = trend, robust = robust)
  limma::topTable(moderated, coef = recast$coef, number = Inf, sort.by = "none")
}

estimable <- function(design, columns) {
  qr(design)$rank - qr(design[, -columns, drop = FALSE])$rank == length(columns)
}
