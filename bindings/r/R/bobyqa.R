# The two functions that solve a problem.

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
  control <- c(as.list(control), covariance = TRUE)
  solve_problem(par, residuals, lower, upper, control, constraints, linear,
                is_fit = TRUE)
}
