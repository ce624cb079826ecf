library(libbobyqa)

near <- function(ours, right, tolerance = 1e-4) {
  all(abs(ours - right) < tolerance)
}
says <- function(code, cause) {
  grepl(cause, tryCatch(code, condition = conditionMessage), fixed = TRUE)
}
valley <- function(x, k = 100) k * (x[2] - x[1]^2)^2 + (1 - x[1])^2

# minqa's arguments and fields.
fit <- bobyqa(c(a = -1, b = 1), function(x, k) valley(x[c("a", "b")], k), -2,
              c(0.5, 2), list(npt = 4, rhobeg = 0.2, rhoend = 1e-8), k = 10)
stopifnot(
  near(fit$par, c(0.5, 0.25)), identical(fit$ierr, 0L), is.integer(fit$feval),
  identical(names(fit)[1:5], c("par", "fval", "feval", "ierr", "msg")),
  inherits(fit, "minqa"), startsWith(capture.output(fit)[1], "parameter"),
  bobyqa(1:2, valley, control = list(maxfun = 7))$ierr == 1,
  bobyqa(1:2, valley, control = list(method = 2009, maxfun = Inf))$fval < 1e-9,
  bobyqa(1:2, valley, control = list(method = "def", maxfun = -1))$feval == 1,
  bobyqa(1:2, valley, control = list(constraint_tolerance = 0))$fval < 1e-9,
  bobyqa(1:2, valley, control = list(absolute_precision = 1))$precision == 1,
  length(capture.output(fit <- bobyqa(1:2, valley, -9, 9, c(iprint = 1)))) > 5
)

stopifnot(
  says(bobyqa(1:2, valley, 3, 2), "lower[0] = 3 is above"),
  says(bobyqa(1:2, valley, 1:3), "lower has 3 elements"),
  says(bobyqa(c(1, NA), valley), "is NaN"),
  says(bobyqa(1:2, identity), "must return 1 numbers, and not 2"),
  says(bobyqa(1:2, function(x) "1"), "of type character"),
  says(bobyqa(1:2, valley, control = list(maxit = 9)), "unused control"),
  says(bobyqa(1:2, valley, control = list(workers = 2)), "unused control"),
  says(bobyqa(1:2, valley, control = list(method = "best")), "method must be"),
  says(bobyqa(1:2, valley, control = list(time_limit = -1)), "time_limit = -1"),
  says(bobyqa(1:2, valley, linear = list(A = 1:3)), "with 2 columns"),
  says(bobyqa(1:2, valley, constraints = sum), "must be a list of fn")
)

# Least squares agrees with nls.
curve <- function(p) BOD$demand - p[1] * (1 - exp(-p[2] * BOD$Time))
ours <- least_squares(c(a = 20, b = 1), curve)
theirs <- nls(demand ~ a * (1 - exp(-b * Time)), BOD, c(a = 20, b = 0.5))
stopifnot(
  near(ours$par, coef(theirs), 1e-3), near(vcov(ours) / vcov(theirs), 1, 0.01),
  near(ours$jacobian[, "a"], exp(-ours$par[2] * BOD$Time) - 1, 1e-3)
)

stopifnot(
  identical(coef(ours), ours$par), df.residual(ours) == 4,
  near(residuals(ours), residuals(theirs), 1e-3),
  near(coef(summary(ours)) / coef(summary(theirs)), 1, 0.01),
  identical(dimnames(coef(summary(ours))), dimnames(coef(summary(theirs)))),
  any(grepl("on 4 degrees", capture.output(summary(ours))))
)

# A line has the intervals of lm, or the normal ones with known deviations.
line <- function(p) cars$dist - p[1] - p[2] * cars$speed
theirs <- lm(dist ~ speed, cars)
start <- c("(Intercept)" = 0, speed = 0)
known <- least_squares(start, line,
                       control = list(deviations = rep(sigma(theirs), 50)))
held <- least_squares(start, line, upper = c(Inf, 3))
stopifnot(
  all.equal(confint(least_squares(start, line), "speed", 0.9),
            confint(theirs, "speed", 0.9), tolerance = 1e-5),
  near(confint(known), confint.default(theirs), 1e-3), near(known$fval, 48),
  near(residuals(known), residuals(theirs), 1e-2),
  "on a bound: speed" %in% capture.output(summary(held)),
  least_squares(start, line, control = list(loss = "huber"))$fval < 1100,
  says(least_squares(start, stop, control = list(deviations = -1)), "[0] = -1"),
  says(least_squares(start, stop, control = list(loss = "tukey")), "loss must"),
  says(bobyqa(start, stop, control = list(loss = "huber")), "needs residuals"),
  says(vcov(bobyqa(1:2, valley)), "covariance = TRUE")
)

