//! Error bars in the caller's terms, from what the method has measured.

use super::{Run, contained};
use crate::memory::{check_room, or_unwind};
use crate::outcome::{ErrorBars, Fit, Mark};
use crate::spread::{Sensitivity, Spread};
use crate::strategy::Estimate;

impl Run {
    pub fn fit(&self) -> Option<Fit> {
        contained(|| self.try_fit()).ok()?
    }

    pub fn error_bars(&self) -> Option<ErrorBars> {
        contained(|| Some(self.error_bars_of(self.sensitivity()?))).ok()?
    }

    /// What the message of a run that has ended adds, if error bars are wanted.
    pub(super) fn doubt_about_errors(&self) -> &'static str {
        if !self.wants_covariance || !self.has_ended() || self.ledger.best.value.has_failed() {
            return "";
        }
        let marks = self.error_bars().map_or(vec![Mark::Unreliable], |bars| bars.marks);
        if self.outputs.residuals == 0 && marks.contains(&Mark::Undetermined) {
            "; the Hessian is not positive definite"
        } else if marks.contains(&Mark::Unreliable) {
            "; the error bars are not reliable"
        } else {
            ""
        }
    }

    fn sensitivity(&self) -> Option<&Sensitivity> {
        let has_errors = self.outputs.residuals > 0 || self.wants_covariance;
        let is_known = has_errors && !self.ledger.best.value.has_failed();
        is_known.then(|| self.sensitivity.get_or_init(|| self.method.sensitivity()))?.as_ref()
    }

    fn try_fit(&self) -> Option<Fit> {
        let (n, m, Estimate { x, value }) = (self.space.start.len(), self.outputs.residuals, self.answer());
        let (residuals, deviation) = (value.residuals?, |j: usize| self.objective.deviation(j));
        let unknown = Sensitivity { spread: Spread::unknown(self.space.free()), check: None, jacobian: None };
        let sensitivity = self.sensitivity().unwrap_or(&unknown);
        or_unwind(check_room(8 * m * (n + 1)));
        let (mut jacobian, slopes) =
            (vec![0.0; m * n], sensitivity.jacobian.as_ref().filter(|_| !self.space.has_dependents()));
        for (a, axis) in self.space.axes().iter().enumerate().filter(|(_, axis)| !axis.values.is_discrete()) {
            let slope = |j: usize| slopes.map_or(f64::NAN, |slopes| slopes[(a, j)] / axis.rate(x[axis.index]));
            (0..m).for_each(|j| jacobian[j * n + axis.index] = slope(j) * deviation(j));
        }
        let ErrorBars { covariance, marks, .. } = self.error_bars_of(sensitivity);
        let residuals = residuals.iter().enumerate().map(|(j, r)| r * deviation(j)).collect();
        Some(Fit { residuals, jacobian, covariance, marks })
    }

    fn error_bars_of(&self, Sensitivity { spread, check, .. }: &Sensitivity) -> ErrorBars {
        let (n, rank) = (self.space.start.len(), spread.steps.len());
        or_unwind(check_room(56 * n * n));
        let Estimate { x, value } = self.answer();
        let expand = |step: &[f64]| self.space.expand_step(step, &x);
        let (spread, check) = (spread.mapped(expand), check.as_ref().map(|check| check.mapped(expand)));
        // F rises by 1 over a step, so its second derivative there is 2.
        let (variance, check) = match value.residuals {
            Some(residuals) => (
                self.objective.variance(&residuals, rank),
                check.filter(|_| self.objective.has_enough_inliers(&residuals, rank)),
            ),
            None => (Some(0.5 * self.covariance_factor), check),
        };
        let (mut marks, mut widths) = (vec![Mark::Fixed; n], vec![0.0; n]);
        for i in self.space.axes().iter().filter(|axis| !axis.values.is_discrete()).map(|axis| axis.index) {
            widths[i] = if spread.mark(i) == Mark::Determined { spread.width(i) } else { f64::NAN };
            marks[i] = match spread.mark(i) {
                Mark::OnBound => Mark::OnBound,
                // With no residual to spare, nothing shows how large the errors are.
                _ if variance.is_none() && self.outputs.residuals <= rank => Mark::Undetermined,
                Mark::Determined if !variance.is_some_and(|variance| (widths[i] * variance.sqrt()).is_finite()) => {
                    Mark::Unreliable
                }
                mark if check.as_ref().is_some_and(|check| spread.agrees_on(check, i)) => mark,
                _ => Mark::Unreliable,
            };
        }
        let error = |i: usize| match marks[i] {
            Mark::Fixed => 0.0,
            Mark::Undetermined => f64::INFINITY,
            _ => widths[i] * variance.unwrap_or(f64::NAN).sqrt(),
        };
        let standard_errors: Vec<f64> = (0..n).map(error).collect();
        let cosine = |i: usize, j: usize| match standard_errors[i] + standard_errors[j] {
            sum if !sum.is_finite() || widths[i] * widths[j] == 0.0 => f64::NAN,
            _ if i == j => 1.0,
            _ => spread.steps.iter().map(|step| (step[i] / widths[i]) * (step[j] / widths[j])).sum(),
        };
        let correlation: Vec<f64> = (0..n * n).map(|entry| cosine(entry / n, entry % n)).collect();
        let entry = |i: usize, j: usize| match standard_errors[i] * standard_errors[j] {
            _ if marks[i] == Mark::Fixed || marks[j] == Mark::Fixed => 0.0,
            product if i == j => product,
            product => product * correlation[i * n + j],
        };
        let covariance = (0..n * n).map(|k| entry(k / n, k % n)).collect();
        let degrees_of_freedom = self.outputs.residuals.saturating_sub(rank);
        ErrorBars { covariance, standard_errors, correlation, degrees_of_freedom, marks }
    }
}
