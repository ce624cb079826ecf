//! What a run says about itself.

use super::{Run, Stop, contained};
use crate::outcome::{Constraints, Minimum, Model, Outcome, Progress, Status};
use crate::problem::ROW_SLACK;
use crate::strategy::{Accuracy, Certificate, Ending, Estimate, Obstacle, Proof};
use crate::value::Brief;

impl Run {
    pub fn progress(&self) -> Progress<'_> {
        let best = &self.ledger.best;
        Progress {
            evaluations: self.ledger.evaluations,
            x: &best.x,
            f: if best.value.has_failed() { f64::NAN } else { best.value.f },
            radius: self.method.radius() * self.space.radius_unit,
        }
    }

    pub fn outcome(&self) -> Outcome {
        let (Progress { evaluations, x, f, .. }, (status, mut message)) = (self.progress(), self.status());
        let failures = self.ledger.failures;
        if failures > 0 && !f.is_nan() {
            message += &format!("; {failures} of {evaluations} evaluations failed");
        }
        message += &self.about_minima();
        if self.method.trend().is_some() {
            message += "; the residuals have small irregular errors, so x minimises a smooth fit to them";
        }
        message += self.doubt_about_errors();
        let noise = self.method.limiting_noise().unwrap_or(0.0);
        let (x, f) = self.estimate(status).map_or((x.to_vec(), f), |estimate| (estimate.x, estimate.value.f));
        let Accuracy { tolerance, precision, .. } = self.method.accuracy().unwrap_or_default();
        Outcome { status, x, f, evaluations, failures, noise, tolerance, precision, message }
    }

    /// Under noise, or among an inner solver's dents, the least value is mostly luck, and another point is the answer. It is in the caller's terms.
    fn estimate(&self, status: Status) -> Option<Estimate> {
        let is_due = status == Status::NoiseLimit && self.outputs.constraints == 0;
        let estimate = if is_due { contained(|| self.method.estimate()).ok()?? } else { self.method.trend()? };
        Some(Estimate { x: self.space.expand(&estimate.x), ..estimate })
    }

    pub(super) fn answer(&self) -> Estimate {
        let best = &self.ledger.best;
        self.estimate(self.status().0).unwrap_or_else(|| Estimate { x: best.x.clone(), value: best.value.clone() })
    }

    pub fn minima(&self) -> Vec<Minimum> {
        let minimum = |Estimate { x, value }| Minimum { x: self.space.expand(&x), f: value.f };
        contained(|| self.method.minima().into_iter().flatten().map(minimum).collect()).unwrap_or_default()
    }

    fn about_minima(&self) -> String {
        let Some(minima) = self.method.minima().filter(|_| self.ledger.best.is_feasible()) else {
            return String::new();
        };
        let Accuracy { tolerance, .. } = self.method.accuracy().unwrap_or_default();
        let is_best = minima.first().is_some_and(|first| first.value.f <= self.ledger.best.value.f + tolerance);
        match minima.len() {
            _ if !is_best => "; x has not been confirmed as a local minimum".into(),
            1 => "; x is the only local minimum that was found".into(),
            count => format!("; x is the best of {count} local minima that were found"),
        }
    }

    pub fn stage(&self) -> &'static str {
        self.method.stage()
    }

    pub fn model(&mut self, needs_hessian: bool) -> Option<Model> {
        let best = Some(&self.ledger.best).filter(|_| !self.space.has_dependents())?;
        let model =
            contained(|| self.method.model(needs_hessian).map(|model| self.space.expand_model(&model, &best.x)));
        model.ok()?.filter(|_| best.value.f.is_finite())
    }

    pub fn constraints(&self) -> Constraints {
        let (best, count) = (&self.ledger.best, self.outputs.constraints);
        let mut multipliers =
            contained(|| self.method.multipliers()).ok().flatten().unwrap_or_else(|| vec![f64::NAN; count]);
        let of_rows = multipliers.split_off(count);
        Constraints {
            violation: self
                .worst_violation()
                .map_or(if best.value.has_failed() && count > 0 { f64::NAN } else { 0.0 }, |(_, excess)| excess),
            values: [
                &best.value.stored(self.outputs)[self.outputs.count() - count..],
                &self.space.linear_values(&if self.space.linear_sides.len() > 0 {
                    self.answer().x
                } else {
                    best.x.clone()
                }),
            ]
            .concat(),
            multipliers: [multipliers, self.space.linear_multipliers(&of_rows)].concat(),
        }
    }

    /// The name of the constraint that the best point violates most, and by how much.
    fn worst_violation(&self) -> Option<(String, f64)> {
        let best = &self.ledger.best;
        let name = |k: usize| self.constraint_names.get(k).cloned().unwrap_or_else(|| format!("constraint {k}"));
        let nonlinear = best.rule.sides.worst(&best.value.constraints).map(|(k, excess)| (name(k), excess));
        let linear = self.space.worst_linear(&best.x, 0.0);
        let linear = linear.map(|(k, excess)| (format!("linear constraint {k}"), excess));
        nonlinear.into_iter().chain(linear).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The evidence for a minimum, in words.
    fn converged(&self, Certificate { proof, left }: Certificate) -> String {
        let seen = match proof {
            Proof::Lines => "to a local minimum",
            Proof::Planes => "to a local minimum on a kink",
            Proof::ExactFit => "to an exact fit",
            Proof::Neighbours => {
                return "the run has converged: no step of one variable to its next value is better".into();
            }
            Proof::Exhaustion => return "every allowed point has been evaluated".into(),
        };
        let mut message = format!("the run has converged {seen}: the objective is within about {left:.0e} of it");
        let digits = self
            .method
            .accuracy()
            // Near a minimum of zero, exact values have few digits too.
            .filter(|accuracy| accuracy.precision > f64::EPSILON * accuracy.relief)
            .map(|accuracy| libm::log10(self.ledger.best.value.f.abs() / accuracy.precision) + 0.5);
        if let Some(digits) = digits.filter(|digits| (0.0..12.0).contains(digits)) {
            message += &format!("; the objective is precise to about {digits:.0} digits");
        }
        message
    }

    pub(super) fn status(&self) -> (Status, String) {
        let Some(stop) = &self.stop else { return (Status::Running, "the run has not ended".into()) };
        let best = &self.ledger.best;
        let is_outside =
            self.space.worst_linear(&best.x, ROW_SLACK).is_some_and(|(_, excess)| excess > self.constraint_tolerance);
        let violated =
            self.worst_violation().filter(|_| is_outside || !(best.is_feasible() || best.value.has_failed()));
        let violated = violated.map(|(name, excess)| format!("x violates {name} by {excess:.3e}"));
        let (status, message) = match stop {
            Stop::Journal(message) => return (Status::JournalError, message.clone()),
            Stop::Internal => {
                (Status::InternalError, "an internal error ended the run; x is the best point so far".into())
            }
            Stop::OutOfMemory => (Status::OutOfMemory, "memory ran out; x is the best point so far".into()),
            Stop::Caller => (Status::Stopped, "the caller stopped the run".into()),
            _ if self.ledger.best.value.has_failed() => {
                (Status::NoUsableValue, "the objective gave no usable value; x is the first point tried".into())
            }
            Stop::Method(_) | Stop::Target | Stop::Unbounded if violated.is_some() => {
                (Status::Infeasible, "no feasible point was found".into())
            }
            Stop::Method(Ending::Converged(certificate)) => (Status::Converged, self.converged(*certificate)),
            Stop::Method(Ending::FinalRadius) if self.space.free() == 0 => {
                (Status::Converged, "every variable is fixed by the bounds or the linear constraints, so there was only one point to evaluate".into())
            }
            Stop::Method(Ending::FinalRadius) => {
                (Status::Converged, "the run has converged: its steps have reached the final radius".into())
            }
            Stop::Method(Ending::Unbounded) => (
                Status::Unbounded,
                "the objective seems to have no minimum: it fell until a variable passed 1e20 times its scale"
                    .into(),
            ),
            Stop::Method(Ending::Stalled(obstacle)) => {
                let cause = match obstacle {
                    Obstacle::Slope | Obstacle::Misscaled => "the objective does not rise around it as it would at a minimum",
                    Obstacle::Infeasibility => "the search could not stay within the constraints",
                    Obstacle::Edge => "the objective fails or gives a huge value right beside it",
                    Obstacle::Kink => "the objective has a kink there (its slope jumps)",
                    Obstacle::Roughness => {
                        "the values jump there, as from noise, rounding or an inner solver's tolerance"
                    }
                    Obstacle::Plateau => "the objective is constant around it",
                };
                (Status::Stalled, format!("no better point was found, but x may be no minimum: {cause}"))
            }
            Stop::Unbounded => (Status::Unbounded, "the objective is minus infinity at x".into()),
            Stop::Method(_) => (Status::RoundingLimit, "rounding errors prevent further progress".into()),
            Stop::Target => {
                (Status::TargetReached, format!("the target of {} has been reached", Brief(self.limits.target)))
            }
            Stop::Budget => {
                (Status::MaxEvaluations, format!("the budget of {} evaluations is spent", self.limits.budget))
            }
            Stop::Time => (Status::TimeLimit, "the time limit has been reached".into()),
        };
        let message = violated.map_or(message.clone(), |violated| format!("{message}; {violated}"));
        match (status, self.method.limiting_noise()) {
            (Status::MaxEvaluations | Status::TimeLimit, Some(noise)) => (
                Status::NoiseLimit,
                format!("{message}, and noise of about {noise:.1e} in the values limits the accuracy"),
            ),
            _ => (status, message),
        }
    }
}
