//! The two methods, in the terms of `bobyqa_`.

use bobyqa_solver::internal::{self, Ending, Event, Journal, Powell, Record, Recorded, Setup, Snapshot, Value};
use bobyqa_solver::{Problem, Progress, Solver, Status};

use super::arguments::{Arguments, Refusal};
use super::output::Output;
use crate::environment;

pub(super) enum Stop {
    Ended(Ending),
    Budget,
    /// A cause that the original does not have.
    Other(String),
    InternalError,
}

pub(super) trait Engine: Sized {
    /// The records are replayed, and the journal receives new evaluations.
    fn new(arguments: Arguments, records: Vec<Record>, journal: Option<Journal>) -> Result<Self, Refusal>;
    /// Takes the last value, if any, and works until the next is needed or the run stops. Prints the progress.
    fn advance(&mut self, value: Option<f64>, output: &Output) -> Option<Stop>;
    fn point(&self) -> &[f64];
    /// Until a value is usable, the first point and +∞.
    fn best(&self) -> (&[f64], f64);
    fn evaluations(&self) -> i32;
    /// The number of the record that was replayed last.
    fn last_recalled(&self) -> Option<usize>;
    /// The model, if it has the form that W holds.
    fn snapshot(&self) -> Option<Snapshot<'_>>;
}

/// The 2009 method, with its bits.
pub(super) struct Classic {
    method: Box<dyn Powell>,
    journal: Option<Box<Journal>>,
    recorded: Option<Box<Recorded>>,
    iprint: i32,
    budget: i32,
    evaluations: i32,
}

impl Classic {
    #[inline(always)]
    fn tell(&mut self, value: f64, output: &Output) {
        self.evaluations += 1;
        if self.iprint == 3 {
            output.evaluation(self.evaluations, self.method.point(), value);
        }
        self.method.tell(value);
    }
}

impl Engine for Classic {
    fn new(arguments: Arguments, records: Vec<Record>, journal: Option<Journal>) -> Result<Self, Refusal> {
        let Arguments { points, x, lower, upper, rhobeg, rhoend, iprint, maxfun } = arguments;
        let setup = Setup {
            start: x,
            lower,
            upper,
            points,
            initial_radius: rhobeg,
            final_radius: rhoend,
            is_faithful: true,
            vector_width: environment::vector_width(),
        };
        let method = internal::start(setup).ok_or(Refusal::OutOfMemory)?;
        let recorded = (!records.is_empty()).then(|| Box::new(Recorded::new(records)));
        Ok(Self { method, journal: journal.map(Box::new), recorded, iprint, budget: maxfun.max(1), evaluations: 0 })
    }

    #[inline(always)]
    fn advance(&mut self, value: Option<f64>, output: &Output) -> Option<Stop> {
        if let Some(value) = value {
            let written = self
                .journal
                .as_mut()
                .map(|journal| journal.append(Record::new(self.method.point(), Value::scalar(value))));
            self.tell(value, output);
            if let Some(Err(error)) = written {
                return Some(Stop::Other(error.to_string()));
            }
        }
        loop {
            match self.method.advance() {
                Event::Evaluate if self.evaluations >= self.budget => return Some(Stop::Budget),
                Event::Evaluate => {
                    let recorded = self.recorded.as_mut()?.recall(self.method.point())?.value.f;
                    self.tell(recorded, output);
                }
                Event::Ended(ending) => return Some(Stop::Ended(ending)),
                Event::RhoReduced if self.iprint >= 2 => {
                    output.new_rho(self.iprint, self.method.rho(), self.evaluations, self.method.best());
                }
                Event::RhoReduced => {}
            }
        }
    }

    #[inline(always)]
    fn point(&self) -> &[f64] {
        self.method.point()
    }

    fn best(&self) -> (&[f64], f64) {
        self.method.best()
    }

    fn evaluations(&self) -> i32 {
        self.evaluations
    }

    fn last_recalled(&self) -> Option<usize> {
        self.recorded.as_ref()?.last_recalled()
    }

    fn snapshot(&self) -> Option<Snapshot<'_>> {
        Some(self.method.snapshot())
    }
}

/// The default method of the modern interface.
pub(super) struct Newer {
    /// On the stack it would take room from a run of the 2009 method too.
    solver: Box<Solver>,
    point: Vec<f64>,
    ticket: u64,
    iprint: i32,
    /// This method has no ρ, so its radius is printed whenever that has fallen tenfold.
    printed_radius: f64,
}

impl Engine for Newer {
    fn new(arguments: Arguments, records: Vec<Record>, journal: Option<Journal>) -> Result<Self, Refusal> {
        let Arguments { x, lower, upper, rhobeg, rhoend, iprint, maxfun, .. } = arguments;
        let problem = Problem::new(x).lower(lower).upper(upper).initial_radius(rhobeg).final_radius(rhoend);
        let problem = problem.max_evaluations(maxfun.max(1) as u64);
        let solver =
            internal::resume(internal::on_machine(problem, environment::vector_width(), None), records, journal)?;
        Ok(Self { solver: Box::new(solver), point: x.to_vec(), ticket: 0, iprint, printed_radius: rhobeg })
    }

    fn advance(&mut self, value: Option<f64>, output: &Output) -> Option<Stop> {
        if let Some(value) = value {
            if self.iprint == 3 {
                output.evaluation(self.evaluations() + 1, &self.point, value);
            }
            self.solver.tell(self.ticket, value).expect("the ticket is out");
            let radius = self.solver.progress().radius;
            if self.iprint >= 2 && radius <= 0.1 * self.printed_radius {
                output.new_rho(self.iprint, radius, self.evaluations(), self.best());
                self.printed_radius = radius;
            }
        }
        if let Some(request) = self.solver.ask().expect("no point is out") {
            self.point.copy_from_slice(request.x);
            self.ticket = request.ticket;
            return None;
        }
        let outcome = self.solver.outcome();
        Some(match outcome.status {
            Status::MaxEvaluations | Status::NoiseLimit => Stop::Budget,
            Status::Unbounded => Stop::Ended(Ending::Unbounded),
            Status::JournalError | Status::OutOfMemory | Status::Stalled => Stop::Other(outcome.message),
            Status::InternalError => Stop::InternalError,
            _ => Stop::Ended(Ending::Converged),
        })
    }

    fn point(&self) -> &[f64] {
        &self.point
    }

    fn best(&self) -> (&[f64], f64) {
        let Progress { x, f, .. } = self.solver.progress();
        (x, if f.is_nan() { f64::INFINITY } else { f })
    }

    fn evaluations(&self) -> i32 {
        self.solver.progress().evaluations.try_into().unwrap_or(i32::MAX)
    }

    fn last_recalled(&self) -> Option<usize> {
        internal::last_recalled(&self.solver)
    }

    fn snapshot(&self) -> Option<Snapshot<'_>> {
        None
    }
}
