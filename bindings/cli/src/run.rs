//! `bobyqa run`: keeps the workers busy until the run ends, or something stops it.

use std::path::Path;

use bobyqa_solver::internal::{self, Digits, Journal};
use bobyqa_solver::{Error, Solver, Status};

use crate::Fallible;
use crate::evaluation::{Failure, FailureKind};
use crate::history::{History, START_ANEW, Verdict};
use crate::outage::Watch;
use crate::progress::Progress;
use crate::reading::Reading;
use crate::report::Report;
use crate::setup::Setup;
use crate::workers::{Ended, Workers};

struct Task {
    /// `None` for a probe: a point that has worked, and is tried again to see whether the program still does.
    ticket: Option<u64>,
    x: Vec<f64>,
    retries: u32,
    /// The journal's, when it began.
    rows: usize,
}

struct Runner<'a> {
    setup: &'a Setup,
    solver: Solver,
    history: History<'a>,
    workers: Workers<'a, Task>,
    watch: Watch,
    progress: Progress,
    last_folder: u64,
    /// Its cause, and where its logs are.
    last_failure: String,
}

/// A journal that cannot be read or written may be sound, and is not to be given up.
fn with_advice(message: String) -> String {
    if message.starts_with("the journal cannot be") { message } else { format!("{message}\n{START_ANEW}") }
}

fn solver_for(setup: &Setup) -> Fallible<Solver> {
    match internal::solver_if_free(internal::pausing_replay(setup.problem.clone().journal(&setup.journal))) {
        Ok(solver) => solver.ok_or_else(|| Journal::in_use(&setup.journal).to_string()),
        Err(Error::Journal(message)) => Err(with_advice(message)),
        Err(refusal) => Err(refusal.to_string()),
    }
}

