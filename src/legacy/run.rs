//! One call of `bobyqa_`: ask, evaluate, tell, and print.

use std::mem::MaybeUninit;

use bobyqa_solver::internal::{Ending, Event, Powell, Setup, start};

use super::arguments::{Arguments, Refusal};
use super::{printing, workspace};
use crate::environment::Environment;
use crate::guard::Guard;

/// The program that called.
pub(super) trait Caller {
    fn arguments(&self) -> Result<Arguments<'_>, Refusal>;
    fn set_x(&mut self, point: &[f64]);
    /// Calls CALFUN at X. This may unwind, or never return.
    fn evaluate(&mut self) -> f64;
    fn workspace(&mut self, length: usize) -> Option<&mut [MaybeUninit<f64>]>;
}

enum Stop {
    Ended(Ending),
    Budget,
    InternalError,
}

struct Run {
    method: Box<dyn Powell>,
    points: usize,
    iprint: i32,
    budget: i32,
    evaluations: i32,
}

pub(super) fn run(caller: &mut impl Caller) {
    // Only CALFUN runs with the caller's traps, and only its exceptions leave the library.
    let guard = Guard::of_caller();
    let mut run = match guard.run(|| Run::new(caller.arguments()?)) {
        Some(Ok(run)) => run,
        Some(Err(refusal)) => return printing::refusal(&refusal),
        None => return printing::reason("of an internal error."),
    };
    let mut value = None;
    let stop = loop {
        match guard.run(|| run.advance(value)).unwrap_or(Some(Stop::InternalError)) {
            Some(stop) => break stop,
            None => caller.set_x(run.method.point()),
        }
        value = Some(caller.evaluate());
    };
    guard.run(|| run.finish(&stop, caller));
}

impl Run {
    fn new(arguments: Arguments) -> Result<Self, Refusal> {
        let Arguments { points, x, lower, upper, rhobeg, rhoend, iprint, maxfun } = arguments;
        let setup = Setup {
            start: x,
            lower,
            upper,
            points,
            initial_radius: rhobeg,
            final_radius: rhoend,
            is_faithful: true,
            vector_width: Environment::vector_width(),
        };
        let method = start(setup).ok_or(Refusal::OutOfMemory)?;
        Ok(Self { method, points, iprint, budget: maxfun.max(1), evaluations: 0 })
    }

    /// Takes the last value, if any, and works until the next is needed or the run stops.
    #[inline(always)]
    fn advance(&mut self, value: Option<f64>) -> Option<Stop> {
        if let Some(value) = value {
            self.evaluations += 1;
            if self.iprint == 3 {
                printing::evaluation(self.evaluations, self.method.point(), value);
            }
            self.method.tell(value);
        }
        loop {
            match self.method.advance() {
                Event::Evaluate => return (self.evaluations >= self.budget).then_some(Stop::Budget),
                Event::Ended(ending) => return Some(Stop::Ended(ending)),
                Event::RhoReduced if self.iprint >= 2 => {
                    printing::new_rho(self.iprint, self.method.rho(), self.evaluations, self.method.best());
                }
                Event::RhoReduced => {}
            }
        }
    }

    fn finish(&self, stop: &Stop, caller: &mut impl Caller) {
        let (x, value) = self.method.best();
        caller.set_x(x);
        // The caller has no other way to learn that X is no answer, so these two print at any IPRINT.
        if let Stop::InternalError = stop {
            printing::reason("of an internal error.");
        } else if value == f64::INFINITY {
            printing::reason("CALFUN gave no usable value of F. X is the first point tried.");
        } else if self.iprint > 0 {
            match stop {
                Stop::Budget => printing::reason("CALFUN has been called MAXFUN times."),
                Stop::Ended(Ending::NoReduction) => printing::reason("a trust region step has failed to reduce Q."),
                Stop::Ended(Ending::Cancellation) => printing::cancellation(),
                Stop::Ended(Ending::Unbounded) => printing::reason("F is minus infinity."),
                _ => {}
            }
        }
        if self.iprint > 0 {
            printing::answer(self.evaluations, (x, value));
        }
        if let Some(w) = caller.workspace(workspace::length(x.len(), self.points)) {
            workspace::fill(w, &self.method.snapshot(), self.points);
        }
    }
}
