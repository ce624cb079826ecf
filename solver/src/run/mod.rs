//! A run: the ledger of evaluations round whichever method chooses the points. It touches no file, clock or stream.

mod check;
mod errors;
mod ledger;
mod limits;
mod recorded;
mod replay;
mod report;
mod schedule;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

pub(crate) use check::telling_record;
pub use check::{Check, Finding, values_agree};
use ledger::Ledger;
use limits::Limits;
pub use recorded::Recorded;
use replay::Replay;
use schedule::Schedule;

use crate::constraints::Feasibility;
use crate::memory::{OutOfMemory, ROOM_PER_OUTPUT, check_room, reserve};
use crate::objective::Objective;
use crate::outcome::Error;
use crate::problem::{Problem, Space};
use crate::spread::Sensitivity;
use crate::strategy::{Ending, Estimate, Strategy, Ticket, Value};
use crate::value::{Outputs, Record};

/// Why a run has ended.
pub(crate) enum Stop {
    Method(Ending),
    Target,
    Unbounded,
    Budget,
    Time,
    Caller,
    Journal(String),
    OutOfMemory,
    Internal,
}

impl From<OutOfMemory> for Stop {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

pub(crate) struct Run {
    pub space: Space,
    pub outputs: Outputs,
    pub objective: Objective,
    wants_covariance: bool,
    covariance_factor: f64,
    constraint_names: Vec<String>,
    constraint_tolerance: f64,
    method: Box<dyn Strategy>,
    pub ledger: Ledger,
    schedule: Schedule,
    limits: Limits,
    replay: Replay,
    /// Whether no point of the present round has been handed out.
    is_round_fresh: bool,
    /// Whether a replay has been left off, to go on at the next `advance`.
    is_paused: bool,
    /// Memory that is given back at the end, so that the constraints can be reported even if it has run out.
    ballast: Vec<u8>,
    /// It costs several fits of the model, and one result needs it several times.
    sensitivity: OnceLock<Option<Sensitivity>>,
    stop: Option<Stop>,
}

/// Does some of a method's work, which may run out of memory or panic.
pub(crate) fn contained<T>(work: impl FnOnce() -> T) -> Result<T, Stop> {
    let cause = |payload: Box<dyn std::any::Any + Send>| {
        if payload.is::<OutOfMemory>() { Stop::OutOfMemory } else { Stop::Internal }
    };
    catch_unwind(AssertUnwindSafe(work)).map_err(cause)
}

impl Run {
    /// Nothing is replayed before the first `advance`.
    pub fn new(
        problem: Problem,
        (space, method): (Space, Box<dyn Strategy>),
        records: Vec<Record>,
    ) -> Result<Self, Error> {
        check_room(32 * (problem.known.len() + records.len())).map_err(|_| Error::OutOfMemory)?;
        let (workers, mut ballast) = (problem.workers, Vec::new());
        reserve(&mut ballast, ROOM_PER_OUTPUT * (problem.outputs().count() - 1 + problem.linear_sides.len()))
            .map_err(|_| Error::OutOfMemory)?;
        let mut run = Self {
            ledger: Ledger::new(&space.start, Feasibility::new(problem.sides.clone(), problem.constraint_tolerance)),
            space,
            outputs: problem.outputs(),
            objective: problem.objective.clone(),
            wants_covariance: problem.wants_covariance(),
            covariance_factor: problem.covariance_factor,
            method,
            schedule: if problem.is_asynchronous() {
                Schedule::Asynchronous(workers)
            } else {
                Schedule::Rounds(workers)
            },
            limits: Limits::new(&problem),
            constraint_tolerance: problem.constraint_tolerance,
            constraint_names: problem.constraint_names,
            replay: Replay::new(problem.known, records),
            is_round_fresh: true,
            is_paused: false,
            ballast,
            sensitivity: OnceLock::new(),
            stop: None,
        };
        match contained(|| run.learn_known_points()) {
            Err(Stop::OutOfMemory) => return Err(Error::OutOfMemory),
            learnt => run.stop = learnt.err(),
        }
        Ok(run)
    }

    pub fn budget(&self) -> u64 {
        self.limits.budget
    }

    pub fn is_replaying(&self) -> bool {
        self.is_paused && !self.has_ended()
    }

    pub fn has_ended(&self) -> bool {
        self.stop.is_some()
    }

    pub fn advance(&mut self, has_free_worker: bool, is_due: &dyn Fn() -> bool) {
        self.sensitivity.take();
        if self.stop.is_none()
            && let Err(stop) = contained(|| self.work(has_free_worker, is_due)).flatten()
        {
            self.end(stop);
        }
    }

    /// Whether the last value completed a round. In an asynchronous run each one does.
    pub fn is_between_rounds(&self) -> bool {
        let is_over = self.has_ended() && self.ledger.pending() == 0;
        self.is_round_fresh || is_over || !self.is_in_rounds()
    }

    pub fn is_in_rounds(&self) -> bool {
        matches!(self.schedule, Schedule::Rounds(_))
    }

    pub fn hand_out(&mut self) -> Option<Ticket> {
        let ticket = self.ledger.hand_out()?;
        self.is_round_fresh = false;
        Some(ticket)
    }

    /// The record for the journal, of a value that is about to be settled.
    pub fn record(&mut self, ticket: Ticket, value: &Value) -> Record {
        Record {
            ticket,
            issued: if self.is_in_rounds() { 0 } else { self.ledger.issued },
            method: self.method.version(),
            noise: self.method.limiting_noise().unwrap_or(0.0),
            begins_section: std::mem::take(&mut self.replay.begins_section),
            ..Record::new(self.ledger.point(ticket).expect("the entry is open"), value.clone())
        }
    }

    pub fn last_recalled(&self) -> Option<usize> {
        self.replay.recorded.last_recalled()
    }

    pub fn end(&mut self, stop: Stop) {
        (self.ballast, self.sensitivity) = (Vec::new(), OnceLock::new());
        // A limit that only cuts the error bars short leaves the verdict as it is.
        let is_limit = matches!(stop, Stop::Budget | Stop::Time);
        let stop = self.method.verdict().filter(|_| is_limit).map_or(stop, Stop::Method);
        if self.stop.is_none() {
            if let Ok(Some((rule, Estimate { x, value }))) = contained(|| self.method.relaxed_answer()) {
                self.ledger.best.rule = rule;
                self.ledger.best.offer(&self.space.expand(&x), &value, Ticket::MAX);
            }
            self.offer_unused_records();
        }
        if self.stop.is_none() || matches!(stop, Stop::Journal(_)) {
            self.stop = Some(stop);
        }
    }

    /// Ends a run whose journal is in doubt, without a look at its records.
    pub fn end_unchecked(&mut self, stop: Stop) {
        self.stop = Some(stop);
    }
}
