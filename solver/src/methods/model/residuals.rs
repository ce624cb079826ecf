//! Least squares: the same regression, on every residual at once.
//!
//! With `r` at the centre, `F = |r|² + 2<r, Δr> + |Δr|²`. The middle term is one number for each point, so the scalar
//! regression gives its gradient, and the curvature that Gauss–Newton drops. The last term needs the Jacobian. The
//! regression is linear in the data, so every residual's model is a combination of its values with the same weights.
//! A robust loss puts its influences in the place of `r`, and weights the last term.

use std::sync::Arc;

use super::sample::Sample;
use super::smoother::Smoother;
use crate::dense::{Matrix, dot};
use crate::methods::archive::Archive;
use crate::methods::tuning::*;
use crate::objective::Objective;

/// The residuals are taken this many at a time, so that they stay in the cache.
const BLOCK: usize = 256;

/// The residuals of a sample's members, less those of the centre.
pub(crate) struct Changes {
    pub centre: Arc<[f64]>,
    members: Vec<Arc<[f64]>>,
}

impl Changes {
    pub fn new(archive: &Archive, sample: &Sample) -> Self {
        let of = |k: usize| archive[k].value.residuals.clone().expect("a usable value has its residuals");
        Self { centre: of(sample.centre), members: sample.members.iter().map(|&k| of(k)).collect() }
    }

    /// The work of one combination.
    pub fn size(&self) -> usize {
        self.centre.len() * self.members.len()
    }

    /// `<v, Δr>` for each member.
    pub fn along(&self, v: &[f64]) -> Vec<f64> {
        let product = |member: &Arc<[f64]>| {
            let (mut sums, mut terms) = ([0.0; 8], member.chunks(8).zip(self.centre.chunks(8)).zip(v.chunks(8)));
            terms.by_ref().for_each(|((r, c), v)| {
                sums.iter_mut().zip(r.iter().zip(c).zip(v)).for_each(|(sum, ((r, c), v))| *sum += (r - c) * v)
            });
            dot(&sums, &[1.0; 8])
        };
        self.members.iter().map(product).collect()
    }

    /// For each row of weights, that combination of the changes.
    pub fn combined(&self, weights: &Matrix) -> Matrix {
        let (cpu, m) = (weights.cpu, self.centre.len());
        let (mut sums, mut block) =
            (Matrix::blank(cpu, weights.rows(), m), Matrix::blank(cpu, self.members.len(), m.min(BLOCK)));
        for first in (0..m).step_by(BLOCK) {
            let part = first..m.min(first + BLOCK);
            for (a, member) in self.members.iter().enumerate() {
                let changes = member[part.clone()].iter().zip(&self.centre[part.clone()]);
                block.row_mut(a).iter_mut().zip(changes).for_each(|(slot, (r, c))| *slot = r - c);
            }
            let product = weights.times(&block);
            (0..weights.rows())
                .for_each(|i| sums.row_mut(i)[part.clone()].copy_from_slice(&product.row(i)[..part.len()]));
        }
        sums
    }
}

/// A quadratic for each residual. Their sum of squares follows a curved valley, which no one quadratic does.
pub(crate) struct SumOfSquares {
    pub objective: Objective,
    pub changes: Changes,
    pub smoother: Smoother,
    /// At the centre, with a row for each local axis.
    pub jacobian: Matrix,
}

impl SumOfSquares {
    pub fn change_of_residuals(&self, z: &[f64]) -> Vec<f64> {
        self.changes.combined(&self.smoother.for_change(z)).row(0).to_vec()
    }

    pub fn jacobian_at(&self, z: &[f64]) -> Matrix {
        self.changes.combined(&self.smoother.for_slopes(z))
    }

    pub fn change_of_sum(&self, change: &[f64]) -> f64 {
        self.objective.rise(&self.changes.centre, change)
    }

    /// How many Gauss–Newton steps on the model there is time for.
    pub fn refinements(&self) -> usize {
        (REFINING_WORK / (self.changes.size() * (self.jacobian.rows() + 4))).min(MOST_REFINEMENTS)
    }
}

/// `factor·J·W·Jᵀ`, with a weight for each residual.
pub(crate) fn gram(jacobian: &Matrix, weights: impl Iterator<Item = f64>, factor: f64) -> Matrix {
    let mut gram = jacobian.transposed().weighted_gram(&weights.collect::<Vec<_>>());
    gram.scale(factor);
    gram
}
