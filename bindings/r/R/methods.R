# What can be asked of a result.

print.libbobyqa <- function(x, digits = getOption("digits"), ...) {
  cat("parameter estimates:", toString(signif(x$par, digits)), "\n")
  if (!is.null(x$covariance)) {
    notes <- ifelse(x$marks == "determined", "", paste0(" (", x$marks, ")"))
    errors <- paste0(signif(standard_errors(x), 3), notes)
    cat("standard errors:", toString(errors), "\n")
  }
  cat("objective:", format(x$fval, digits = digits), "\n")
  cat("number of function evaluations:", x$feval, "\n")
  cat(x$msg, "\n")
  invisible(x)
}

coef.libbobyqa <- function(object, ...) object$par

residuals.libbobyqa <- function(object, ...) {
  if (is.null(object$residuals)) refuse("only least_squares has residuals")
  object$residuals
}

vcov.libbobyqa <- function(object, ...) {
  if (is.null(object$covariance)) {
    refuse("there is no covariance: set control = list(covariance = TRUE)")
  }
  object$covariance
}

standard_errors <- function(object) sqrt(diag(vcov(object)))

# Those of Student's distribution, which with Inf is the normal one.
freedom <- function(object) {
  if (isFALSE(object$known_deviations)) object$df.residual else Inf
}

confint.libbobyqa <- function(object, parm, level = 0.95, ...) {
  if (!isTRUE(level > 0 & level < 1)) refuse("level must be between 0 and 1")
  if (any(object$marks == "unreliable")) {
    warning("some of the errors are not reliable", call. = FALSE)
  }
  tails <- c(1 - level, 1 + level) / 2
  multiples <- qt(tails, max(freedom(object), 1))
  limits <- object$par + outer(standard_errors(object), multiples)
  percents <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(limits) <- list(names(object$par), paste(percents, "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

summary.libbobyqa <- function(object, ...) {
  table <- cbind(Estimate = object$par)
  if (!is.null(object$covariance)) {
    errors <- standard_errors(object)
    ratios <- object$par / ifelse(errors > 0, errors, NA)
    chances <- 2 * pt(-abs(ratios), max(freedom(object), 1))
    table <- cbind(table, errors, ratios, chances)
    letter <- if (is.finite(freedom(object))) "t" else "z"
    colnames(table)[-1] <-
      c("Std. Error", sprintf(c("%s value", "Pr(>|%s|)"), letter))
    object$correlation <- object$covariance / outer(errors, errors)
  }
  object$coefficients <- table
  structure(unclass(object), class = "summary.libbobyqa")
}

print.summary.libbobyqa <- function(x, digits = max(3, getOption("digits") - 3),
                                    ...) {
  cat("Parameters:\n")
  if (is.null(x$covariance)) {
    print(x$coefficients, digits = digits)
  } else {
    printCoefmat(x$coefficients, digits = digits, ...)
  }
  labels <- if (is.null(names(x$par))) seq_along(x$par) else names(x$par)
  for (mark in setdiff(x$marks, "determined")) {
    cat(sub("_", " a ", mark), ": ", toString(labels[x$marks == mark]), "\n",
        sep = "")
  }
  cat("\nObjective:", format(x$fval, digits = digits))
  if (!is.null(x$df.residual)) cat(" on", x$df.residual, "degrees of freedom")
  cat("\nAfter", x$feval, "evaluations", x$msg, "\n")
  invisible(x)
}
