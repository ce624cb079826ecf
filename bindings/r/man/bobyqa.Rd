\name{bobyqa}
\alias{bobyqa}
\alias{least_squares}
\alias{print.libbobyqa}
\alias{vcov.libbobyqa}
\alias{coef.libbobyqa}
\alias{confint.libbobyqa}
\alias{residuals.libbobyqa}
\alias{summary.libbobyqa}
\alias{print.summary.libbobyqa}
\title{Minimise a Function Without Derivatives}
\description{
  \code{bobyqa} minimises a function, with the arguments and the result of the
  function of that name in \pkg{minqa}. \code{least_squares} minimises the sum
  of the squares of a vector, in far fewer evaluations, and gives error bars.
}
\usage{
bobyqa(par, fn, lower = -Inf, upper = Inf, control = list(), ...,
       constraints = NULL, linear = NULL)
least_squares(par, fn, lower = -Inf, upper = Inf, control = list(), ...,
              constraints = NULL, linear = NULL)
}
\arguments{
  \item{par}{The start. Its names are passed on to the functions.}
  \item{fn}{Returns the objective, or the residuals. \code{NA}, \code{NaN} or
    \code{Inf} says that it has failed at this point, and the run goes on.}
  \item{lower, upper}{The bounds. A variable whose bounds are equal is fixed.}
  \item{control}{A list of options: see below.}
  \item{...}{Further arguments for \code{fn}.}
  \item{constraints}{\code{list(fn, lower, upper)}, for
    \code{lower <= fn(par) <= upper}. Either side may be left out. These may be
    violated on the way.}
  \item{linear}{\code{list(A, lower, upper)}, for
    \code{lower <= A \%*\% par <= upper}. No evaluation violates these.}
}
\section{Options}{
  \describe{
    \item{\code{maxfun}}{The budget of evaluations.}
    \item{\code{rhobeg}, \code{rhoend}}{The lengths of the first and of the last
      steps. By default each variable's scale is learned, and the run ends when
      the function is within about 1e-8 of its size of a local minimum.}
    \item{\code{absolute_precision}, \code{relative_precision}}{By how much each
      output may be wrong. Without them that is measured.}
    \item{\code{absolute_tolerance}, \code{relative_tolerance}}{How far above
      a local minimum the function may be at the end.}
    \item{\code{constraint_tolerance}}{By how much a feasible point may violate
      a constraint.}
    \item{\code{covariance}}{If \code{TRUE}, \code{fn} is taken to be a negative
      log-likelihood, and its Hessian is measured at the end. For a deviance,
      set \code{covariance_factor} to 2. \code{least_squares} measures its
      errors unless this is \code{FALSE}.}
    \item{\code{deviations}}{The residuals' known standard deviations.}
    \item{\code{loss}, \code{f_scale}}{\code{"soft_l1"}, \code{"huber"} or
      \code{"cauchy"} gives less weight to residuals beyond \code{f_scale}.}
    \item{\code{log_scale}, \code{integrality}}{For each parameter, whether it
      is searched by its logarithm, which needs a positive lower bound; and
      whether it is a whole number.}
    \item{\code{values}}{A list, by the names of \code{par} or as long as it, of
      the only values that some parameters may take.}
    \item{\code{search}, \code{seed}}{\code{"global"} spends the budget on the
      whole box, which must be finite. Another seed gives other points.}
    \item{\code{journal}}{A CSV file that receives every evaluation. The same
      call resumes from it, after an error, an interrupt or a crash.
      \code{trust_journal} skips its check, and \code{known_journal} takes the
      points of another run.}
    \item{\code{catch}}{If \code{TRUE}, an error counts as a failed evaluation.}
    \item{\code{method}}{\code{"default"}, or \code{"2009"} for Powell's own,
      which alone uses \code{npt}.}
    \item{\code{iprint}}{If positive, prints each new best point.}
    \item{\code{scales}, \code{noisy}, \code{target}, \code{time_limit}}{Each
      variable's typical size; whether the values are noisy; a value that is
      good enough; and a number of seconds.}
  }
  \code{obstop} and \code{force.start} are accepted, and have no effect.
}
\value{
  A list with \code{par}, its value \code{fval}, the number of evaluations
  \code{feval} and of \code{failures}, any \code{noise} that was found, the
  \code{tolerance} and the \code{precision} of the objective, the
  \code{status} as a word, and the message \code{msg}. \code{ierr} is 0 for
  convergence or the target, 1 for a spent budget, 5 for the limit of rounding,
  and 6 for any other end.

  \code{least_squares} adds \code{residuals}, \code{jacobian},
  \code{df.residual} and \code{known_deviations}. With errors there are
  \code{covariance}, a likelihood's \code{hessian}, and \code{marks}: each
  parameter is \code{"determined"}, \code{"fixed"}, \code{"on_bound"} (with a
  variance of \code{NaN}), \code{"undetermined"} (with \code{Inf}) or
  \code{"unreliable"}. \code{summary}, \code{coef}, \code{vcov},
  \code{residuals} and \code{confint} work on the result. The intervals are
  symmetric, from the standard errors.

  With constraints there are their values \code{constraints} (the nonlinear
  first), \code{multipliers} and the greatest \code{violation}.

  A global search adds \code{minima}, the local minima that it has found, the
  best first: \code{par} has a row for each, and \code{fval} their values.
}
\examples{
bobyqa(c(1, 2), function(x) 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2, 0, 4)

least_squares(c(top = 10, rate = 1), function(p) {
  BOD$demand - p["top"] * (1 - exp(-p["rate"] * BOD$Time))
})

bobyqa(c(0, 0), sum, constraints = list(fn = function(x) sum(x^2), upper = 2))
}
