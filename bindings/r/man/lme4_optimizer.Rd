\name{lme4_optimizer}
\alias{lme4_optimizer}
\title{An Optimizer for Mixed Models}
\description{
  For the \code{optimizer} argument of \code{lmerControl} and
  \code{glmerControl}. It ends when about 2e-7 of deviance is left to gain.
  An error inside the deviance counts as a failed evaluation.
}
\usage{
lme4_optimizer(par, fn, lower, upper, control = list(), ...)
}
\arguments{
  \item{par, fn, lower, upper, control, ...}{As for \code{\link{bobyqa}}.
    \pkg{lme4} passes its \code{optCtrl} as \code{control}.}
}
\value{
  A list with \code{par}, \code{fval}, \code{feval}, \code{conv} and
  \code{message}.
}
\examples{
if (requireNamespace("lme4", quietly = TRUE)) {
  lme4::lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy,
             control = lme4::lmerControl(optimizer = lme4_optimizer))
}
}
