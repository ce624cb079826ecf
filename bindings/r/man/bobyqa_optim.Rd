\name{bobyqa_optim}
\alias{bobyqa_optim}
\title{A Stand-in for optim}
\description{
  \code{\link{bobyqa}} with the arguments and the result of
  \code{\link[stats]{optim}}, for functions such as \code{stats4::mle}.
}
\usage{
bobyqa_optim(par, fn, gr = NULL, ..., method = NULL, lower = -Inf,
             upper = Inf, control = list(), hessian = FALSE)
}
\arguments{
  \item{par, fn, ..., lower, upper}{As for \code{\link{bobyqa}}.}
  \item{gr, method}{Not used.}
  \item{control}{The options of \code{\link{bobyqa}}, and optim's
    \code{fnscale}, \code{parscale}, \code{reltol}, \code{abstol} and
    \code{trace}. Its others are not used. \code{maxit} is among those, since it
    counts iterations with a gradient: the budget is \code{maxfun}.}
  \item{hessian}{If \code{TRUE}, the Hessian is measured at the end. There is a
    warning if it is not positive definite, or not reliable.}
}
\value{
  A list with \code{par}, \code{value}, \code{counts}, \code{message}, perhaps
  \code{hessian}, and \code{convergence}: 0 for success, 1 for a spent budget,
  and 52 for any other end.
}
\examples{
minus_log <- function(mean = 60, sd = 10) {
  -sum(dnorm(faithful$waiting, mean, sd, log = TRUE))
}
stats4::mle(minus_log, optim = bobyqa_optim, lower = c(0, 0.1))
}
