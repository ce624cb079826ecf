# The optimizer for lme4.

lme4_optimizer <- function(par, fn, lower, upper, control = list(), ...) {
  # A deviance has a unit of its own, in which a millionth is nothing.
  usual <- list(absolute_tolerance = 1e-6, catch = TRUE)
  control <- c(control, usual[setdiff(names(usual), names(control))])
  fit <- bobyqa(par, fn, lower, upper, control, ...)
  if (fit$status == "no_usable_value") {
    fn(par, ...)
    refuse(fit$msg)
  }
  # lme4 reads the model from the state that the last evaluation leaves.
  fn(fit$par, ...)
  list(par = fit$par, fval = fit$fval, feval = fit$feval, conv = fit$ierr,
       message = fit$msg)
}
