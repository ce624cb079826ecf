//! A run with what it needs of the world: the journal's file, the clock and standard error.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::journal::{self, Identity, Journal};
use crate::memory::{ROOM_PER_OUTPUT, check_room};
use crate::methods;
use crate::outcome::{Constraints, Error, ErrorBars, Fit, Minimum, Model, Outcome, Progress};
use crate::problem::{KnownPoints, Problem};
use crate::run::{Check, Finding, Run, Stop, contained, telling_record};
use crate::value::{Outputs, Record, Value};

const REPLAY_SLICE: Duration = Duration::from_millis(50);

/// A point to evaluate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// What to give to [`Solver::tell`] with the value.
    pub ticket: u64,
    /// The point, which is finite and within the bounds.
    pub x: &'a [f64],
}

/// A run whose loop the caller owns.
///
/// ```
/// let mut solver = bobyqa_solver::Problem::new(&[3.0]).solver()?;
/// while let Some(request) = solver.ask()? {
///     let (ticket, f) = (request.ticket, (request.x[0] - 1.0).powi(2));
///     solver.tell(ticket, f)?;
/// }
/// assert!(solver.outcome().f < 1e-12);
/// # Ok::<(), bobyqa_solver::Error>(())
/// ```
pub struct Solver {
    pub(crate) run: Run,
    journal: Option<Journal>,
    /// The check of the journal, until it is over. Its evaluations take the first tickets, and the run's follow.
    check: Option<Checking>,
    tickets_of_checks: u64,
    has_lost_digits: bool,
    /// It counts from the end of any replay, or a run that is resumed again and again might never get on.
    time_limit: Option<(Instant, Duration)>,
    /// Whether a long replay pauses now and then, so that it can be stopped. Meanwhile `ask` gives `Pending`.
    pub(crate) pauses_replay: bool,
    /// If progress is printed, the best value when it last was.
    printed: Option<f64>,
    pub(crate) stack_limit: Option<usize>,
}

struct Checking {
    check: Check,
    x: Vec<f64>,
    is_out: bool,
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Solver").field("outcome", &self.outcome()).finish_non_exhaustive()
    }
}

impl Problem {
    /// Checks the problem, and starts a run whose loop the caller owns.
    pub fn solver(self) -> Result<Solver, Error> {
        let journal = self.journal.clone().unwrap_or_default();
        self.solver_if_free()?.ok_or_else(|| Journal::in_use(&journal))
    }

    pub(crate) fn solver_if_free(mut self) -> Result<Option<Solver>, Error> {
        self.check()?;
        let (n, outputs, mut has_lost_digits) = (self.start.len(), self.outputs(), false);
        let method = contained(|| methods::start(&self)).map_err(|_| Error::OutOfMemory)??;
        if let Some(path) = &self.known_journal {
            let contents = journal::read_only(path, n, outputs)?;
            has_lost_digits = contents.has_lost_digits;
            contents.records.iter().for_each(|record| self.known.push(&record.x, &record.value.stored(outputs)));
            self.check()?;
        }
        let open = |path: &PathBuf| self.with_identity(|identity| Journal::open_if_free(path, identity));
        let journal = match self.journal.as_ref().map(open).transpose()? {
            Some(None) => return Ok(None),
            journal => journal.flatten(),
        };
        let records = self.weighed(journal.as_ref().map_or(Vec::new(), |journal| journal.records().to_vec()));
        let check = telling_record(&records, &self.start, &method.0).filter(|_| !self.trust_journal).map(|number| {
            Checking { check: Check::new(&records, number, self.noisy), x: records[number].x.clone(), is_out: false }
        });
        let mut solver = Solver::new(self, method, records, journal, check)?;
        solver.has_lost_digits |= has_lost_digits;
        Ok(Some(solver))
    }

    /// The point that a run will ask for first, for a caller who needs its values to count the outputs. A journal that
    /// would be refused whatever their number is refused here.
    pub(crate) fn first_point(mut self) -> Result<Vec<f64>, Error> {
        let (path, is_trusted, start) = (self.journal.take(), self.trust_journal, self.start.clone());
        let mut solver =
            Self { known: KnownPoints::new(start.len()), known_journal: None, verbose: false, ..self.clone() }
                .solver()?;
        if let Some(path) = path {
            let outputs = journal::read_any(&path).map_or(self.outputs(), |contents| contents.header.outputs);
            let journal =
                self.with_identity(|identity| Journal::open_if_free(&path, Identity { outputs, ..identity }))?;
            let journal = journal.ok_or_else(|| Journal::in_use(&path))?;
            if let Some(number) = telling_record(journal.records(), &start, &solver.run.space).filter(|_| !is_trusted) {
                return Ok(journal.records()[number].x.clone());
            }
        }
        Ok(solver.ask()?.map_or(start, |request| request.x.to_vec()))
    }

