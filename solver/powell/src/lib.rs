//! Powell's method of 2009, with the bits of his Fortran.
//!
//! Equation and section numbers refer to M. J. D. Powell, "The BOBYQA algorithm for bound constrained optimization
//! without derivatives", report DAMTP 2009/NA06. The grouping of every floating-point expression in this crate is
//! part of its specification: one different rounding gives a different run.

#![forbid(unsafe_code)]

mod ending;
mod evaluation;
pub mod linalg;
mod machine;
mod model;
pub mod penalty;
mod policy;
mod range;
mod recovery;
pub mod search;
mod steps;
#[cfg(test)]
mod tests;
pub mod wall;

pub use ending::Ending;
use machine::Machine;
pub use model::Snapshot;

use crate::linalg::{Cpu, OutOfMemory, VectorWidth, WithCpu, boxed};

/// A problem that its door has checked: no NaN, `n + 2 ≤ points ≤ (n + 1)(n + 2)/2`, a positive and finite
/// `initial_radius`, bounds at least twice that apart, and a start that is finite once it is within them.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub start: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub points: usize,
    pub initial_radius: f64,
    pub final_radius: f64,
    /// Whether to keep the 2009 release's bits even where they harm: with finite penalties, and when it gives up.
    pub is_faithful: bool,
    pub vector_width: VectorWidth,
}

/// Why `advance` returned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// The objective's value at `point()` is wanted.
    Evaluate,
    /// `rho()` has just been reduced.
    RhoReduced,
    Ended(Ending),
}

/// A run, on whichever instruction set. It never calls the objective, and does not know the budget.
pub trait Powell: Send {
    /// Works until the next event.
    fn advance(&mut self) -> Event;
    /// The point to evaluate.
    fn point(&self) -> &[f64];
    /// Takes the value at `point()`.
    fn tell(&mut self, value: f64);
    /// How many points, from `point()` on, will be asked for whatever their values.
    fn known_ahead(&self) -> usize;
    /// One of those points. It takes the place of `point()`, so the last call before `tell` is for number 0.
    fn look_ahead(&mut self, number: usize) -> &[f64];
    /// The first point with the least value so far. Until a value is usable, the first point and +∞.
    fn best(&self) -> (&[f64], f64);
    fn rho(&self) -> f64;
    /// The points and the model, which is zero until `has_model`.
    fn snapshot(&self) -> Snapshot<'_>;
    fn has_model(&self) -> bool;
}

/// Whether a problem of this size is accepted: the original's workspace length must fit a Fortran `INTEGER`.
pub fn is_within_size_limit(n: usize, points: usize) -> bool {
    let (n, m) = (n as u128, points as u128);
    n.max(m) < 1 << 31 && (m + 5) * (m + n) + 3 * n * (n + 5) / 2 < 1 << 31
}

/// Starts a run. This makes all its allocations, and returns `None` if one fails.
pub fn start(setup: Setup) -> Option<Box<dyn Powell>> {
    setup.vector_width.dispatch(setup.start.len(), setup.points, setup).ok()
}

impl WithCpu for Setup<'_> {
    type Output = Result<Box<dyn Powell>, OutOfMemory>;

    #[inline(never)]
    fn with<C: Cpu>(self, cpu: C) -> Self::Output {
        let mut machine = boxed(Machine::new(cpu, &self)?)?;
        machine[0].start(self.initial_radius);
        Ok(machine)
    }
}

impl<C: Cpu> Powell for [Machine<C>; 1] {
    fn advance(&mut self) -> Event {
        self[0].advance(self[0].cpu)
    }

    fn point(&self) -> &[f64] {
        &self[0].x
    }

    fn tell(&mut self, value: f64) {
        self[0].tell(value);
    }

    fn known_ahead(&self) -> usize {
        self[0].first_points.known_ahead(self[0].model.points.values.len()).max(1)
    }

    fn look_ahead(&mut self, number: usize) -> &[f64] {
        if self.known_ahead() > 1 {
            self[0].place_first_point(self[0].cpu, number);
        }
        self.point()
    }

    fn best(&self) -> (&[f64], f64) {
        (&self[0].best_x, self[0].best_value)
    }

    fn rho(&self) -> f64 {
        self[0].radii.rho * self[0].model.frame.length_unit
    }

    fn snapshot(&self) -> Snapshot<'_> {
        self[0].model.snapshot()
    }

    fn has_model(&self) -> bool {
        self[0].has_model
    }
}
