\name{lme4_optimizer}
\alias{lme4_optimizer}
\title{An Optimizer for Mixed Models}
\description{
  For the \code{optimizer} argument of \code{lmerControl} and
  \code{glmerControl}. Attach this package, and give the name in quotes:
  \pkg{lme4} looks the optimizer up by its name when it prints a singular
  model, refits, profiles or bootstraps.
}
\usage{
lme4_optimizer(par, fn, lower, upper, control = list(), ...)
}
\arguments{
  \item{par, fn, lower, upper, control, ...}{As for \code{\link{bobyqa}}.
    \pkg{lme4} passes its \code{optCtrl} as \code{control}.}
}
\details{
  The search ends within about 1e-6 of a minimum of the deviance, or 1e-9 if
  fixed effects are among the parameters. A small variance is then set to zero
  if that raises the deviance by at most 1e-5, so that \code{isSingular} sees
  it. An error inside the deviance counts as a failed evaluation.
}
\value{
  A list with \code{par}, \code{fval}, \code{feval}, \code{conv} and
  \code{message}.
}
\examples{
if (requireNamespace("lme4", quietly = TRUE)) {
  lme4::lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy,
             control = lme4::lmerControl(optimizer = "lme4_optimizer"))
}
}