impl Runner<'_> {
    fn start(&mut self, ticket: Option<u64>, x: Vec<f64>, retries: u32) -> Fallible<()> {
        let folder = self.setup.folders.create(&mut self.last_folder)?;
        self.workers.start(Task { ticket, x: x.clone(), retries, rows: self.history.rows }, folder, &x)
    }

    fn has_answer(&self) -> bool {
        !self.solver.progress().f.is_nan()
    }

    fn probe(&mut self) -> Fallible<()> {
        self.start(None, self.solver.progress().x.to_vec(), self.setup.inputs.retries)
    }

    fn fill_workers(&mut self) -> Fallible<()> {
        while self.workers.signal().is_none() && self.workers.tasks().len() < self.setup.workers {
            if self.watch.wants_probe() && self.has_answer() && self.workers.tasks().all(|task| task.ticket.is_some()) {
                self.probe()?;
            } else if (self.has_answer() || !self.watch.suspects_mistake(self.workers.tasks().len()))
                && let Ok(Some(request)) = self.solver.ask()
            {
                let (ticket, x) = (request.ticket, request.x.to_vec());
                self.start(Some(ticket), x, self.setup.inputs.retries)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn work(&mut self) -> Fallible<()> {
        while self.workers.signal().is_none() {
            self.fill_workers()?;
            if self.workers.tasks().len() == 0 && !internal::is_replaying(&self.solver) {
                // A verdict that has come among failures may rest on them.
                let is_verdict = matches!(
                    self.solver.outcome().status,
                    Status::Converged | Status::Stalled | Status::Infeasible | Status::RoundingLimit
                );
                if !(is_verdict && self.watch.is_failing() && self.has_answer()) {
                    break;
                }
                self.probe()?;
            }
            self.progress.redraw(&self.solver);
            // A program may answer a scheduler's signal by printing what it has so far.
            if let Some(ended) = self.workers.poll().filter(|_| self.workers.signal().is_none()) {
                self.finish(ended)?;
            }
        }
        Ok(())
    }

    fn read(&self, folder: &Path) -> Result<Vec<Reading>, Failure> {
        let printouts = self.setup.outputs.collect(folder)?;
        self.setup.outputs.all.iter().map(|output| Ok(printouts.read(output)?.0)).collect()
    }

    fn finish(&mut self, Ended { task, folder, result }: Ended<Task>) -> Fallible<()> {
        let readings = match result.and_then(|()| self.read(&folder)) {
            Ok(readings) => readings,
            Err(failure) => return self.fail(task, &folder, failure),
        };
        self.history.check_sources()?;
        let values = self.setup.values(&readings);
        match self.history.judge(&readings, values[0])? {
            Verdict::Sound => self.succeed(task, &folder, &values),
            Verdict::Failed(failure) => self.fail(task, &folder, failure),
            Verdict::Supersedes => self.start_anew(),
        }
    }

    fn tell(&mut self, ticket: u64, values: Option<&[f64]>) -> Fallible<()> {
        if !internal::is_checking_journal(&self.solver) {
            self.history.note_row(values.is_none());
        }
        match values {
            Some(values) => self.solver.tell_values(ticket, values),
            None => self.solver.tell(ticket, f64::NAN),
        }
        .map_err(|error| error.to_string())
    }

    fn succeed(&mut self, task: Task, folder: &Path, values: &[f64]) -> Fallible<()> {
        self.setup.folders.note_success(folder, &task.x)?;
        let (was_best, is_check) = (self.is_best(&task.x), internal::is_checking_journal(&self.solver));
        self.watch.note(None, task.ticket.is_none());
        self.history.confirm(task.rows);
        // The manifest must be there before a row that it describes, but a journal that fails its check keeps the old one.
        (!is_check).then(|| self.history.save()).transpose()?;
        task.ticket.map(|ticket| self.tell(ticket, Some(values))).transpose()?;
        let is_best = !was_best && self.is_best(&task.x);
        self.setup.folders.file_away(folder, is_best);
        if self.solver.progress().evaluations > 0 {
            self.history.save()?;
            self.progress.after_success(&self.solver, folder, is_best);
        }
        Ok(())
    }

    fn is_best(&self, x: &[f64]) -> bool {
        self.has_answer() && self.solver.progress().x == x
    }

    fn fail(&mut self, task: Task, folder: &Path, Failure { cause, kind }: Failure) -> Fallible<()> {
        self.setup.folders.note_failure(folder, &cause)?;
        self.progress.after_failure(&cause, folder);
        self.last_failure = format!("{cause}; see {}", folder.display());
        if kind == FailureKind::PastLimit {
            return Err(self.last_failure.clone());
        } else if kind == FailureKind::Crash && task.retries > 0 {
            return self.start(task.ticket, task.x, task.retries - 1);
        }
        // The point that checks a journal has worked before, too.
        self.watch.note(Some(kind), task.ticket.is_none() || internal::is_checking_journal(&self.solver));
        if self.watch.sees_outage() {
            return Err(format!(
                "a point that has worked now fails too: {}\nOnce that is mended, run again. The points that have just failed will be tried anew.",
                self.last_failure
            ));
        }
        task.ticket.map_or(Ok(()), |ticket| self.tell(ticket, None))
    }

    fn start_anew(&mut self) -> Fallible<()> {
        self.progress
            .note("        the earlier values were other numbers than the label's own, so the run starts anew");
        self.workers.call_off();
        // This releases the journal.
        self.solver = self.setup.problem.clone().solver().map_err(|error| error.to_string())?;
        self.history.forget()?;
        (self.solver, self.watch) = (solver_for(self.setup)?, Watch::new());
        Ok(())
    }

    /// The points that are out get no value, so the next run makes them again.
    fn conclude(&mut self) -> (Report, Status) {
        let is_mistake = !self.has_answer() && self.watch.suspects_mistake(0) && self.workers.signal().is_none();
        self.solver.stop();
        self.workers.call_off();
        self.progress.clear();
        let status = if is_mistake { Status::NoUsableValue } else { self.solver.outcome().status };
        let mut report = Report::of_run(self.setup, &self.solver);
        if status == Status::NoUsableValue {
            report.status = Some(status);
            report.message = format!("no evaluation has worked. The last failure: {}", self.last_failure);
        } else if self.has_answer() {
            if status == Status::Stalled && !self.last_failure.is_empty() {
                report.message += &format!(". The last failure: {}", self.last_failure);
            } else if status == Status::Infeasible
                && self.setup.inputs.digits.iter().any(|&digits| digits != Digits::ALL)
            {
                report.message += ". The formats may have too few digits for the constraint_tolerance";
            }
            self.setup.folders.link_to(report.folder.as_deref());
            if !self.watch.is_failing() && status != Status::Stopped && status != Status::JournalError {
                self.history.confirm(self.history.rows);
                let _ = self.history.save();
            }
        }
        (report, status)
    }
}

pub fn run(setup: &Setup, is_json: bool, is_quiet: bool, accepts_changes: bool) -> Fallible<u8> {
    let workers = Workers::new(&setup.inputs, &setup.folders.root)?;
    let (history, progress) = (History::open(setup, accepts_changes)?, Progress::new(is_quiet, setup.sign));
    let (solver, watch) = (solver_for(setup)?, Watch::new());
    let mut runner =
        Runner { setup, solver, history, workers, watch, progress, last_folder: 0, last_failure: String::new() };
    let worked = runner.work();
    let (report, status) = runner.conclude();
    if report.evaluations > 0 {
        report.print(is_json);
    }
    worked?;
    match runner.workers.signal() {
        Some(number) => Ok(128 + number),
        None if status == Status::JournalError => Err(with_advice(report.message)),
        None => Ok(u8::from(
            report.f.is_nan() || matches!(status, Status::Infeasible | Status::InternalError | Status::OutOfMemory),
        )),
    }
}
