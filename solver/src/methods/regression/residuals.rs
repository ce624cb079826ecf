//! Least squares: the same regression, on every residual at once.
//!
//! With `r` at the centre, `F = |r|² + 2<r, Δr> + |Δr|²`. The middle term is one number for each point, so the scalar
//! regression gives its gradient, and the curvature that Gauss–Newton drops. The last term needs the Jacobian. The
//! regression is linear in the data, so every residual's model is a combination of its values with the same weights.

use std::sync::Arc;

use bobyqa_powell::search::uniform;

use super::history::History;
use crate::dense::{Matrix, dot};
use crate::methods::tuning::*;

/// The residuals are taken this many at a time, so that they stay in the cache.
const BLOCK: usize = 256;

#[derive(Clone, Default)]
pub(super) struct Residuals {
    pub values: Arc<[f64]>,
    /// Sums with fixed random weights. They stand for all the residuals when the prior is tuned.
    pub sketches: [f64; SKETCHES],
}

impl Residuals {
    pub fn new(values: Arc<[f64]>) -> Self {
        let mut sketches = [0.0; SKETCHES];
        for (j, r) in values.iter().enumerate() {
            let bits = (uniform(0, j as u64) * (1_u64 << 32) as f64) as u32;
            sketches.iter_mut().zip(bits.to_le_bytes()).for_each(|(sum, byte)| *sum += (f64::from(byte) - 127.5) * r);
        }
        Self { values, sketches }
    }
}

/// The residuals of a sample's members, less those of the centre.
pub(super) struct Changes {
    pub centre: Arc<[f64]>,
    members: Vec<Arc<[f64]>>,
}

impl Changes {
    pub fn new(history: &History, members: &[usize]) -> Self {
        let of = |k: usize| history.residuals[k].values.clone();
        Self { centre: of(history.centre), members: members.iter().map(|&k| of(k)).collect() }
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
