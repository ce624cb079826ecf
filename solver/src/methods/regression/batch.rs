//! Fills a round for several workers: with steps for other radii, and with points round the step that will tell the
//! next model the most.

use super::planner::{Role, StepPlanner, Trial, jostled};
use crate::dense::norm;
use crate::methods::tuning::*;

/// The radii to try beside the present one, whose step has this length.
pub(super) fn other_reaches(length: f64) -> [f64; 7] {
    OTHER_REACHES.map(|reach| if reach < 1.0 { reach * length } else { reach })
}

/// Adds the least points of the model within other radii, so that one round also searches for the radius.
pub(super) fn add_descents(round: &mut Vec<Trial>, planner: &StepPlanner, workers: usize) {
    let (posterior, length) = (&planner.model.posterior, norm(&planner.step.z).max(0.1));
    let reaches = other_reaches(length);
    // The gradient needs n workers.
    let count = (workers / 4).max(workers.saturating_sub(posterior.gradient.len() + 1) / 2);
    for reach in reaches.into_iter().take(count) {
        let step = planner.model.least_within(&planner.region, reach);
        let is_apart = (norm(&step.z) - length).abs() > 0.1 * length && (reach < 1.0 || norm(&step.z) > 0.5 * reach);
        if is_apart && planner.is_promising(&step) && round.iter().all(|trial| trial.x != step.x) {
            round.push(planner.descent(&step));
        }
    }
}

/// Adds points at a distance of `spread` from the step: along each doubtful direction, and then roughly against them.
pub(super) fn add_geometry(round: &mut Vec<Trial>, planner: &StepPlanner, workers: usize, spread: f64, seed: u64) {
    let (base, n) = (&planner.step.z, planner.step.z.len());
    for k in 0..4 * workers {
        if round.len() == workers {
            return;
        }
        let (lap, mut direction) = (k / n, planner.doubtful_direction(k % n));
        if lap > 0 {
            direction = jostled(direction, JOSTLE * lap as f64, (seed << 16) + k as u64);
        }
        // Later laps also vary the distance, which in one variable is all that they can do.
        let distance = if lap % 2 == 0 { spread } else { -spread } / ((1 + lap / 2) as f64).sqrt();
        let x = planner.beside(base, &direction, distance);
        if !planner.history.contains(&x) && round.iter().all(|trial| trial.x != x) {
            round.push(Trial::new(x, Role::Geometry));
        }
    }
}
