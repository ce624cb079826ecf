# Turns the caller's arguments into what the C interface takes.

# The names of minqa, and the options that they stand for.
aliases <- c(
  npt = "interpolation_points", rhobeg = "initial_radius",
  rhoend = "final_radius", maxfun = "max_evaluations"
)
counts <- c(interpolation_points = 2^31 - 1, max_evaluations = 2^62)
numeric_options <- c(
  aliases, "target", "time_limit", "noisy", "trust_journal", "iprint", "catch",
  "absolute_tolerance", "relative_tolerance", "constraint_tolerance"
)
path_options <- c("journal", "known_journal")
ignored_options <- c("obstop", "force.start")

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

option <- function(name, value, n) {
  if (name == "scales") return(numbers(value, name, n))
  if (length(value) != 1 || is.na(value)) {
    refuse("control$", name, " must be one value")
  }
  if (name %in% path_options) return(path.expand(value))
  if (name == "method") {
    methods <- c("default", "2009")
    return(match(match.arg(as.character(value), methods), methods) - 1)
  }
  value <- numbers(if (is.logical(value)) value + 0 else value, name, 1)
  if (name %in% names(counts)) max(-1, min(value, counts[[name]])) else value
}

settings <- function(control, n) {
  control <- Filter(Negate(is.null), as.list(control))
  given <- names(control)
  if (length(control) > 0 && (is.null(given) || any(given == ""))) {
    refuse("every element of control needs a name")
  }
  given <- ifelse(given %in% names(aliases), aliases[given], given)
  known <- given %in% c(numeric_options, path_options, "scales", "method")
  unknown <- setdiff(given[!known], ignored_options)
  if (length(unknown) > 0) {
    warning("unused control arguments: ", toString(unknown), call. = FALSE)
  }
  Map(option, as.character(given[known]), control[known], n)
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
