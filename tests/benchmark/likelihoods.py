"""Evaluations to a maximum of the likelihood with its standard errors, beside iminuit's MIGRAD and HESSE.

    python likelihoods.py [single]      # `single` rounds every value to single precision

The data are statsmodels' and R's, with their covariates as they come. Every start is zero, and 1 for a deviation or a
dispersion. The right errors are those of the analytic Hessian at the maximum that Newton's method finds.
"""

import io
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import libbobyqa
import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from iminuit import Minuit


@dataclass
class Likelihood:
    name: str
    negative_log: Callable[[np.ndarray], float]
    start: np.ndarray
    answer: np.ndarray
    errors: np.ndarray
    has_scale: bool = False

    @property
    def bounds(self) -> list[tuple[float | None, None]]:
        return [(None, None)] * (len(self.start) - 1) + [(1e-6 if self.has_scale else None, None)]


def of_statsmodels(name: str) -> pd.DataFrame:
    return getattr(sm.datasets, name).load_pandas().data


def of_r(name: str) -> pd.DataFrame:
    command = ["Rscript", "-e", f"write.csv({name}, row.names = FALSE)"]
    return pd.read_csv(io.BytesIO(subprocess.check_output(command))).rename(columns=lambda c: c.replace(".", "_"))


def of_model(name: str, model: Any) -> Likelihood:
    has_scale = isinstance(model, sm.NegativeBinomial)
    answer = np.asarray(model.fit(method="newton", maxiter=200, disp=False).params).ravel("F")
    start = np.r_[np.zeros(len(answer) - 1), has_scale]
    errors = np.sqrt(np.diag(np.linalg.inv(-model.hessian(answer))))
    return Likelihood(name, lambda b: -model.loglike(b), start, answer, errors, has_scale)


def normal(name: str, formula: str, data: pd.DataFrame) -> Likelihood:
    fit = smf.ols(formula, data).fit()
    x, y, deviation = fit.model.exog, fit.model.endog, np.sqrt(fit.ssr / fit.nobs)
    errors = deviation * np.sqrt(np.r_[np.diag(fit.normalized_cov_params), 0.5 / len(y)])

    def negative_log(b: np.ndarray) -> float:
        return len(y) * np.log(b[-1]) + 0.5 * np.sum(((y - x @ b[:-1]) / b[-1]) ** 2)

    return Likelihood(name, negative_log, np.r_[np.zeros(x.shape[1]), 1], np.r_[fit.params, deviation], errors, True)


def likelihoods() -> Iterator[Likelihood]:
    fair, votes, visits = of_statsmodels("fair"), of_statsmodels("anes96"), of_statsmodels("randhie")
    fair["any"], heart = 1 * (fair.affairs > 0), of_statsmodels("heart")
    marriage = "any ~ rate_marriage + age + yrs_married + children + religious + educ + occupation"
    for name, make, formula, data in [
        ("spector, logit", smf.logit, "GRADE ~ GPA + TUCE + PSI", of_statsmodels("spector")),
        ("spector, probit", smf.probit, "GRADE ~ GPA + TUCE + PSI", of_statsmodels("spector")),
        ("fair, logit", smf.logit, marriage, fair),
        ("anes96, probit", smf.probit, "vote ~ TVnews + selfLR + age + educ + income", votes),
        ("anes96, multinomial", smf.mnlogit, "I(PID // 3) ~ selfLR + age + educ", votes),
        ("randhie, Poisson", smf.poisson, "mdvis ~ lncoins + idp + lpi + fmde + physlm + disea", visits),
        ("randhie, negative binomial", smf.negativebinomial, "mdvis ~ lncoins + physlm + disea", visits),
        ("cpunish, Poisson", smf.poisson, "EXECUTIONS ~ INCOME + PERPOVERTY + SOUTH", of_statsmodels("cpunish")),
        ("strikes, negative binomial", smf.negativebinomial, "duration ~ iprod", of_statsmodels("strikes")),
        ("mtcars, logit", smf.logit, "am ~ hp + wt", of_r("mtcars")),
        ("infert, logit", smf.logit, "case ~ age + parity + induced + spontaneous", of_r("infert")),
        ("warpbreaks, Poisson", smf.poisson, "breaks ~ wool * tension", of_r("warpbreaks")),
        ("quakes, Poisson", smf.poisson, "stations ~ mag + depth + lat + long", of_r("quakes")),
        ("InsectSprays, Poisson", smf.poisson, "count ~ spray", of_r("InsectSprays")),
    ]:
        yield of_model(name, make(formula, data))
    yield of_model("heart, Cox", smf.phreg("survival ~ age", heart, status=heart.censors))
    yield normal("stackloss, normal", "STACKLOSS ~ AIRFLOW + WATERTEMP + ACIDCONC", of_statsmodels("stackloss"))
    yield normal("engel, normal", "foodexp ~ income", of_statsmodels("engel"))
    yield normal("trees, normal", "Volume ~ Girth + Height", of_r("trees"))
    yield normal("swiss, normal", "Fertility ~ Agriculture + Education + Catholic + Infant_Mortality", of_r("swiss"))
    yield normal("faithful, normal", "eruptions ~ waiting", of_r("faithful"))


def main(rounding: Callable[[float], Any]) -> bool:
    ratios, worst, worst_of_peer, most_further = [], 0.0, [], 0.0
    for case in likelihoods():

        def f(b: np.ndarray, case: Likelihood = case) -> float:
            return float(rounding(case.negative_log(np.asarray(b))))

        ours, bare = (libbobyqa.minimize(f, case.start, bounds=case.bounds, covariance=on) for on in (True, False))
        peer = Minuit(f, case.start, name=[f"b{i}" for i in range(len(case.start))])
        peer.errordef, peer.limits = Minuit.LIKELIHOOD, case.bounds
        peer.migrad(100_000).hesse()
        off, off_peer = (np.max(abs(np.array(e) / case.errors - 1)) for e in (ours.standard_errors, peer.errors))
        n, is_sound = len(case.start), ours.success and set(ours.marks) == {"determined"}
        print(
            f"{case.name:32} n {n}  ours {bare.nfev:4} + {ours.nfev - bare.nfev:3}, off by {off:.1e}"
            f"{'' if is_sound else ' (' + ours.message + ')'}   iminuit {peer.nfcn:5}, off by {off_peer:.1e}"
        )
        ratios.append(ours.nfev / peer.nfcn)
        worst_of_peer.append(off_peer)
        worst = max(worst, off if is_sound else np.inf)
        most_further = max(most_further, (ours.nfev - bare.nfev) / (n * (n + 1)))
    print(
        f"{len(ratios)} likelihoods: {np.exp(np.mean(np.log(ratios))):.2f} of iminuit's evaluations, of which at most "
        f"{most_further:.2f} n(n+1) for the errors. Ours are within {worst:.2%}, and iminuit's are off by over 1% in "
        f"{sum(not off <= 0.01 for off in worst_of_peer)}."
    )
    return worst <= (0.01 if rounding is float else 0.03)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not main(np.float32 if sys.argv[1:] == ["single"] else float))
