//! The problem with every function replaced by its quadratic, and its solution within the region.
//!
//! It minimises `objective + penalty·t` with each nonlinear constraint's excess at most t, by Newton's method where
//! that converges, and otherwise by a sequence of convex programs. So a step follows curved constraints as far as their models do.

use super::newton::Newton;
use crate::dense::{
    Cholesky, HalfSpace, Matrix, Program, Solution, add_multiple, blank_list, dot, largest, moved, norm, scaled,
};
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

    pub(super) fn write_slope(&self, z: &[f64], slope: &mut [f64]) {
        slope.copy_from_slice(&self.constraint.gradient);
        self.constraint.hessian.add_transposed_product(z, slope);
        slope.iter_mut().for_each(|entry| *entry *= self.rate);
    }
}

#[derive(Clone, Copy)]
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
    /// The violation of the limits' tangents.
    pub(super) height: f64,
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
        let mut present = Stationary { z: origin, multipliers: guesses.to_vec(), height: 0.0 };
        let (mut best, mut first) = (None::<(f64, Stationary)>, None);
        for _ in 0..MOST_PROGRAMS {
            let to_beat = best.as_ref().map_or_else(|| merit(&present.z), |(least, _)| *least);
            let is_no_worse =
                |found: &Stationary| merit(&found.z) <= to_beat + SMALL_SHARE * MET * (to_beat.abs() + penalty);
            // Where only the violation counts, its least point is as a rule not a strict one.
            let newton = (share > 0.0).then(|| Newton::new(self, share, penalty, &present).solve()).flatten();
            if let Some(found) = newton.filter(is_no_worse) {
                return found;
            }
            let next = self.program_at(&present, share, penalty);
            let (value, moved_by) = (merit(&next.z), norm(&moved(&next.z, -1.0, &present.z)));
            first.get_or_insert_with(|| next.clone());
            if best.as_ref().is_none_or(|(least, _)| value <= *least) {
                best = Some((value, next.clone()));
            }
            present = next;
            let is_feasible_enough = share == 0.0 && value <= SMALL_SHARE * MET * penalty;
            if moved_by <= SETTLED_STEP * norm(&present.z) + MET * SETTLED_STEP || is_feasible_enough {
                break;
            }
        }
        // Far from a solution the programs may go round in circles. A part of the first step is always downhill.
        let ((least, best), first) = best.zip(first).expect("there is at least one program");
        let parts = SHORTER_STEPS.map(|part| scaled(part, &first.z)).into_iter().filter(|z| merit(z) < least);
        parts.min_by(|a, b| merit(a).total_cmp(&merit(b))).map_or(best, |z| Stationary { z, ..first })
    }

    /// The Lagrangian's Hessian, made convex with as little change along the active rows as may be.
    fn convex_curvature(&self, share: f64, multipliers: &[f64], active: impl Iterator<Item = Vec<f64>>) -> Matrix {
        let is_convex = |hessian: &Matrix| {
            let mut raised = hessian.clone();
            raised.add_to_diagonal(NEAREST_PROBE * hessian.largest() + f64::MIN_POSITIVE);
            Cholesky::of(&raised).is_some()
        };
        let mut hessian = self.curvature(share, multipliers);
        if is_convex(&hessian) {
            return hessian;
        }
        let stiffness = STIFFNESS * hessian.largest();
        for normal in active.filter(|normal| norm(normal) > 0.0) {
            hessian.add_outer(stiffness, &scaled(1.0 / norm(&normal), &normal));
        }
        match (!is_convex(&hessian)).then(|| hessian.eigen()).flatten() {
            Some((values, vectors)) => vectors.weighted_gram(&values.iter().map(|h| h.max(0.0)).collect::<Vec<_>>()),
            None => hessian,
        }
    }

    /// The convex program round a point, in units in which the region is the unit ball.
    fn program_at(&self, Stationary { z, multipliers, .. }: &Stationary, share: f64, penalty: f64) -> Stationary {
        let (n, reach, elastic) = (z.len(), self.reach, usize::from(!self.limits.is_empty()));
        expect_lists(2 * (self.limits.len() + self.rows.len()), n + 1);
        let tangent = |limit: &Limit| {
            // With room for t.
            let mut normal = blank_list(n + 1);
            normal.pop();
            limit.write_slope(z, &mut normal);
            HalfSpace { limit: dot(&normal, z) - limit.excess(z), normal }
        };
        let tangents: Vec<HalfSpace> = self.limits.iter().map(tangent).collect();
        let active = tangents.iter().chain(self.rows).zip(multipliers).filter(|(_, y)| **y > 0.0 && norm(z) > 0.0);
        let hessian = self.convex_curvature(share, multipliers, active.map(|(half, _)| half.normal.clone()));
        let mut slope = scaled(share, &self.objective.slope_at(z));
        add_multiple(&mut slope, -1.0, &hessian.apply(z));
        let size = Some(largest(&slope) + hessian.largest() * reach)
            .filter(|size| size.is_normal())
            .unwrap_or(1.0)
            .max(SMALL_SHARE * MET * penalty);
        let entry = |i: usize, j: usize| if i < n && j < n { hessian[(i, j)] * (reach / size) } else { 0.0 };
        let hessian = &Matrix::from_fn(hessian.cpu, n + elastic, n + elastic, entry);
        let gradient: &Vec<f64> = &slope.iter().chain(&[penalty][..elastic]).map(|slope| slope / size).collect();

        // t is counted from the least that any step could reach, and rows that no step can meet are left out.
        let floor = tangents.iter().fold(0.0, |most, half| (-half.limit / reach - norm(&half.normal)).max(most));
        let (count, mut near, mut rows) = (tangents.len() + self.rows.len(), Vec::new(), Vec::new());
        let is_near = |limit: f64, normal: &[f64]| limit < (1.0 + TINY_SHARE) * norm(normal);
        for (k, HalfSpace { mut normal, limit }) in tangents.into_iter().enumerate() {
            if is_near(limit / reach + floor, &normal) {
                normal.push(-1.0);
                rows.push(HalfSpace { normal, limit: limit / reach + floor });
                near.push(k);
            }
        }
        for (k, row) in (self.limits.len()..).zip(self.rows).filter(|(_, row)| is_near(row.limit / reach, &row.normal))
        {
            rows.push(HalfSpace { normal: row.normal.clone(), limit: row.limit / reach });
            near.push(k);
        }
        rows.extend((elastic > 0).then(|| HalfSpace { normal: [vec![0.0; n], vec![-1.0]].concat(), limit: 0.0 }));
        let Solution { x, multipliers: found, .. } = Program { gradient, hessian, rows: &rows, ball: n }.solve();
        let mut multipliers = vec![0.0; count];
        near.into_iter().zip(&found).for_each(|(k, y)| multipliers[k] = y * size);
        Stationary {
            z: scaled(reach / norm(&x[..n]).max(1.0), &x[..n]),
            multipliers,
            height: x.get(n).map_or(0.0, |t| (t + floor) * reach),
        }
    }
}
