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
