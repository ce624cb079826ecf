//! A run: the budget, the best point, the journal and the rounds, round whichever method chooses the points.

mod best;
mod checks;
mod known;
mod loops;
mod methods;
mod report;
mod round;
mod scales;
mod space;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use best::Best;
pub(crate) use checks::Brief;
use report::Stop;
use round::Round;
use space::Space;

use crate::ending::Ending;
use crate::journal::{self, Identity, Journal, Key, key};
use crate::outcome::Error;
use crate::problem::Problem;
use crate::strategy::Strategy;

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
    space: Space,
    method: Box<dyn Strategy>,
    round: Round,
    /// The round's points in the method's terms, and then its values.
    scratch: Vec<f64>,
    best: Best,
    evaluations: u64,
    stop: Option<Stop>,

    budget: u64,
    /// Unless the caller has set the budget, it ends this many evaluations after noise has begun to limit the run.
    patience: Option<u64>,
    noisy_since: Option<u64>,
    target: f64,
    time_limit: Option<(Instant, Duration)>,
    is_noisy: bool,
    /// If progress is printed, the best value when it last was.
    printed: Option<f64>,

    known: HashMap<Key, f64>,
    journal: Option<Journal>,
    /// Whether the round is the evaluation that checks the journal.
    is_checking: bool,
    has_lost_digits: bool,
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Solver").field("outcome", &self.outcome()).finish_non_exhaustive()
    }
}

/// NaN and +∞ both mean failure.
fn or_failure(f: f64) -> f64 {
    if f.is_nan() { f64::INFINITY } else { f }
}

impl Solver {
    /// A journal that is given has been checked already.
    pub(crate) fn new(mut problem: Problem, journal: Option<Journal>) -> Result<Self, Error> {
        problem.check()?;
        let n = problem.start.len();
        let (space, method) = methods::start(&problem)?;
        let mut has_lost_digits = false;
        if let Some(path) = &problem.known_journal {
            let contents = journal::read_only(path, n)?;
            has_lost_digits = contents.has_lost_digits;
            problem.known.extend(contents.records);
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(|i| problem.bounds(i)).unzip();
        let identity = Identity { start: &problem.start, lower: &lower, upper: &upper };
        let opened = problem.journal.as_ref().map(|path| Journal::open(path, identity)).transpose()?;
        let check =
            opened.as_ref().filter(|_| !problem.trust_journal).and_then(Journal::point_to_check).map(<[f64]>::to_vec);
        let journal = opened.or(journal);
        let mut solver = Self {
            best: Best::new(&space.start),
            space,
            method,
            round: Round::new(n),
            scratch: Vec::new(),
            evaluations: 0,
            stop: None,
            budget: problem.max_evaluations.unwrap_or(1000 * (n as u64 + 1)).max(1),
            patience: problem.max_evaluations.is_none().then_some(100 * (n as u64 + 1)),
            noisy_since: None,
            target: problem.target,
            time_limit: problem.time_limit.map(|limit| (Instant::now(), limit)),
            is_noisy: problem.noisy,
            printed: problem.verbose.then_some(f64::INFINITY),
            known: HashMap::new(),
            has_lost_digits: has_lost_digits || journal.as_ref().is_some_and(Journal::has_lost_digits),
            journal,
            is_checking: check.is_some(),
        };
        for (x, f) in &problem.known {
            if solver.known.insert(key(x), *f).is_none() {
                solver.learn(x, *f);
            }
        }
        match check {
            Some(x) => {
                solver.round.points = x;
                solver.round.open(1);
            }
            None => solver.advance(),
        }
        Ok(solver)
    }

    /// The next point to evaluate, or `None` once the run has ended.
    ///
    /// Up to [`workers`](Problem::workers) points make a round, and may be out at once. When all of a round's points
    /// are out, this gives [`Error::Pending`] until all have been told, and harms nothing.
    pub fn ask(&mut self) -> Result<Option<Request<'_>>, Error> {
        if self.stop.is_some() {
            return Ok(None);
        }
        let k = self.round.ask().ok_or(Error::Pending)?;
        Ok(Some(Request { ticket: self.round.ticket(k), x: self.round.point(k) }))
    }

