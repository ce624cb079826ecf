# A stand-in for optim.

# The controls of optim that only steer its own methods.
unused_controls <- c(
  "ndeps", "alpha", "beta", "gamma", "REPORT", "warn.1d.NelderMead", "type",
  "lmm", "factr", "pgtol", "temp", "tmax", "maxit"
)
optim_names <- c(
  parscale = "scales", trace = "iprint", reltol = "relative_tolerance"
)

bobyqa_optim <- function(par, fn, gr = NULL, ..., method = NULL, lower = -Inf,
                         upper = Inf, control = list(), hessian = FALSE) {
  fn <- match.fun(fn)
  control <- as.list(control)
  scale <- numbers(control[["fnscale"]], "control$fnscale", 1, 1)
  if (!is.finite(scale) || scale == 0) refuse("control$fnscale is ", scale)
  if (!is.null(control[["abstol"]])) {
    control$target <- control[["abstol"]] * abs(scale)
  }
  control[c("fnscale", "abstol", unused_controls)] <- NULL
  is_renamed <- names(control) %in% names(optim_names)
  names(control)[is_renamed] <- optim_names[names(control)[is_renamed]]
  control$covariance <- hessian

  objective <- function(x) sign(scale) * fn(x, ...)
  fit <- solve_problem(par, objective, lower, upper, control, NULL, NULL,
                       is_fit = FALSE)
  if (fit$status == "no_usable_value") refuse(fit$msg)
  result <- list(
    par = structure(fit$par, names = names(par)),
    value = sign(scale) * fit$fval,
    counts = c("function" = fit$feval, gradient = NA_integer_),
    convergence = if (fit$ierr <= 1) fit$ierr else 52L,
    message = fit$msg
  )
  if (hessian) {
    if (any(fit$marks %in% c("undetermined", "unreliable"))) {
      warning(fit$msg, call. = FALSE)
    }
    result$hessian <- sign(scale) * fit$hessian
  }
  result
}
