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

lme4_optimizer <- function(par, fn, lower, upper, control = list(), ...) {
  # A deviance has a unit of its own, in which this much is nothing.
  usual <- list(absolute_tolerance = 2e-7, catch = TRUE)
  control <- c(control, usual[setdiff(names(usual), names(control))])

  # A column's sign does not matter, so its bound only makes false minima. The
  # search passes through it, and the deviance is given the column negated.
  lower <- numbers(lower, "lower", length(par))
  columns <- long_columns(lower, upper)
  # lme4's usual start makes every effect as large as the residuals. Most are
  # smaller, and the deviance is far from quadratic out there.
  if (length(columns) > 0 && all(par == (lower == 0))) par <- 0.35 * par
  lower[vapply(columns, min, 0)] <- -Inf
  folded <- function(x) {
    for (column in columns) if (x[column[1]] < 0) x[column] <- -x[column]
    x
  }
  deviance <- function(x) fn(folded(x), ...)

  fit <- bobyqa(par, deviance, lower, upper, control)
  # lme4 reads the model from the state that the last evaluation leaves.
  deviance(fit$par)
  if (fit$status == "no_usable_value") refuse(fit$msg)
  list(par = folded(fit$par), fval = fit$fval, feval = fit$feval,
       conv = fit$ierr, message = fit$msg)
}
