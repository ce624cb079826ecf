//! Points for several workers: steps for other radii, and points round the step that will tell the next model the most.

use bobyqa_powell::search::uniform;

use super::planner::{Planner, Trial, jostled};
use crate::dense::{Matrix, dot, moved, norm};
use crate::methods::step::Step;
use crate::methods::tuning::*;

impl Planner<'_> {
    /// The least points of the model within other radii, which differ from the step. So one round also searches for the radius.
    fn other_steps(&self) -> impl Iterator<Item = Option<Step>> {
        let length = norm(&self.step.z).max(GEOMETRY_REACH * GEOMETRY_REACH);
        OTHER_REACHES.into_iter().map(move |reach| {
            let step = self.problem.least_within(if reach < 1.0 { reach * length } else { reach });
            let is_apart =
                (norm(&step.z) - length).abs() > SMALL_SHARE * length && (reach < 1.0 || norm(&step.z) > 0.5 * reach);
            is_apart.then_some(step)
        })
    }

    /// How far from the step the points for geometry lie.
    pub fn spread(&self) -> f64 {
        GEOMETRY_REACH * norm(&self.step.z).max(GEOMETRY_REACH)
    }

    /// The steps of a round.
    pub fn descents(&self, workers: usize) -> Vec<Trial> {
        let mut round: Vec<Trial> = self.promising_descent().into_iter().collect();
        // The gradient needs n workers.
        let count = (workers / 4).max(workers.saturating_sub(self.step.z.len() + 1) / 2);
        for step in self.other_steps().take(count).flatten() {
            if self.is_promising(&step) && round.iter().all(|trial| trial.x != step.x) {
                round.push(self.descent(&step));
            }
        }
        round
    }

    /// Fills a round with points at a distance of `spread` from the step: along each doubtful direction, and then roughly
    /// against them.
    pub fn add_geometry(&self, round: &mut Vec<Trial>, workers: usize, spread: f64) {
        let n = self.step.z.len();
        for k in 0..4 * workers {
            if round.len() >= workers {
                return;
            }
            let (lap, mut direction) = (k / n, self.doubtful_direction(k % n));
            if lap > 0 {
                direction = jostled(direction, JOSTLE * lap as f64, (self.fit << 16) + k as u64);
            }
            // Later laps also vary the distance, which in one variable is all that they can do.
            let x = self
                .beside_step(&direction, if lap % 2 == 0 { spread } else { -spread } / ((1 + lap / 2) as f64).sqrt());
            if self.archive.is_new(&x) && round.iter().all(|trial| trial.x != x) {
                round.push(Trial::geometry(x));
            }
        }
    }

    /// For a worker that has come free: the model's step, for this radius or another, unless a point like it is `out`.
    pub fn descent_beside(&self, out: &[Trial], workers: usize) -> Option<Trial> {
        let steps = out.iter().filter(|trial| trial.forecast.is_some());
        let pending: Vec<Vec<f64>> = steps.map(|trial| self.problem.region.local(&trial.x)).collect();
        if 2 * pending.len() >= workers {
            return None;
        }
        let is_apart = |z: &[f64]| pending.iter().all(|other| norm(&moved(z, -1.0, other)) > APART_STEPS * norm(z));
        let mut steps =
            [self.step.clone()].into_iter().chain(self.other_steps().take(OTHER_REACHES.len() / 2).flatten());
        steps.find(|step| is_apart(&step.z) && self.is_promising(step)).map(|step| self.descent(&step))
    }

    /// Or else a point along the direction in which the gradient will be least certain once the others have come.
    pub fn geometry_beside(&self, out: &[Trial]) -> Trial {
        let (seed, mut doubt) = (self.fit, Matrix::clone(&self.uncertainty));
        for trial in out {
            let z = moved(&self.problem.region.local(&trial.x), -1.0, &self.step.z);
            let (shared, square) = (doubt.apply(&z), dot(&z, &z));
            let variance = dot(&z, &shared) + PENDING_BEND * square * square + f64::MIN_POSITIVE;
            if variance.is_finite() && variance > 0.0 {
                doubt.add_outer(-1.0 / variance, &shared);
            }
        }
        let direction = jostled(doubt.leading_direction(POWER_STEPS), STREAMING_JOSTLE, seed);
        let spread = self.spread() * (1.0 + STREAMING_JOSTLE * (2.0 * uniform(seed, direction.len() as u64) - 1.0));
        Trial::geometry(self.beside_step(&direction, if seed.is_multiple_of(2) { spread } else { -spread }))
    }
}
