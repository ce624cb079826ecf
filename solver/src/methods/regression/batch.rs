//! Fills a round for several workers: with steps for other radii, and with points round the step that will tell the
//! next model the most.

use super::planner::{StepPlanner, Role, Trial, jostled};
use crate::dense::{dot, norm};

/// Adds the least points of the model within other radii, so that one round also searches for the radius.
pub(super) fn add_descents(round: &mut Vec<Trial>, planner: &StepPlanner, workers: usize) {
    let (posterior, length) = (&planner.local.posterior, norm(&planner.step.z).max(0.1));
    let reaches = [2.5, 0.4 * length, 6.0, 0.15 * length, 1.6, 0.65 * length, 15.0];
    // The gradient needs n workers.
    let count = (workers / 4).max(workers.saturating_sub(posterior.gradient.len() + 1) / 2);
    for reach in reaches.into_iter().take(count) {
        let step = planner.region.minimise(&posterior.gradient, Some(&posterior.hessian), reach);
        let is_apart = (norm(&step.z) - length).abs() > 0.1 * length && (reach < 1.0 || norm(&step.z) > 0.5 * reach);
        if is_apart && planner.is_promising(&step) && round.iter().all(|trial| trial.x != step.x) {
            round.push(planner.descent(&step));
        }
    }
}

/// Adds points at a distance of `spread` from the step: along each doubtful direction, and then roughly against them.
pub(super) fn add_geometry(
    round: &mut Vec<Trial>,
    planner: &StepPlanner,
    workers: usize,
    spread: f64,
    seed: u64,
) {
    let (base, n) = (&planner.step.z, planner.step.z.len());
    for k in 0..4 * workers {
        if round.len() == workers {
            return;
        }
        let (lap, mut direction) = (k / n, planner.doubtful_direction(k % n));
        if lap > 0 {
            direction = jostled(direction, 0.5 * lap as f64, (seed << 16) + k as u64);
        }
        // Later laps also vary the distance, which in one variable is all that they can do.
        let distance = if lap % 2 == 0 { spread } else { -spread } / ((1 + lap / 2) as f64).sqrt();
        let [ahead, behind] = [distance, -distance].map(|distance| {
            planner.region.at(&base.iter().zip(&direction).map(|(z, d)| z + distance * d).collect::<Vec<_>>())
        });
        let progress = |z: &[f64]| (dot(z, &direction) - dot(base, &direction)).abs();
        let x = if progress(&behind.z) > 1.5 * progress(&ahead.z) { behind.x } else { ahead.x };
        if !planner.history.contains(&x) && round.iter().all(|trial| trial.x != x) {
            round.push(Trial { x, role: Role::Geometry });
        }
    }
}
