//! One call of `bobyqa_`: ask, evaluate, tell, and print.

use std::mem::MaybeUninit;

use bobyqa_solver::Method;
use bobyqa_solver::internal::{Ending, Journal};

use super::arguments::{Arguments, Refusal};
use super::engines::{Classic, Engine, Newer, Stop};
use super::journals::Shelf;
use super::{printing, workspace};
use crate::environment;
use crate::guard::Guard;

/// The program that called.
pub(super) trait Caller {
    fn arguments(&self) -> Result<Arguments<'_>, Refusal>;
    fn set_x(&mut self, point: &[f64]);
    /// Calls CALFUN at X. This may unwind, or never return.
    fn evaluate(&mut self) -> f64;
    fn workspace(&mut self, length: usize) -> Option<&mut [MaybeUninit<f64>]>;
}

pub(super) fn run(caller: &mut impl Caller, n: i32) {
    let ran = find_journal(caller).and_then(|journal| match environment::legacy_method() {
        Some(Method::Powell2009) => drive::<Classic>(Guard::for_size(n), caller, journal),
        Some(_) => drive::<Newer>(Guard::FULL, caller, journal),
        None => Err(Refusal::Method),
    });
    if let Err(refusal) = ran {
        printing::refusal(&refusal);
    }
}

fn find_journal(caller: &mut impl Caller) -> Result<Option<Journal>, Refusal> {
    let Some(folder) = environment::journal_folder() else { return Ok(None) };
    let shelf = Guard::FULL.run(|| Shelf::new(folder, caller.arguments()?)).ok_or(Refusal::Internal)??;
    let journal = shelf.claim(|point| {
        caller.set_x(point);
        caller.evaluate()
    });
    caller.set_x(shelf.start());
    journal.map(Some)
}

/// Only CALFUN runs outside the guard.
fn drive<E: Engine>(guard: Guard, caller: &mut impl Caller, journal: Option<Journal>) -> Result<(), Refusal> {
    let started = guard.run(|| {
        let arguments = caller.arguments()?;
        Ok::<_, Refusal>((E::new(arguments, journal)?, arguments.iprint, arguments.points))
    });
    let (mut engine, iprint, points) = started.ok_or(Refusal::Internal)??;
    let mut value = None;
    let stop = loop {
        match guard.run(|| engine.advance(value)).unwrap_or(Some(Stop::InternalError)) {
            Some(stop) => break stop,
            None => caller.set_x(engine.point()),
        }
        value = Some(caller.evaluate());
    };
    guard.run(|| {
        let (x, value) = engine.best();
        caller.set_x(x);
        print_ending(&stop, iprint, value);
        if iprint > 0 {
            printing::answer(engine.evaluations(), (x, value));
        }
        if let (Some(model), Some(w)) = (engine.snapshot(), caller.workspace(workspace::length(x.len(), points))) {
            workspace::fill(w, &model, points);
        }
    });
    Ok(())
}

fn print_ending(stop: &Stop, iprint: i32, value: f64) {
    match stop {
        // The caller has no other way to learn that X is no answer, so these three print at any IPRINT.
        Stop::InternalError => printing::refusal(&Refusal::Internal),
        Stop::Journal(cause) => printing::reason(cause),
        _ if value == f64::INFINITY => {
            printing::reason("CALFUN gave no usable value of F. X is the first point tried.")
        }
        _ if iprint <= 0 => {}
        Stop::Budget => printing::reason("CALFUN has been called MAXFUN times."),
        Stop::Ended(Ending::NoReduction) => printing::reason("a trust region step has failed to reduce Q."),
        Stop::Ended(Ending::Cancellation) => printing::cancellation(),
        Stop::Ended(Ending::Unbounded) => printing::reason("F is minus infinity."),
        Stop::Ended(_) => {}
    }
}
