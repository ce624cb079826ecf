# What the package exports.

bobyqa <- function(par, fn, lower = -Inf, upper = Inf, control = list(), ...,
                   constraints = NULL, linear = NULL) {
  fn <- match.fun(fn)
  objective <- function(x) fn(x, ...)
  solve_problem(par, objective, lower, upper, control, constraints, linear,
                is_fit = FALSE)
}

least_squares <- function(par, fn, lower = -Inf, upper = Inf, control = list(),
                          ..., constraints = NULL, linear = NULL) {
  fn <- match.fun(fn)
  residuals <- function(x) fn(x, ...)
  fit <- solve_problem(par, residuals, lower, upper, control, constraints,
                       linear, is_fit = TRUE)
  names(fit$par) <- colnames(fit$jacobian) <- names(par)
  dimnames(fit$covariance) <- list(names(par), names(par))
  fit
}

print.libbobyqa <- function(x, digits = getOption("digits"), ...) {
  cat("parameter estimates:", toString(signif(x$par, digits)), "\n")
  if (!is.null(x$covariance)) {
    cat("standard errors:", toString(signif(sqrt(diag(x$covariance)), 3)), "\n")
  }
  cat("objective:", format(x$fval, digits = digits), "\n")
  cat("number of function evaluations:", x$feval, "\n")
  cat(x$msg, "\n")
  invisible(x)
}

vcov.libbobyqa <- function(object, ...) {
  if (is.null(object$covariance)) refuse("only least_squares has a covariance")
  object$covariance
}