    /// Gives the value for a ticket: NaN if the evaluation failed or was lost. The order does not affect the run.
    pub fn tell(&mut self, ticket: u64, f: f64) -> Result<(), Error> {
        let k = self.round.find(ticket);
        let k =
            k.ok_or_else(|| Error::Misuse(format!("ticket {ticket} was not asked for, or has been told already")))?;
        self.round.set(k, or_failure(f));
        if std::mem::take(&mut self.is_checking) {
            if let Some(Err(error)) = self.journal.as_ref().map(|journal| journal.check(f, self.is_noisy)) {
                self.journal = None;
                self.end(Stop::Journal(error.to_string()));
            }
            self.round.clear();
        } else {
            self.evaluations += 1;
            self.best.offer(self.round.point(k), f, ticket);
            if let Some(Err(error)) = self.journal.as_mut().map(|journal| journal.append(self.round.point(k), f)) {
                self.journal = None;
                self.end(Stop::Journal(error.to_string()));
            }
        }
        self.advance();
        Ok(())
    }

    /// Ends the run. The values of points that are out may still be told.
    pub fn stop(&mut self) {
        self.end(Stop::Caller);
        self.advance();
    }

    /// Once the round is complete, works until there is a point to pay for or the run ends.
    fn advance(&mut self) {
        // Known points are free, so the budget would not end a run that kept coming back to them.
        let mut rounds = 0..10 * (100 + self.known.len() + self.journal.as_ref().map_or(0, Journal::count));
        while self.stop.is_none() && self.round.is_complete() {
            if rounds.next().is_none() {
                self.end(Stop::Method(Ending::Resolved));
                break;
            }
            match catch_unwind(AssertUnwindSafe(|| self.next_round())) {
                Ok(Ok(())) => {}
                Ok(Err(stop)) => self.end(stop),
                Err(_) => self.end(Stop::Internal),
            }
        }
        if self.stop.is_some() && !self.round.has_points_out() {
            // This releases the file.
            self.journal = None;
        }
    }

    fn next_round(&mut self) -> Result<(), Stop> {
        if self.round.len() > 0 {
            self.scratch.clear();
            self.scratch.extend(self.round.values());
            // No model can hold −∞, and the run ends there.
            if self.best.f > f64::NEG_INFINITY {
                self.method.absorb(&self.scratch);
            }
            self.round.clear();
            self.print_progress();
        }
        if self.best.f <= self.target {
            return Err(if self.best.f == f64::NEG_INFINITY { Stop::Unbounded } else { Stop::Target });
        }
        self.scratch.clear();
        self.method.propose(&mut self.scratch).map_err(Stop::Method)?;
        if let Some(patience) = self.patience {
            self.noisy_since = self.method.limiting_noise().and(self.noisy_since.or(Some(self.evaluations)));
            if self.noisy_since.is_some_and(|since| self.evaluations >= since + patience) {
                self.budget = self.evaluations;
            }
        }
        let (free, left) = (self.space.free(), self.budget.saturating_sub(self.evaluations));
        let count = self.scratch.len().checked_div(free).unwrap_or(1).min(usize::try_from(left).unwrap_or(usize::MAX));
        if count == 0 {
            return Err(Stop::Budget);
        }
        for k in 0..count {
            self.space.push_expanded(&self.scratch[k * free..][..free], &mut self.round.points);
        }
        self.round.open(count);
        self.recall();
        let is_late = self.time_limit.is_some_and(|(started, limit)| started.elapsed() >= limit);
        if is_late && self.evaluations > 0 && !self.round.is_complete() { Err(Stop::Time) } else { Ok(()) }
    }

    fn end(&mut self, stop: Stop) {
        if self.stop.is_none() || matches!(stop, Stop::Journal(_)) {
            // A shorter run than the recorded one must not lose the recorded best point, unless that is in doubt.
            while let Some(journal) =
                self.journal.as_mut().filter(|journal| !self.is_checking && !journal.is_replayed())
            {
                for (x, f) in journal.take_rest().iter().filter(|(x, _)| self.space.reduce(x).is_some()) {
                    self.best.offer(x, *f, u64::MAX);
                }
            }
            self.stop = Some(stop);
            self.print_ending();
        }
    }
}
