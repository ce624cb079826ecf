//! Which nonlinear constraints need a model, and the model of one that is flat where it holds.

use super::posterior::Quadratic;
use super::sample::Sample;
use crate::dense::{Cholesky, Matrix, dot, norm};
use crate::memory::expect_lists;
use crate::methods::archive::Archive;
use crate::methods::tuning::*;

/// A constraint's values on a sample.
pub(super) struct Observed {
    pub number: usize,
    pub at_centre: f64,
    pub changes: Vec<f64>,
    /// Whether it has been clipped to a side, so that only the points that violate it show its slope.
    pub is_clipped: bool,
}

/// The constraints that a step might violate. The others change nothing.
pub(super) fn in_play(archive: &Archive, sample: &Sample) -> Vec<Observed> {
    let (merit, n) = (&archive.merit, sample.points.columns());
    expect_lists(merit.sizes.len(), sample.members.len());
    let observed = |(number, &at_centre): (usize, &f64)| {
        let values: Vec<f64> = sample.members.iter().map(|&k| archive[k].value.constraints[number]).collect();
        let (tolerance, slack) = (merit.rule.tolerances[number], -merit.excess(number, at_centre));
        let nearest = values.iter().zip(sample.points.each_row()).take(2 * n + 2);
        let slope = nearest.fold(0.0, |most, (value, z)| ((value - at_centre).abs() / norm(z).max(1.0)).max(most));
        let is_violated = values.iter().chain([&at_centre]).any(|&value| merit.excess(number, value) > tolerance);
        let is_near = slack <= CONSTRAINT_REACH * (n as f64).sqrt() * slope;
        let has_varied = values.iter().any(|value| (value - at_centre).abs() > tolerance);
        let excesses = || values.iter().chain([&at_centre]).map(|&value| merit.excess(number, value));
        let is_inequality = merit.rule.sides.lower[number] < merit.rule.sides.upper[number];
        let is_clipped = is_inequality
            && excesses().all(|excess| excess >= 0.0)
            && excesses().filter(|&excess| excess == 0.0).count() > 1;
        let is_in_play = if is_clipped { is_violated } else { is_near && (has_varied || merit.sizes[number] > 0.0) };
        (is_in_play || slack < -tolerance).then(|| Observed {
            number,
            at_centre,
            changes: values.iter().map(|value| value - at_centre).collect(),
            is_clipped,
        })
    };
    archive[sample.centre].value.constraints.iter().enumerate().filter_map(observed).collect()
}

impl Observed {
    /// A plane through the points that violate it, of which the near ones count most.
    pub fn plane_from_outside(&self, archive: &Archive, sample: &Sample) -> Option<Quadratic> {
        let (cpu, n) = (sample.points.cpu, sample.points.columns());
        let centre = vec![0.0; n];
        let all = sample.points.each_row().zip(self.changes.iter().copied()).chain([(&centre[..], 0.0)]);
        let (mut normal, mut side) = (Matrix::blank(cpu, n + 1, n + 1), vec![0.0; n + 1]);
        for (z, change) in all.filter(|(_, change)| archive.merit.excess(self.number, self.at_centre + change) > 0.0) {
            // A plane's error grows with the square of the distance.
            let (row, error) = ([z, &[1.0]].concat(), 1.0 + dot(z, z));
            normal.add_outer(1.0 / (error * error * error), &row);
            side.iter_mut().zip(&row).for_each(|(sum, entry)| *sum += entry * change / (error * error * error));
        }
        (0..=n).for_each(|i| normal[(i, i)] = normal[(i, i)] * (1.0 + CLIPPED_RIDGE) + f64::MIN_POSITIVE);
        let factor = Cholesky::new(normal)?;
        let mut gradient = factor.solve(&factor.whiten(side));
        let (fitted, excess) = (self.at_centre + gradient.pop()?, |value| archive.merit.excess(self.number, value));
        let value = if excess(self.at_centre) == 0.0 && excess(fitted) < 0.0 { fitted } else { self.at_centre };
        Some(Quadratic { value, gradient, hessian: Matrix::blank(cpu, n, n) })
    }
}
