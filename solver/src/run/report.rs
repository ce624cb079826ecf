//! What a run says about itself.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Brief, Solver};
use crate::ending::Ending;
use crate::outcome::{Model, Outcome, Progress, Status};

pub(super) enum Stop {
    Method(Ending),
    Target,
    Unbounded,
    Budget,
    Time,
    Caller,
    Journal(String),
    Internal,
}

impl Solver {
    /// The best point so far, and how far the run has come.
    pub fn progress(&self) -> Progress<'_> {
        let f = if self.best.f == f64::INFINITY { f64::NAN } else { self.best.f };
        Progress {
            evaluations: self.evaluations,
            x: &self.best.x,
            f,
            radius: self.method.radius() * self.space.radius_unit,
        }
    }

    /// The best point so far, and why the run has ended, if it has.
    pub fn outcome(&self) -> Outcome {
        let Progress { evaluations, x, f, .. } = self.progress();
        let (status, mut message) = self.status();
        if self.has_lost_digits {
            message += "; digits were lost from the journal's numbers, so its exact column was used";
        }
        Outcome { status, x: x.to_vec(), f, evaluations, message }
    }

    /// The present model, if there are enough values for one. Asking for it does not change the run.
    pub fn model(&mut self) -> Option<Model> {
        let model = catch_unwind(AssertUnwindSafe(|| self.method.model())).ok()??;
        self.best.f.is_finite().then(|| self.space.expand_model(&model, &self.best.x))
    }

    fn status(&self) -> (Status, String) {
        let Some(stop) = &self.stop else { return (Status::Running, "the run has not ended".into()) };
        let (status, message) = match stop {
            Stop::Journal(message) => return (Status::JournalError, message.clone()),
            Stop::Internal => {
                (Status::InternalError, "an internal error ended the run; x is the best point so far".into())
            }
            Stop::Caller => (Status::Stopped, "the caller stopped the run".into()),
            _ if self.best.f == f64::INFINITY => {
                (Status::NoUsableValue, "the objective gave no usable value; x is the first point tried".into())
            }
            Stop::Method(Ending::Converged) => (Status::Converged, "the final radius has been reached".into()),
            Stop::Method(Ending::Unbounded) | Stop::Unbounded => {
                (Status::Unbounded, "the objective is minus infinity at x".into())
            }
            Stop::Method(_) => (Status::RoundingLimit, "rounding errors prevent further progress".into()),
            Stop::Target => (Status::TargetReached, format!("the target of {} has been reached", Brief(self.target))),
            Stop::Budget => (Status::MaxEvaluations, format!("the budget of {} evaluations is spent", self.budget)),
            Stop::Time => (Status::TimeLimit, "the time limit has been reached".into()),
        };
        match (status, self.method.limiting_noise()) {
            (Status::MaxEvaluations | Status::TimeLimit, Some(noise)) => (
                Status::NoiseLimit,
                format!("{message}, and noise of about {noise:.1e} in the values limits the accuracy"),
            ),
            _ => (status, message),
        }
    }

    pub(super) fn print_progress(&mut self) {
        if self.printed.is_some_and(|printed| self.best.f < printed) {
            let Progress { evaluations, f, radius, .. } = self.progress();
            // A closed stream must not end the run.
            let _ = writeln!(std::io::stderr(), "bobyqa: evaluations {evaluations:6}  f {f:.10e}  radius {radius:.2e}");
            self.printed = Some(f);
        }
    }

    pub(super) fn print_ending(&mut self) {
        if self.printed.is_some() {
            self.print_progress();
            let _ =
                writeln!(std::io::stderr(), "bobyqa: evaluations {:6}  {}", self.evaluations, self.outcome().message);
        }
    }
}
