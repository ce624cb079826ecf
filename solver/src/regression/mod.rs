//! The default method: a trust region round a model that is a regression on all the points nearby.
//!
//! It spends O(n⁶) work on a step at small n, where Powell spends O(n²), to get more out of each value.
//! `docs/method.md` gives the reasons for its parts, and what each is worth.

mod batch;
mod evidence;
mod history;
mod learner;
mod machine;
mod metric;
mod noise;
mod opening;
mod outlook;
mod policy;
mod posterior;
mod region;
mod sample;
mod subproblem;

use crate::linalg::{Cpu, VectorWidth, WithCpu};
use crate::strategy::{Strategy, Task};

/// With more free variables than this, a step would take too long.
pub(crate) const MOST_VARIABLES: usize = 100;

/// 1 for a small problem, falling to 0 for a large one. There the points fix only a small part of a Hessian, and what is
/// guessed about the rest would confirm itself if it were trusted as much.
fn smallness(n: usize) -> f64 {
    (144.0 / (n * n) as f64).min(1.0)
}

pub(crate) fn start(task: Task, vector_width: VectorWidth) -> Box<dyn Strategy> {
    vector_width.dispatch_for_any_size(task)
}

impl WithCpu for Task {
    type Output = Box<dyn Strategy>;

    fn with<C: Cpu>(self, cpu: C) -> Self::Output {
        Box::new(machine::Machine::new(cpu, self))
    }
}
