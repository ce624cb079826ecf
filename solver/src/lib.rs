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

mod ending;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod journal;
mod linalg;
mod outcome;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
mod powell;
mod problem;
mod regression;
mod run;
mod search;
mod strategy;
mod wall;

pub use outcome::{Error, Model, Outcome, Progress, Status};
pub use problem::{Method, Problem};
pub use run::{Request, Solver};

/// What the C library is built on. It is no part of this crate's interface, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::ending::Ending;
    pub use crate::journal::{Contents, Identity, Journal, parse as parse_journal, values_agree};
    pub use crate::linalg::VectorWidth;
    pub use crate::powell::{Event, Powell, Setup, Snapshot, is_within_size_limit, start};
    use crate::{Error, Problem, Solver};

    /// Starts a run, perhaps with a journal that is open and has been checked.
    pub fn solver(problem: Problem, vector_width: VectorWidth, journal: Option<Journal>) -> Result<Solver, Error> {
        Solver::new(Problem { vector_width, ..problem }, journal)
    }

    pub fn is_between_rounds(solver: &Solver) -> bool {
        solver.is_between_rounds()
    }

    pub fn evaluate_round(solver: &mut Solver, objective: &(impl Fn(&[f64]) -> f64 + Sync)) -> bool {
        solver.evaluate_round(objective)
    }
}

/// Runs the Rust snippet of the reference.
#[cfg(doctest)]
#[doc = include_str!("../../docs/reference.md")]
struct Reference;
