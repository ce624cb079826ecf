//! Error bars in the caller's terms, from what the method has measured.

use super::{Run, contained};
use crate::memory::{check_room, or_unwind};
use crate::outcome::{ErrorBars, Fit, Mark};
use crate::spread::Sensitivity;

impl Run {
    pub fn fit(&self) -> Option<Fit> {
        contained(|| self.try_fit()).ok()?
    }

    pub fn error_bars(&self) -> Option<ErrorBars> {
        contained(|| Some(self.error_bars_of(&self.sensitivity()?))).ok()?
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

    fn sensitivity(&self) -> Option<Sensitivity> {
        let has_errors = self.outputs.residuals > 0 || self.wants_covariance;
        self.method.sensitivity().filter(|_| has_errors && !self.ledger.best.value.has_failed())
    }

    fn try_fit(&self) -> Option<Fit> {
        let (n, m, residuals) = (self.space.start.len(), self.outputs.residuals, self.answer().value.residuals?);
        let (sensitivity, deviation) = (self.sensitivity()?, |j: usize| self.objective.deviation(j));
        or_unwind(check_room(8 * m * (n + 1)));
        let mut jacobian = vec![if self.space.has_dependents() { f64::NAN } else { 0.0 }; m * n];
        if let Some(slopes) = sensitivity.jacobian.as_ref().filter(|_| !self.space.has_dependents()) {
            for ((i, scale), row) in self.space.free_variables().zip(slopes.each_row()) {
                row.iter().enumerate().for_each(|(j, slope)| jacobian[j * n + i] = slope / scale * deviation(j));
            }
        }
        let ErrorBars { covariance, marks, .. } = self.error_bars_of(&sensitivity);
        let residuals = residuals.iter().enumerate().map(|(j, r)| r * deviation(j)).collect();
        Some(Fit { residuals, jacobian, covariance, marks })
    }

    fn error_bars_of(&self, Sensitivity { spread, check, .. }: &Sensitivity) -> ErrorBars {
        let (n, rank) = (self.space.start.len(), spread.steps.len());
        or_unwind(check_room(56 * n * n));
        let expand = |step: &[f64]| self.space.expand_step(step);
        let (spread, check) = (spread.mapped(expand), check.as_ref().map(|check| check.mapped(expand)));
        // F rises by 1 over a step, so its second derivative there is 2.
        let (variance, check) = match self.answer().value.residuals {
            Some(residuals) => (
                self.objective.variance(&residuals, rank),
                check.filter(|_| self.objective.has_enough_inliers(&residuals, rank)),
            ),
            None => (Some(0.5 * self.covariance_factor), check),
        };
        let (mut marks, mut widths) = (vec![Mark::Fixed; n], vec![0.0; n]);
        for (i, _) in self.space.free_variables() {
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
