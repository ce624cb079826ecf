//! Which nonlinear constraints need a model, and the model of one that is flat where it holds.

use super::posterior::Quadratic;
use super::regression::Regression;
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
    if merit.sizes.is_empty() {
        return Vec::new();
    }
    expect_lists(merit.sizes.len(), sample.members.len());
    let outputs: Vec<&[f64]> = sample.members.iter().map(|&k| &archive[k].value.constraints[..]).collect();
    let distances: Vec<f64> = sample.points.each_row().take(2 * n + 2).map(|z| norm(z).max(1.0)).collect();
    let observed = |(number, &at_centre): (usize, &f64)| {
        let (values, excess) = (outputs.iter().map(|outputs| outputs[number]), |value| merit.excess(number, value));
        let (tolerance, slack) = (merit.rule.tolerances[number], -excess(at_centre));
        let nearest = values.clone().zip(&distances);
        let slope = nearest.fold(0.0, |most, (value, distance)| ((value - at_centre).abs() / distance).max(most));
        let excesses = || values.clone().chain([at_centre]).map(excess);
        let is_inequality = merit.rule.sides.lower[number] < merit.rule.sides.upper[number];
        let is_clipped = is_inequality
            && excesses().all(|excess| excess >= 0.0)
            && excesses().filter(|&excess| excess == 0.0).count() > 1;
        let is_in_play = if is_clipped {
            excesses().any(|excess| excess > tolerance)
        } else {
            let has_varied = || values.clone().any(|value| (value - at_centre).abs() > tolerance);
            slack <= CONSTRAINT_REACH * (n as f64).sqrt() * slope && (merit.sizes[number] > 0.0 || has_varied())
        };
        (is_in_play || slack < -tolerance).then(|| Observed {
            number,
            at_centre,
            changes: values.map(|value| value - at_centre).collect(),
            is_clipped,
        })
    };
    archive[sample.centre].value.constraints.iter().enumerate().filter_map(observed).collect()
}

/// With their numbers.
pub(super) fn models_of(
    observed: &[Observed],
    regression: &Regression,
    archive: &Archive,
    sample: &Sample,
) -> Vec<(usize, Quadratic)> {
    if observed.is_empty() {
        return Vec::new();
    }
    expect_lists(observed.len(), (sample.points.columns() + 8).pow(2));
    let mut changes = Matrix::blank(sample.points.cpu, observed.len(), sample.members.len());
    observed.iter().enumerate().for_each(|(k, c)| changes.row_mut(k).copy_from_slice(&c.changes));
    let model = |(c, quadratic): (&Observed, Quadratic)| {
        let plane = c.is_clipped.then(|| c.plane_from_outside(archive, sample)).flatten();
        (c.number, plane.unwrap_or(Quadratic { value: c.at_centre, ..quadratic }))
    };
    observed.iter().zip(regression.quadratics(&changes)).map(model).collect()
}

impl Observed {
    /// A plane through the points that violate it, of which the near ones count most.
    fn plane_from_outside(&self, archive: &Archive, sample: &Sample) -> Option<Quadratic> {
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
        Cholesky::of(&normal)?.solve(&mut side);
        let mut gradient = side;
        let (fitted, excess) = (self.at_centre + gradient.pop()?, |value| archive.merit.excess(self.number, value));
        let value = if excess(self.at_centre) == 0.0 && excess(fitted) < 0.0 { fitted } else { self.at_centre };
        Some(Quadratic { value, gradient, hessian: Matrix::blank(cpu, n, n) })
    }
}
