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
  fit <- limma::lmFit(x, recast$design, weights = weights)
  moderated <- limma::eBayes(fit, trend = trend, robust = robust)
  limma::topTable(moderated, coef = recast$coef, number = Inf, sort.by = "none")
}
