//! Chooses one point for a worker that has come free while others are out.

use bobyqa_powell::search::uniform;

use super::planner::{Role, StepPlanner, Trial, jostled};
use crate::dense::{dot, moved, norm};
use crate::methods::tuning::*;

/// The model's step, for this radius or another, unless a point like it is out already.
pub(super) fn descent(planner: &StepPlanner, out: &[&Trial], workers: usize) -> Option<Trial> {
    let pending: Vec<Vec<f64>> = out
        .iter()
        .filter(|trial| matches!(trial.role, Role::Descent(_)))
        .map(|trial| planner.region.local(&trial.x))
        .collect();
    if 2 * pending.len() >= workers {
        return None;
    }
    let length = norm(&planner.step.z).max(0.1);
    let is_apart = |z: &[f64]| pending.iter().all(|other| norm(&moved(z, -1.0, other)) > APART_STEPS * norm(z));
    let others = super::batch::other_reaches(length)
        .into_iter()
        .take(3)
        .map(|reach| planner.model.least_within(&planner.region, reach));
    let mut steps = [planner.step.clone()].into_iter().chain(others);
    steps.find(|step| is_apart(&step.z) && planner.is_promising(step)).map(|step| planner.descent(&step))
}

/// A point beside the step, along the direction in which the gradient will be least certain once the others have come.
pub(super) fn geometry(planner: &StepPlanner, out: &[&Trial], seed: u64) -> Trial {
    let (posterior, base) = (&planner.model.posterior, &planner.step.z);
    let (n, mut doubt) = (base.len(), posterior.uncertainty.clone());
    for trial in out {
        let z = moved(&planner.region.local(&trial.x), -1.0, base);
        let (shared, square) = (doubt.apply(&z), dot(&z, &z));
        let variance = dot(&z, &shared) + PENDING_BEND * square * square + f64::MIN_POSITIVE;
        if variance.is_finite() && variance > 0.0 {
            doubt.add_outer(-1.0 / variance, &shared);
        }
    }
    let direction = doubt.leading_direction(POWER_STEPS);
    let direction = jostled(direction, STREAMING_JOSTLE, seed);
    let spread = GEOMETRY_REACH * norm(&planner.step.z).max(GEOMETRY_REACH) * (0.7 + 0.6 * uniform(seed, n as u64));
    Trial::new(planner.beside(base, &direction, if seed.is_multiple_of(2) { spread } else { -spread }), Role::Geometry)
}