    pub(crate) fn with_identity<T>(&self, work: impl FnOnce(Identity) -> T) -> T {
        let (n, is_asynchronous) = (self.start.len(), self.is_asynchronous());
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(|i| self.bounds(i)).unzip();
        let scalar = Identity::scalar(&self.start, &lower, &upper);
        work(Identity { outputs: self.outputs(), kinds: &self.kinds.codes(n), is_asynchronous, ..scalar })
    }

    /// Starts a run with records that have been checked.
    pub(crate) fn resume(self, records: Vec<Record>, journal: Option<Journal>) -> Result<Solver, Error> {
        self.check()?;
        let method = contained(|| methods::start(&self)).map_err(|_| Error::OutOfMemory)??;
        let records = self.weighed(records);
        Solver::new(self, method, records, journal, None)
    }

    fn weighed(&self, records: Vec<Record>) -> Vec<Record> {
        records.into_iter().map(|record| Record { value: self.objective.weigh(record.value), ..record }).collect()
    }
}

impl Solver {
    fn new(
        problem: Problem,
        method: methods::Started,
        records: Vec<Record>,
        journal: Option<Journal>,
        check: Option<Checking>,
    ) -> Result<Self, Error> {
        let mut solver = Self {
            has_lost_digits: journal.as_ref().is_some_and(Journal::has_lost_digits),
            journal,
            check,
            tickets_of_checks: 0,
            time_limit: problem.time_limit.map(|limit| (Instant::now(), limit)),
            printed: problem.verbose.then_some(f64::INFINITY),
            pauses_replay: problem.pauses_replay,
            stack_limit: problem.stack_limit,
            run: Run::new(problem, method, records)?,
        };
        solver.advance(false);
        Ok(solver)
    }

