# The optimizer for lme4.

# lme4's parameters are the columns of triangular factors, each of which starts
# with an entry that is bounded by zero. This gives those with further entries.
long_columns <- function(lower, upper) {
  starts <- which(lower == 0)
  sizes <- diff(c(starts, max(starts, 0) + 1))
  is_long <- sizes > 1
  is_triangular <- all(upper == Inf) && all(lower %in% c(0, -Inf)) &&
    all(c(sizes[-1], 0)[is_long] == sizes[is_long] - 1)
  if (is_triangular) Map(seq, starts[is_long], length.out = sizes[is_long])
}

# lme4 2 gives NaN on the bounds of a correlation, and ever after. This far
# inside, it still calls the fit singular, and does not try the bound itself.
correlation_margin <- 3e-5

# The deviance is level where a variance is zero, so a search ends only near
# that. Each small one is set to zero if the deviance then hardly rises.
on_zero <- function(fit, deviance, candidates) {
  least <- fit$fval
  for (i in candidates[order(abs(fit$par[candidates]))]) {
    if (fit$par[i] == 0 || abs(fit$par[i]) > 0.02) next
    x <- replace(fit$par, i, 0)
    value <- tryCatch(deviance(x), error = function(error) NaN)
    fit$feval <- fit$feval + 1L
    if (isTRUE(value <= least + 1e-5)) fit[c("par", "fval")] <- list(x, value)
  }
  fit
}

lme4_optimizer <- function(par, fn, lower, upper, control = list(), ...) {
  lower <- numbers(lower, "lower", length(par))
  upper <- numbers(upper, "upper", length(par))
  columns <- long_columns(lower, upper)
  variances <- which(lower == 0)

  # A deviance has a unit of its own. lme4's test of the gradient asks for more
  # digits in fixed effects, whose predictors may be far from centred.
  has_fixed_effects <- any(lower[setdiff(seq_along(par), unlist(columns))] < -1)
  usual <- list(absolute_tolerance = if (has_fixed_effects) 1e-9 else 2e-7,
                catch = TRUE)
  control <- c(control, usual[setdiff(names(usual), names(control))])

  # lme4's usual start makes every effect as large as the residuals. Most are
  # smaller, and the deviance is far from quadratic out there.
  if (length(columns) > 0 && all(par == (lower == 0))) par <- 0.35 * par
  margins <- correlation_margin * (lower < 0 & lower >= -1 & upper == 1)
  # A column's sign does not matter, so its bound only makes false minima. The
  # search passes through it, and the deviance is given the column negated.
  lower[vapply(columns, min, 0)] <- -Inf
  folded <- function(x) {
    for (column in columns) if (x[column[1]] < 0) x[column] <- -x[column]
    x
  }
  deviance <- function(x) fn(folded(x), ...)

  fit <- bobyqa(par, deviance, lower + margins, upper - margins, control)
  if (fit$status == "no_usable_value") refuse(fit$msg)
  fit <- on_zero(fit, deviance, variances)
  # lme4 reads the model from the state that the last evaluation leaves.
  deviance(fit$par)
  list(par = folded(fit$par), fval = fit$fval, feval = fit$feval,
       conv = fit$ierr, message = fit$msg)
}
