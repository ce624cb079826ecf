# The loop of ask, evaluate and tell.

statuses <- function() .Call(C_statuses)

# The codes of minqa where it has one, and otherwise 6.
minqa_codes <- c(
  converged = 0L, target_reached = 0L, max_evaluations = 1L, rounding_limit = 5L
)

outcome <- function(handle, problem, minima = 0) {
  n <- length(problem$start)
  m <- sum(problem[["residuals"]])
  k <- length(problem$constraint_lower) + length(problem$linear_lower)
  has_errors <- m > 0 || isTRUE(problem$options[["covariance"]] != 0)
  raw <- .Call(C_result, handle, list(
    par = problem$start, numbers = double(10), message = "",
    residuals = double(m), jacobian = double(m * n),
    covariance = double(has_errors * n * n), marks = integer(has_errors * n),
    hessian = double((has_errors && m == 0) * n * n),
    constraints = double(k), multipliers = double(k),
    minima_x = double(minima * n), minima_f = double(minima)
  ))
  found <- raw$numbers[10]
  if (found > minima) return(outcome(handle, problem, found))
  status <- names(which(statuses() == raw$numbers[1]))
  result <- list(
    par = raw$par, fval = raw$numbers[2], feval = as.integer(raw$numbers[3]),
    ierr = if (status %in% names(minqa_codes)) minqa_codes[[status]] else 6L,
    msg = raw$message, status = status,
    failures = as.integer(raw$numbers[4]), noise = raw$numbers[6],
    tolerance = raw$numbers[7], precision = raw$numbers[8]
  )
  if (m > 0) {
    result$residuals <- raw$residuals
    result$jacobian <- matrix(raw$jacobian, m, n, byrow = TRUE)
    result$df.residual <- as.integer(raw$numbers[9])
    # Only errors that rest on the scatter follow Student's distribution.
    result$known_deviations <- !is.null(problem$options[["deviations"]])
  }
  if (has_errors) {
    result$covariance <- matrix(raw$covariance, n, n)
    result$marks <- names(.Call(C_marks))[raw$marks + 1]
    if (m == 0) result$hessian <- matrix(raw$hessian, n, n)
  }
  if (k > 0) {
    result$violation <- raw$numbers[5]
    result[c("constraints", "multipliers")] <-
      raw[c("constraints", "multipliers")]
  }
  if (isTRUE(pmatch(problem$options[["search"]], "global") == 1)) {
    points <- matrix(raw$minima_x, minima, n, byrow = TRUE)
    result$minima <- list(par = points, fval = raw$minima_f)
  }
  structure(result, class = c("libbobyqa", "bobyqa", "minqa"))
}

# Calls `work` with a new run, and frees that however `work` ends.
with_run <- function(problem, work, is_trial = FALSE) {
  handle <- .Call(C_create, problem, is_trial)
  on.exit(.Call(C_destroy, handle))
  state <- outcome(handle, problem)
  if (statuses()[[state$status]] < 0 && state$feval == 0) refuse(state$msg)
  work(handle)
}

# Whether an error is the one by which `setTimeLimit` ends a computation.
is_time_limit <- function(error) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed",
                               "session CPU"), "time limit")
  conditionMessage(error) %in% gettext(limits, domain = "R")
}

# The objective or the residuals, and then the constraints. Or else an error
# that has been caught.
evaluator <- function(functions, labels, catch) {
  evaluate <- function(x) {
    names(x) <- labels
    lapply(functions, function(one) one(x))
  }
  if (!isTRUE(catch != 0)) return(evaluate)
  function(x) {
    parts <- tryCatch(evaluate(x), error = identity)
    if (inherits(parts, "error") && is_time_limit(parts)) stop(parts)
    parts
  }
}

flattened <- function(parts, sizes) {
  values <- if (inherits(parts, "error")) NA else unlist(parts, TRUE, FALSE)
  if (anyNA(values)) return(rep(NaN, sum(sizes)))
  if (!is.numeric(values) || any(lengths(parts) != sizes)) {
    refuse(
      "the functions must return ", toString(sizes), " numbers, and not ",
      toString(lengths(parts)), " of type ", typeof(values)
    )
  }
  as.double(values)
}

# Only an evaluation shows how many values there are. It is the one that the
# run will begin with.
first_evaluation <- function(problem, evaluate) {
  problem$residuals <- problem$residuals *
    max(1, length(problem$options[["deviations"]]))
  x <- with_run(problem, function(handle) .Call(C_first_point, handle), TRUE)
  parts <- evaluate(x)
  if (inherits(parts, "error") || any(lengths(parts) == 0)) {
    refuse("the first evaluation must give values, which can then be counted",
           about_error(parts))
  }
  list(x = x, parts = parts)
}

about_error <- function(caught) {
  if (inherits(caught, "error")) {
    paste("; the last error was:", conditionMessage(caught))
  }
}

# That of C's BOBYQA_PENDING. R can take an interrupt while a replay has paused.
paused <- -7

# Gives the last error that was caught.
drive <- function(handle, problem, evaluate, first, sizes) {
  least <- Inf
  caught <- NULL
  repeat {
    request <- .Call(C_ask, handle)
    if (request[1] == paused) next
    if (request[1] <= 0) return(caught)
    x <- request[-1]
    parts <- if (identical(x, first$x)) first$parts else evaluate(x)
    first <- NULL
    if (inherits(parts, "error")) caught <- parts
    .Call(C_tell, handle, request[1], flattened(parts, sizes))
    if (isTRUE(problem$iprint > 0)) {
      state <- outcome(handle, problem)
      if (isTRUE(state$fval != least)) {
        least <- state$fval
        cat(sprintf("%6d: %.10g:", state$feval, least), state$par, "\n")
      }
    }
  }
}

solve_problem <- function(par, fn, lower, upper, control, constraints, linear,
                          is_fit) {
  n <- length(par)
  problem <- c(
    list(
      start = numbers(unlist(par), "par", n), residuals = is_fit + 0,
      lower = numbers(lower, "lower", n, -Inf),
      upper = numbers(upper, "upper", n, Inf)
    ),
    settings(control, n, names(par)), linear_rows(linear, n)
  )
  if (!is.null(constraints)) check_parts(constraints, "constraints", "fn")
  evaluate <- evaluator(c(fn, constraints$fn), names(par), problem$catch)
  first <- if (is_fit || !is.null(constraints)) {
    first_evaluation(problem, evaluate)
  }
  sizes <- c(if (is_fit) length(first$parts[[1]]) else 1,
             lengths(first$parts)[-1])
  problem$residuals <- if (is_fit) as.double(sizes[1]) else 0
  if (!is.null(constraints)) problem <- c(problem, sides(constraints, sizes[2]))
  with_run(problem, function(handle) {
    caught <- drive(handle, problem, evaluate, first, sizes)
    result <- outcome(handle, problem)
    result$msg <- paste0(result$msg, about_error(caught))
    if (result$status == "journal_error") refuse(result$msg)
    with_labels(result, names(par))
  })
}

with_labels <- function(result, labels) {
  if (!is.null(result$minima)) colnames(result$minima$par) <- labels
  if (is.null(result$covariance)) return(result)
  names(result$par) <- names(result$marks) <- labels
  if (!is.null(result$jacobian)) colnames(result$jacobian) <- labels
  for (name in intersect(c("covariance", "hessian"), names(result))) {
    dimnames(result[[name]]) <- list(labels, labels)
  }
  result
}