    /// The next point to evaluate, or `None` once the run has ended.
    ///
    /// Up to [`workers`](Problem::workers) points may be out at once. Then this gives [`Error::Pending`], which harms
    /// nothing, until one value has been told in an [`asynchronous`](Problem::asynchronous) run, or else all.
    pub fn ask(&mut self) -> Result<Option<Request<'_>>, Error> {
        self.advance(true);
        if self.run.has_ended() {
            return Ok(None);
        } else if self.run.is_replaying() {
            return Err(Error::Pending);
        } else if let Some(Checking { x, is_out, .. }) = &mut self.check {
            if std::mem::replace(is_out, true) {
                return Err(Error::Pending);
            }
            self.tickets_of_checks += 1;
            return Ok(Some(Request { ticket: self.tickets_of_checks, x }));
        }
        let ticket = self.run.hand_out().ok_or(Error::Pending)?;
        Ok(self.run.ledger.point(ticket).map(|x| Request { ticket: ticket + self.tickets_of_checks, x }))
    }

    /// Gives the value for a ticket: NaN if the evaluation failed.
    pub fn tell(&mut self, ticket: u64, f: f64) -> Result<(), Error> {
        if self.run.outputs != Outputs::default() && !f.is_nan() {
            return Err(Error::Misuse("a problem with residuals or constraints must be told all its values".into()));
        }
        self.settle(ticket, Value::scalar(f))
    }

    /// Gives the values for a ticket: the objective or the residuals, and then the constraints.
    /// NaN in any means that it failed.
    pub fn tell_values(&mut self, ticket: u64, values: &[f64]) -> Result<(), Error> {
        let count = self.run.outputs.count();
        if count != values.len() {
            return Err(Error::Misuse(format!("there are {} values, and not {count}", values.len())));
        }
        self.settle_with(ticket, |outputs| Value::of(values, outputs))
    }

    /// Says that a ticket's worker is lost. Its point will be asked for again.
    pub fn lose(&mut self, ticket: u64) -> Result<(), Error> {
        let ticket = self.find(ticket)?;
        self.lose_entry(Some(ticket));
        Ok(())
    }

    /// With `None`, every point that is out is lost.
    pub(crate) fn lose_entry(&mut self, ticket: Option<u64>) {
        self.check.iter_mut().for_each(|checking| checking.is_out = false);
        self.run.ledger.lose(ticket);
        self.advance(false);
    }

    /// The ledger's ticket for the caller's, if that is out.
    fn find(&self, ticket: u64) -> Result<u64, Error> {
        let is_out =
            |&own: &u64| self.check.as_ref().map_or(self.run.ledger.is_pending(own), |check| check.is_out && own == 0);
        let own = ticket.checked_sub(self.tickets_of_checks).filter(is_out);
        own.ok_or_else(|| Error::Misuse(format!("ticket {ticket} was not asked for, or has been told already")))
    }

    pub(crate) fn settle(&mut self, ticket: u64, stored: Value) -> Result<(), Error> {
        self.settle_with(ticket, |_| stored)
    }

    fn settle_with(&mut self, ticket: u64, value_of: impl FnOnce(Outputs) -> Value) -> Result<(), Error> {
        let (ticket, count) = (self.find(ticket)?, self.run.outputs.count());
        if count > 1 && check_room(ROOM_PER_OUTPUT / 2 * count).is_err() {
            // That frees enough for the copies of this value, which has been paid for.
            self.run.end(Stop::OutOfMemory);
        }
        let stored = value_of(self.run.outputs);
        let value = self.run.objective.weigh(stored.clone());
        if let Some(mut checking) = self.check.take() {
            match (checking.check.judge(&value), &self.journal) {
                (Finding::Again, _) => self.check = Some(Checking { is_out: false, ..checking }),
                (Finding::Stale(cause), Some(journal)) => {
                    self.run.end_unchecked(Stop::Journal(journal.error(cause).to_string()))
                }
                _ => {}
            }
        } else {
            // The journal has the function's own residuals, so it serves any loss.
            let stored = Value { f: value.f, ..stored };
            let written = self.journal.as_mut().map(|journal| journal.append(self.run.record(ticket, &stored)));
            self.run.ledger.count(&value);
            self.run.ledger.settle(ticket, value);
            if let Some(Err(error)) = written {
                self.journal = None;
                self.run.end(if error == Error::OutOfMemory {
                    Stop::OutOfMemory
                } else {
                    Stop::Journal(error.to_string())
                });
            }
        }
        self.advance(false);
        Ok(())
    }

    /// Ends the run. The values of points that are out may still be told.
    pub fn stop(&mut self) {
        if self.check.is_some() && !self.run.has_ended() {
            self.run.end_unchecked(Stop::Caller)
        } else {
            self.run.end(Stop::Caller)
        }
        self.advance(false);
    }

    pub(crate) fn advance(&mut self, has_free_worker: bool) {
        if self.check.is_none() {
            let (before, pause) =
                (self.run.ledger.evaluations, self.pauses_replay.then(|| Instant::now() + REPLAY_SLICE));
            self.run.advance(has_free_worker, &|| pause.is_some_and(|pause| Instant::now() > pause));
            if self.run.ledger.evaluations > before {
                self.time_limit = self.time_limit.map(|(_, limit)| (Instant::now(), limit));
            }
        }
        if self.time_left() == Some(Duration::ZERO)
            && self.run.ledger.evaluations > 0
            && !self.run.is_replaying()
            && self.run.is_between_rounds()
            && !(has_free_worker && self.run.is_in_rounds())
        {
            self.run.end(Stop::Time);
        }
        if self.run.has_ended() && self.run.ledger.pending() == 0 {
            // This releases the file.
            self.journal = None;
        }
        if self.run.is_between_rounds() {
            self.print();
        }
    }

    pub(crate) fn is_checking_journal(&self) -> bool {
        self.check.is_some()
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.time_limit.map(|(started, limit)| limit.saturating_sub(started.elapsed()))
    }

    fn print(&mut self) {
        let Some(printed) = self.printed else { return };
        let Progress { evaluations, f, radius, .. } = self.progress();
        let stage = self.run.stage();
        // A closed stream must not end the run.
        if f != printed && !f.is_nan() {
            let _ = writeln!(
                std::io::stderr(),
                "bobyqa: evaluations {evaluations:6}  f {f:.10e}  radius {radius:.2e}  {stage}"
            );
            self.printed = Some(f);
        }
        if self.run.has_ended() {
            let _ = writeln!(std::io::stderr(), "bobyqa: evaluations {evaluations:6}  {}", self.outcome().message);
            self.printed = None;
        }
    }

    /// Whether the progress callback is due.
    pub(crate) fn is_between_rounds(&self) -> bool {
        self.check.is_none() && self.run.is_between_rounds()
    }

    /// The best point so far, and how far the run has come.
    pub fn progress(&self) -> Progress<'_> {
        self.run.progress()
    }

    /// The answer so far, and why the run has ended, if it has.
    pub fn outcome(&self) -> Outcome {
        let mut outcome = self.run.outcome();
        if self.has_lost_digits {
            outcome.message += "; digits were lost from the journal's numbers, so its exact column was used";
        }
        outcome
    }

    /// The residuals, their Jacobian and the error bars at the best point, if the problem has residuals and a model.
    pub fn fit(&self) -> Option<Fit> {
        self.run.fit()
    }

    /// The error bars of a fit, or of a likelihood whose [`covariance`](Problem::covariance) has been measured.
    pub fn error_bars(&self) -> Option<ErrorBars> {
        self.run.error_bars()
    }

    /// The distinct local minima that a [global search](Problem::search) has found so far, the best first.
    pub fn minima(&self) -> Vec<Minimum> {
        self.run.minima()
    }

    /// The constraints at the best point.
    pub fn constraints(&self) -> Constraints {
        self.run.constraints()
    }

    /// The present model, if there are enough values for one. Asking for it does not change the run.
    pub fn model(&mut self) -> Option<Model> {
        self.run.model(true)
    }
}
