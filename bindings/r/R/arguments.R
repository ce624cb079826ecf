# Turns the caller's arguments into what the C interface takes.

# The names of minqa, and the options that they stand for.
aliases <- c(
  npt = "interpolation_points", rhobeg = "initial_radius",
  rhoend = "final_radius", maxfun = "max_evaluations"
)
ignored_options <- c("obstop", "force.start")
forms <- c("number", "per_variable", "word", "path", "per_residual")

# The form of each of the library's options that R offers. R evaluates one point
# at a time, and prints by `iprint`.
library_options <- function() {
  places <- .Call(C_options)
  offered <- setdiff(names(places), c("workers", "asynchronous", "verbose"))
  structure(forms[places[offered]], names = offered)
}

refuse <- function(...) stop(..., call. = FALSE)

# One number stands for all.
numbers <- function(values, name, count, none = NULL) {
  if (is.null(values)) values <- none
  if (!is.numeric(values)) refuse(name, " must be numeric")
  if (!length(values) %in% c(1, count)) {
    refuse(name, " has ", length(values), " elements, and not ", count)
  }
  rep_len(as.double(values), count)
}

option <- function(name, value, form, n) {
  if (is.logical(value)) value <- value + 0
  if (form == "per_variable") return(numbers(value, name, n))
  if (form == "per_residual") return(numbers(value, name, length(value)))
  if (length(value) != 1 || is.na(value)) {
    refuse("control$", name, " must be one value")
  }
  switch(form,
    path = path.expand(value),
    word = as.character(value),
    numbers(value, name, 1)
  )
}

# For each variable that has a list, an option with its place and its values.
value_lists <- function(values, n, labels) {
  if (is.null(values)) return(list())
  by_name <- !is.null(names(values))
  places <- if (by_name) match(names(values), labels) else seq_along(values)
  if (!is.list(values) || anyNA(places) || !by_name && length(values) != n) {
    refuse("control$values must be a list, by the names of par or as long")
  }
  is_given <- !vapply(values, is.null, TRUE)
  with_place <- function(i, one) c(i - 1, numbers(one, "values", length(one)))
  lists <- Map(with_place, places[is_given], values[is_given])
  structure(lists, names = rep("values", length(lists)))
}

# R's own options, and the library's as `options`.
settings <- function(control, n, labels) {
  control <- Filter(Negate(is.null), as.list(control))
  # For minqa, NA stands for the default.
  is_left <- function(value) length(value) == 1 && is.na(value)
  control[intersect(names(Filter(is_left, control)), names(aliases))] <- NULL
  lists <- value_lists(control[["values"]], n, labels)
  control[["values"]] <- NULL
  given <- names(control)
  if (length(control) > 0 && (is.null(given) || any(given == ""))) {
    refuse("every element of control needs a name")
  }
  given <- ifelse(given %in% names(aliases), aliases[given], given)
  own <- c(iprint = "number", catch = "number")
  form <- c(own, library_options())
  known <- given %in% names(form)
  unknown <- setdiff(given[!known], ignored_options)
  if (length(unknown) > 0) {
    warning("unused control arguments: ", toString(unknown), call. = FALSE)
  }
  given <- as.character(given[known])
  values <- Map(option, given, control[known], form[given], n)
  # Of two with one name the first counts.
  is_passed <- !given %in% names(own) & !duplicated(given)
  c(values[given %in% names(own)], list(options = c(values[is_passed], lists)))
}

check_parts <- function(given, name, needed) {
  parts <- c(needed, "lower", "upper")
  if (!is.list(given) || is.null(given[[needed]]) ||
        !all(names(given) %in% parts)) {
    refuse(name, " must be a list of ", needed, ", and lower or upper")
  }
}

linear_rows <- function(linear, n) {
  if (is.null(linear)) return(list())
  check_parts(linear, "linear", "A")
  rows <- rbind(linear[["A"]])
  if (!is.numeric(rows) || ncol(rows) != n) {
    refuse("linear$A must be numeric, with ", n, " columns")
  }
  list(
    linear_matrix = as.double(t(rows)),
    linear_lower = numbers(linear$lower, "linear$lower", nrow(rows), -Inf),
    linear_upper = numbers(linear$upper, "linear$upper", nrow(rows), Inf)
  )
}

sides <- function(constraints, count) {
  side <- function(name, none) {
    numbers(constraints[[name]], paste0("constraints$", name), count, none)
  }
  list(
    constraint_lower = side("lower", -Inf),
    constraint_upper = side("upper", Inf)
  )
}
