//! Minimises a function within bounds, without derivatives.
//!
//! There are two methods: Powell's BOBYQA of 2009, with the bits of his Fortran, and a default that needs about half as
//! many evaluations. Describe a [`Problem`], and either give it a closure or drive its [`Solver`] by ask and tell.
//!
//! ```
//! use bobyqa_solver::Problem;
//!
//! let rosenbrock = |x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
//! let outcome = Problem::new(&[-1.2, 1.0]).lower(&[-2.0, -2.0]).upper(&[2.0, 2.0]).minimize(rosenbrock)?;
//! assert!(outcome.f < 1e-12, "{}", outcome.message);
//! # Ok::<(), bobyqa_solver::Error>(())
//! ```
//!
//! The objective only ever sees finite points within the bounds. It may return NaN or +∞ where it fails, and the run
//! goes on. The answer is always the best point seen.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod constraints;
mod dense;
mod digits;
mod discrete;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod journal;
mod loops;
mod memory;
mod methods;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod names;
mod objective;
mod outcome;
mod problem;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod run;
mod solver;
mod spread;
mod strategy;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod value;

pub use objective::Loss;
pub use outcome::{Constraints, Error, ErrorBars, Fit, Mark, Minimum, Model, Outcome, Progress, Status};
pub use problem::{Method, Problem, Search};
pub use solver::{Request, Solver};

/// What the C library and the bindings are built on. It is no part of this crate's interface, and may change.
#[doc(hidden)]
pub mod internal {
    pub use bobyqa_powell::linalg::VectorWidth;
    pub use bobyqa_powell::{Ending, Event, Powell, Setup, Snapshot, is_within_size_limit, start};

    pub use crate::digits::Digits;
    pub use crate::journal::{
        Contents, Identity, Journal, is_running, parse as parse_journal, read_any as read_journal, this_process,
    };
    use crate::loops::Evaluator;
    pub use crate::names::{MARKS, Name, STATUSES};
    pub use crate::problem::options;
    pub use crate::run::{Check, Finding, Recorded, values_agree};
    pub use crate::value::{Outputs, Record, Value};
    use crate::{Error, Problem, Solver};

    pub fn on_machine(problem: Problem, vector_width: VectorWidth, stack_limit: Option<usize>) -> Problem {
        Problem { vector_width, stack_limit, ..problem }
    }

    pub fn with_names(problem: Problem, variable_names: Vec<String>, constraint_names: Vec<String>) -> Problem {
        Problem { variable_names, constraint_names, ..problem }
    }

    /// For a function behind text: the digits in which each variable is written, and what each printed output
    /// has had subtracted and then been divided by. This comes after all the options.
    pub fn through_text(mut problem: Problem, digits: &[Digits], printed: Vec<(f64, f64)>) -> Problem {
        problem.write_with(digits);
        Problem { printed, ..problem }
    }

    /// Gives the journal at `path` this problem's start, bounds and kinds, and only the records that are kept.
    pub fn revise_journal(
        problem: &Problem,
        path: &std::path::Path,
        is_kept: &dyn Fn(usize, &Record) -> bool,
    ) -> Result<(), Error> {
        problem.with_identity(|identity| crate::journal::revise(path, identity, is_kept))
    }

    /// Makes a long replay pause now and then, so that it can be stopped. Each `ask` then takes it further, and gives
    /// `Pending` for as long as it [`is_replaying`].
    pub fn pausing_replay(problem: Problem) -> Problem {
        Problem { pauses_replay: true, ..problem }
    }

    pub fn is_replaying(solver: &Solver) -> bool {
        solver.run.is_replaying()
    }

    /// Says whether more is left.
    pub fn replay_further(solver: &mut Solver) -> bool {
        if solver.run.is_replaying() {
            solver.advance(false);
        }
        solver.run.is_replaying()
    }

    pub fn first_point(problem: Problem) -> Result<Vec<f64>, Error> {
        problem.first_point()
    }

    /// That of [`Solver::model`], without the many fits that its Hessian takes.
    pub fn gradient(solver: &mut Solver) -> Option<Vec<f64>> {
        solver.run.model(false).map(|model| model.gradient)
    }

    /// Checks that a door can copy so many numbers into a problem.
    pub fn check_room_for(numbers: usize) -> Result<(), Error> {
        crate::memory::check_room(numbers.saturating_mul(32)).map_err(|_| Error::OutOfMemory)
    }

    /// What a progress bar needs beside [`Solver::progress`].
    pub struct Tally {
        pub budget: u64,
        pub failures: u64,
        pub time_left: Option<std::time::Duration>,
    }

    pub fn tally(solver: &Solver) -> Tally {
        Tally { budget: solver.run.budget(), failures: solver.run.ledger.failures, time_left: solver.time_left() }
    }

    /// Whether the point that is out only checks the journal.
    pub fn is_checking_journal(solver: &Solver) -> bool {
        solver.is_checking_journal()
    }

    /// The least and the greatest value that a variable may take.
    pub fn range(problem: &Problem, variable: usize) -> [f64; 2] {
        problem.bounds(variable).into()
    }

    /// Whether only a replay of its journal gives all that a run has found.
    pub fn needs_replay(problem: &Problem) -> bool {
        problem.wants_covariance() || problem.search == crate::Search::Global
    }

    /// [`Problem::solver`], but `None` if another run has the journal.
    pub fn solver_if_free(problem: Problem) -> Result<Option<Solver>, Error> {
        problem.solver_if_free()
    }

    pub fn resume(problem: Problem, records: Vec<Record>, journal: Option<Journal>) -> Result<Solver, Error> {
        problem.resume(records, journal)
    }

    /// F, from all that the function has stored.
    pub fn objective_of(solver: &Solver, values: &[f64]) -> f64 {
        solver.run.objective.weigh(Value::of(values, solver.run.outputs)).f
    }

    pub fn last_recalled(solver: &Solver) -> Option<usize> {
        solver.run.last_recalled()
    }

    pub fn is_between_rounds(solver: &Solver) -> bool {
        solver.is_between_rounds()
    }

    pub fn lose_all(solver: &mut Solver) {
        solver.lose_entry(None);
    }

    pub fn run_on_threads(solver: &mut Solver, evaluate: Evaluator, after_value: &mut dyn FnMut(&mut Solver)) {
        solver.run_on_threads(evaluate, after_value);
    }
}

/// Runs the Rust snippet of the reference.
#[cfg(doctest)]
#[doc = include_str!("../../docs/reference.md")]
struct Reference;
