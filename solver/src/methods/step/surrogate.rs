//! The problem with every function replaced by its quadratic, and its solution within the region.
//!
//! It minimises `objective + penalty·t` with each nonlinear constraint's excess at most t, by a sequence of convex
//! programs. So a step follows curved constraints as far as their models do.

use crate::dense::{HalfSpace, Matrix, Program, Solution, dot, largest, moved, norm, scaled};
use crate::memory::expect_lists;
use crate::methods::model::Quadratic;
use crate::methods::tuning::*;

/// `rate·(constraint − side) ≤ t`. The rate is negative for a lower side.
#[derive(Clone, Copy)]
pub(crate) struct Limit<'a> {
    pub number: usize,
    pub constraint: &'a Quadratic,
    pub side: f64,
    pub rate: f64,
}

impl Limit<'_> {
    pub fn excess(&self, z: &[f64]) -> f64 {
        self.rate * (self.constraint.at(z) - self.side)
    }
}

pub(crate) struct Surrogate<'a> {
    pub objective: &'a Quadratic,
    pub limits: &'a [Limit<'a>],
    /// These must hold. Their normals have length 1.
    pub rows: &'a [HalfSpace],
    /// The radius of the region.
    pub reach: f64,
}

#[derive(Clone)]
pub(crate) struct Stationary {
    pub z: Vec<f64>,
    /// One for each limit, and then one for each row.
    pub multipliers: Vec<f64>,
}

impl Surrogate<'_> {
    pub fn violation(&self, z: &[f64]) -> f64 {
        self.limits.iter().fold(0.0, |most, limit| limit.excess(z).max(most))
    }

    /// The Hessian of the Lagrangian, with the objective taken `share` times.
    pub fn curvature(&self, share: f64, multipliers: &[f64]) -> Matrix {
        let mut sum = self.objective.hessian.clone();
        sum.scale(share);
        for (limit, y) in self.limits.iter().zip(multipliers).filter(|(_, y)| **y > 0.0) {
            sum.add_multiple(y * limit.rate, &limit.constraint.hessian);
        }
        sum
    }

    /// The least point of `share·objective + penalty·violation`. `guesses` are multipliers for the limits.
    pub fn solve(&self, share: f64, penalty: f64, guesses: &[f64]) -> Stationary {
        let merit = |z: &[f64]| share * self.objective.at(z) + penalty * self.violation(z);
        let origin = vec![0.0; self.objective.gradient.len()];
        let mut present = Stationary { z: origin.clone(), multipliers: guesses.to_vec() };
        let (mut best, mut first) = (None::<(f64, Stationary)>, None);
        for _ in 0..MOST_PROGRAMS {
            let next = self.program_at(&present, share, penalty);
            let (value, moved_by) = (merit(&next.z), norm(&moved(&next.z, -1.0, &present.z)));
            first.get_or_insert_with(|| next.clone());
            if best.as_ref().is_none_or(|(least, _)| value <= *least) {
                best = Some((value, next.clone()));
            }
            present = next;
            if moved_by <= SETTLED_STEP * norm(&present.z) + MET * SETTLED_STEP {
                break;
            }
        }
        // Far from a solution the programs may go round in circles. A part of the first step is always downhill.
        let ((least, best), first) = best.zip(first).expect("there is at least one program");
        let parts = SHORTER_STEPS.map(|part| scaled(part, &first.z)).into_iter().filter(|z| merit(z) < least);
        parts.min_by(|a, b| merit(a).total_cmp(&merit(b))).map_or(best, |z| Stationary { z, ..first })
    }

    /// The convex program round a point, in units in which the region is the unit ball.
    fn program_at(&self, Stationary { z, multipliers }: &Stationary, share: f64, penalty: f64) -> Stationary {
        let (n, reach, elastic) = (z.len(), self.reach, usize::from(!self.limits.is_empty()));
        expect_lists(2 * (self.limits.len() + self.rows.len()), n + 1);
        let linear = |limit: &Limit| {
            let normal = scaled(limit.rate, &limit.constraint.slope_at(z));
            HalfSpace { limit: dot(&normal, z) - limit.excess(z), normal }
        };
        let halves: Vec<HalfSpace> = self.limits.iter().map(linear).chain(self.rows.iter().cloned()).collect();
        let mut hessian = self.curvature(share, multipliers);
        if hessian.eigen().is_some_and(|(values, _)| values[n - 1] < 0.0) {
            let stiffness = STIFFNESS * hessian.largest();
            for (half, _) in halves
                .iter()
                .zip(multipliers)
                .filter(|(half, y)| **y > 0.0 && norm(&half.normal) > 0.0 && norm(z) > 0.0)
            {
                let unit = scaled(1.0 / norm(&half.normal), &half.normal);
                hessian.add_outer(stiffness, &unit);
            }
            if let Some((values, vectors)) = hessian.eigen() {
                hessian = Matrix::diagonal(hessian.cpu, &values.iter().map(|h| h.max(0.0)).collect::<Vec<_>>())
                    .congruent(&vectors);
            }
        }
        let slope = moved(&scaled(share, &self.objective.slope_at(z)), -1.0, &hessian.apply(z));
        let size = Some(largest(&slope) + hessian.largest() * reach)
            .filter(|size| size.is_normal())
            .unwrap_or(1.0)
            .max(SMALL_SHARE * MET * penalty);
        let entry = |i: usize, j: usize| if i < n && j < n { hessian[(i, j)] * reach / size } else { 0.0 };
        let gradient = &[scaled(1.0 / size, &slope), vec![penalty / size; elastic]].concat();

        // t is counted from the least that any step could reach, and rows that no step can meet are left out.
        let floor = halves[..self.limits.len()]
            .iter()
            .fold(0.0, |most, half| (-half.limit / reach - norm(&half.normal)).max(most));
        let row = |k: usize| {
            let is_elastic = k < self.limits.len();
            let normal = [&halves[k].normal[..], &[-1.0][..usize::from(is_elastic)]].concat();
            HalfSpace { normal, limit: halves[k].limit / reach + if is_elastic { floor } else { 0.0 } }
        };
        let near: Vec<usize> =
            (0..halves.len()).filter(|&k| row(k).limit < (1.0 + TINY_SHARE) * norm(&halves[k].normal)).collect();
        let bottom = (elastic > 0).then(|| HalfSpace { normal: [vec![0.0; n], vec![-1.0]].concat(), limit: 0.0 });
        let rows = &near.iter().map(|&k| row(k)).chain(bottom).collect::<Vec<_>>();
        let program = Program {
            gradient,
            hessian: &Matrix::from_fn(hessian.cpu, n + elastic, n + elastic, entry),
            rows,
            ball: n,
        };
        let (Solution { x, multipliers: found, .. }, mut multipliers) = (program.solve(), vec![0.0; halves.len()]);
        near.into_iter().zip(found).for_each(|(k, y)| multipliers[k] = y * size);
        Stationary { z: scaled(reach / norm(&x[..n]).max(1.0), &x[..n]), multipliers }
    }
}