# A likelihood has the errors of glm, by each way in.
theirs <- glm(am ~ hp + wt, binomial, mtcars, control = list(epsilon = 1e-14))
minus_log <- function(a = 0, hp = 0, wt = 0) {
  odds <- a + hp * mtcars$hp + wt * mtcars$wt
  -sum(plogis((2 * mtcars$am - 1) * odds, log.p = TRUE))
}
twice <- function(p, sign = 1) 2 * sign * minus_log(p[1], p[2], p[3])
ours <- bobyqa(double(3), twice,
               control = list(covariance = TRUE, covariance_factor = 2))
by_mle <- stats4::mle(minus_log, optim = bobyqa_optim)
upwards <- bobyqa_optim(double(3), twice, sign = -1, hessian = TRUE,
                        control = list(fnscale = -1, maxit = 5))
stopifnot(
  near(coef(summary(ours)) / coef(summary(theirs)), 1, 0.01),
  near(stats4::vcov(by_mle) / vcov(theirs), 1, 0.01),
  near(solve(-upwards$hessian / 2) / vcov(theirs), 1, 0.01),
  near(upwards$value, -deviance(theirs)), upwards$convergence == 0,
  identical(names(upwards), names(optim(1:2, valley, hessian = TRUE))),
  says(bobyqa_optim(1:2, function(x) sum(x)^2, hessian = TRUE), "not positive")
)

fit <- bobyqa(c(-3, 0), function(x) if (x[1] < -0.5 - 1e-9) stop() else sum(x),
              constraints = list(fn = function(x) sum(x^2), upper = 2),
              linear = list(A = diag(2), lower = c(-0.5, -9)))
stopifnot(near(fit$par, c(-0.5, -sqrt(1.75))), fit$violation <= 1e-6,
          near(fit$multipliers[1], 0.5 / sqrt(1.75), 1e-3))

# An error or an interrupt frees the run at once, and so its journal too.
for (leave in c(function() stop("mine"), function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
})) {
  control <- list(journal = tempfile(fileext = ".csv"))
  calls <- 0
  fragile <- function(x) {
    if ((calls <<- calls + 1) == 20) leave()
    valley(x)
  }
  left <- tryCatch(bobyqa(1:2, fragile, control = control), condition = class)
  fit <- bobyqa(1:2, fragile, control = control)
  stopifnot("condition" %in% left, identical(fit, bobyqa(1:2, valley)),
            calls == fit$feval + 2)
}

fit <- lme4_optimizer(9, function(x) if (x < 0.5) stop() else x - log(x), -9, 9,
                      list(rhobeg = 9))
stopifnot(near(fit$par, 1, 0.01), fit$conv == 0,
          says(lme4_optimizer(1, function(x) stop("broken"), 0, 2), "broken"))

wells <- function(p) (p[1]^2 - 4)^2 + p[1] + log(p[2] / 30)^2 + (p[3] - 2)^2
fit <- bobyqa(c(a = 1, b = 1, c = 5), wells, c(-5, 1, 0), c(5, 1e6, 9), list(
  search = "global", maxfun = 600, log_scale = c(FALSE, TRUE, FALSE),
  integrality = c(FALSE, TRUE, FALSE), values = list(c = c(1, 2.2, 5))
))
stopifnot(near(fit$minima$par[, "a"], c(-2.03, 1.97), 0.01),
          fit$minima$fval[1] == fit$fval, fit$par[2:3] == c(30, 2.2),
          says(bobyqa(1, sum, control = list(values = 1:3)), "must be a list"))

# minqa leaves its radii as NA.
stopifnot(bobyqa(1:2, valley, control = list(rhobeg = NA))$fval < 1e-8)

# The end of the time is not caught as a failed evaluation.
calls <- 0
endless <- function(x) {
  calls <<- calls + 1
  if (calls == 3) setTimeLimit(elapsed = 0.05, transient = TRUE)
  while (calls == 3) sqrt(2)
  valley(x)
}
stopifnot(says(bobyqa(1:2, endless, control = list(catch = TRUE)), "time"),
          calls == 3)
