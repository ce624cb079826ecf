# The optimizer for lme4.
#
# Its parameters for a covariance matrix are the columns of a triangular factor.
# Those are a poor choice for a search: the diagonal's bounds make false minima,
# and a small entry there makes a long curved valley of the columns after it. So
# the search is in the matrix's symmetric square root, which has neither.

# The places of each factor with several columns. A column starts with an entry
# that is bounded by zero, and is one shorter than the one before.
factors_among <- function(lower, upper) {
  kinds <- ifelse(upper < Inf | !lower %in% c(0, -Inf), "?",
                  ifelse(lower == 0, "d", "o"))
  text <- paste(kinds, collapse = "")
  factors <- list()
  for (first in which(kinds == "d")) {
    size <- attr(regexpr("^do*", substring(text, first)), "match.length")
    shape <- paste0("d", strrep("o", size:1 - 1), collapse = "")
    if (size > 1 && !first %in% unlist(factors) &&
          startsWith(substring(text, first), shape)) {
      factors <- c(factors, list(seq(first, length.out = nchar(shape))))
    }
  }
  factors
}

# A lower triangular matrix from its columns, and back.
unpacked <- function(entries) {
  triangle <- diag(0, floor(sqrt(2 * length(entries))))
  replace(triangle, lower.tri(triangle, TRUE), entries)
}
packed <- function(square) square[lower.tri(square, TRUE)]

symmetric <- function(entries) {
  triangle <- unpacked(entries)
  triangle + t(triangle) - diag(diag(triangle))
}

root_of_factor <- function(entries) {
  parts <- svd(unpacked(entries))
  packed(parts$u %*% (parts$d * t(parts$u)))
}

# The root S has S'S = R'R, for the R of its QR decomposition.
factor_of_root <- function(entries) {
  r <- qr.R(qr(symmetric(entries), tol = 0))
  r[abs(r) < 1e-14 * max(abs(r))] <- 0
  packed(t(r * ifelse(diag(r) < 0, -1, 1)))
}

# The same root without its k least eigenvalues, or NULL unless they are small.
without_least <- function(entries, k) {
  parts <- eigen(symmetric(entries), symmetric = TRUE)
  dropped <- order(abs(parts$values))[seq_len(k)]
  if (max(abs(parts$values[dropped])) < small_deviation) {
    kept <- replace(parts$values, dropped, 0)
    packed(parts$vectors %*% (kept * t(parts$vectors)))
  }
}

# In units of the residuals' deviation.
small_deviation <- 0.02

# lme4 2 gives NaN on the bounds of a correlation, and ever after. This far
# inside, it still calls the fit singular, and does not try the bound itself.
correlation_margin <- 3e-5

value_or_nan <- function(deviance, x) {
  tryCatch(deviance(x), error = function(error) {
    if (is_time_limit(error)) stop(error) else NaN
  })
}

# Drops a root's small eigenvalues one by one, while the result is accepted.
lower_rank <- function(entries, accepts) {
  for (k in seq_len(nrow(unpacked(entries)))) {
    entries <- without_least(entries, k)
    if (is.null(entries) || !accepts(entries)) break
  }
}

# The deviance is level where a variance is zero, so a search ends only near
# that. Each small one is set to zero if the deviance then hardly rises.
on_zero <- function(fit, deviance, factors, variances) {
  limit <- fit$fval + 1e-5
  attempt <- function(places, entries) {
    x <- replace(fit$par, places, entries)
    value <- value_or_nan(deviance, x)
    fit$feval <<- fit$feval + 1L
    is_kept <- isTRUE(value <= limit)
    if (is_kept) fit[c("par", "fval")] <<- list(x, value)
    is_kept
  }
  is_small <- fit$par > 0 & fit$par < small_deviation
  for (i in intersect(variances, which(is_small))) attempt(i, 0)
  for (places in factors) {
    lower_rank(fit$par[places], function(entries) attempt(places, entries))
  }
  fit
}

lme4_optimizer <- function(par, fn, lower, upper, control = list(), ...) {
  lower <- numbers(lower, "lower", length(par))
  upper <- numbers(upper, "upper", length(par))
  factors <- factors_among(lower, upper)
  converted <- function(x, convert) {
    for (places in factors) x[places] <- convert(x[places])
    x
  }
  is_single <- !seq_along(par) %in% unlist(factors)

  # A deviance has a unit of its own. lme4's test of the gradient asks for more
  # digits in fixed effects, whose predictors may be far from centred.
  has_fixed_effects <- any(lower[is_single] < -1)
  usual <- list(absolute_tolerance = if (has_fixed_effects) 1e-9 else 1e-6,
                catch = TRUE)
  control <- c(control, usual[setdiff(names(usual), names(control))])

  # lme4's usual start makes every effect as large as the residuals. Most are
  # smaller, and the deviance is far from quadratic out there.
  if (length(factors) > 0 && all(par == (lower == 0))) par <- 0.35 * par
  margins <- correlation_margin * (lower < 0 & lower >= -1 & upper == 1)
  deviance <- function(x) fn(converted(x, factor_of_root), ...)

  fit <- bobyqa(converted(par, root_of_factor), deviance,
                ifelse(is_single, lower + margins, -Inf), upper - margins,
                control)
  if (fit$status == "no_usable_value") refuse(fit$msg)
  fit <- on_zero(fit, deviance, factors, which(is_single & lower == 0))
  # lme4 reads the model from the state that the last evaluation leaves.
  deviance(fit$par)
  list(par = converted(fit$par, factor_of_root), fval = fit$fval,
       feval = fit$feval, conv = fit$ierr, message = fit$msg)
}
