//! One call of `bobyqa_`: ask, evaluate, tell, and print.

use std::mem::MaybeUninit;

use bobyqa_solver::Method;
use bobyqa_solver::internal::{Ending, Journal, Record};

use super::arguments::{Arguments, Refusal};
use super::engines::{Classic, Engine, Newer, Stop};
use super::journals::{Rehearsal, Shelf};
use super::output::Output;
use super::workspace;
use crate::environment;
use crate::guard::guarded;

/// The program that called.
pub(super) trait Caller {
    fn arguments(&self) -> Result<Arguments<'_>, Refusal>;
    fn set_x(&mut self, point: &[f64]);
    /// Calls CALFUN at X. This may unwind, or never return.
    fn evaluate(&mut self) -> f64;
    fn workspace(&mut self, length: usize) -> Option<&mut [MaybeUninit<f64>]>;
}

pub(super) fn run(caller: &mut impl Caller, output: &Output) {
    let ran = match environment::legacy_method() {
        Some(Method::Powell2009) => drive::<Classic>(caller, output),
        Some(_) => drive::<Newer>(caller, output),
        None => Err(Refusal::Method),
    };
    if let Err(refusal) = ran {
        guarded(|| output.reason(refusal));
    }
}

/// Only CALFUN runs outside the guard.
fn drive<E: Engine>(caller: &mut impl Caller, output: &Output) -> Result<(), Refusal> {
    let journal = environment::journal_folder().map(|folder| find_journal::<E>(caller, folder)).transpose()?;
    let started = guarded(|| {
        let arguments = caller.arguments()?;
        let records = journal.as_ref().map_or(Vec::new(), |journal| journal.records().to_vec());
        Ok::<_, Refusal>((E::new(arguments, records, journal)?, arguments.iprint, arguments.points))
    });
    let (mut engine, iprint, points) = started.ok_or(Refusal::Internal)??;
    let mut value = None;
    let stop = loop {
        match guarded(|| engine.advance(value, output)).unwrap_or(Some(Stop::InternalError)) {
            Some(stop) => break stop,
            None => caller.set_x(engine.point()),
        }
        value = Some(caller.evaluate());
    };
    guarded(|| {
        let (x, value) = engine.best();
        caller.set_x(x);
        print_ending(output, &stop, iprint, value);
        if iprint > 0 {
            output.answer(engine.evaluations(), (x, value));
        }
        if let (Some(model), Some(w)) = (engine.snapshot(), caller.workspace(workspace::length(x.len(), points))) {
            workspace::fill(w, &model, points);
        }
        drop(engine);
    });
    Ok(())
}

#[cold]
#[inline(never)]
fn find_journal<E: Engine>(caller: &mut impl Caller, folder: std::path::PathBuf) -> Result<Journal, Refusal> {
    let prepared = guarded(|| {
        let arguments = caller.arguments()?;
        let silent = Arguments { x: &[], lower: &[], upper: &[], iprint: 0, ..arguments };
        Ok::<_, Refusal>((Shelf::new(folder, arguments)?, silent))
    });
    let (shelf, silent) = prepared.ok_or(Refusal::Internal)??;
    let [x, lower, upper] = shelf.arrays();
    let journal = shelf.claim(
        |journal| rehearse::<E>(Arguments { x, lower, upper, ..silent }, journal.records()),
        |point| {
            caller.set_x(point);
            caller.evaluate()
        },
    );
    caller.set_x(x);
    journal
}

/// Replays a journal in silence. A call may have another RHOEND or MAXFUN than the one that wrote it.
fn rehearse<E: Engine>(arguments: Arguments, records: &[Record]) -> Result<Rehearsal, Refusal> {
    if records.is_empty() {
        return Ok(Rehearsal::default());
    }
    let mut engine = E::new(arguments, records.to_vec(), None)?;
    let has_ended = engine.advance(None, &Output::default()).is_some();
    let best = records.iter().position(|record| record.x == engine.best().0);
    Ok(Rehearsal { best: best.or(Some(0)), last: engine.last_recalled().filter(|_| has_ended) })
}

fn print_ending(output: &Output, stop: &Stop, iprint: i32, value: f64) {
    match stop {
        // The caller has no other way to learn that X is no answer, so these three print at any IPRINT.
        Stop::InternalError => output.reason(Refusal::Internal),
        Stop::Other(cause) => output.reason(cause),
        _ if value == f64::INFINITY => output.reason("CALFUN gave no usable value of F. X is the first point tried."),
        _ if iprint <= 0 => {}
        Stop::Budget => output.reason("CALFUN has been called MAXFUN times."),
        Stop::Ended(Ending::NoReduction) => output.reason("a trust region step has failed to reduce Q."),
        Stop::Ended(Ending::Cancellation) => output.cancellation(),
        Stop::Ended(Ending::Unbounded) => output.reason("F is minus infinity."),
        Stop::Ended(_) => {}
    }
}
