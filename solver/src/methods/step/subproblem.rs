//! The least of a quadratic within an ellipsoid and a box, by an active set with an exact solution on each face.

use crate::dense::{Cholesky, Matrix, dot, norm};
use crate::methods::tuning::*;

/// Minimise `<g, d> + <d, H·d>/2` subject to `<d, A·d> ≤ 1` and `lower ≤ d ≤ upper`, where `d = 0` is feasible.
pub(crate) struct Subproblem<'a> {
    pub gradient: &'a [f64],
    pub hessian: &'a Matrix,
    pub shape: &'a Matrix,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// About the greatest slope or curvature in the ellipsoid's own coordinates.
    pub size: f64,
}

impl Subproblem<'_> {
    /// A variable that ends on a bound equals it exactly.
    pub fn solve(&self) -> Vec<f64> {
        let n = self.gradient.len();
        let (mut d, mut multiplier) = (vec![0.0; n], 0.0);
        let pushes_out = |i: usize, at: f64, slope: f64| {
            (at <= self.lower[i] && slope >= 0.0) || (at >= self.upper[i] && slope <= 0.0)
        };
        let mut is_fixed: Vec<bool> = (0..n).map(|i| pushes_out(i, 0.0, self.gradient[i])).collect();
        let mut was_released = vec![false; n];
        // Each variable is released at most once, so this ends.
        loop {
            let free: Vec<usize> = (0..n).filter(|&i| !is_fixed[i]).collect();
            if let Some((goal, found)) = self.least_on_face(&free, &d, multiplier) {
                multiplier = found;
                let bound = |i: usize| if goal[i] > d[i] { self.upper[i] } else { self.lower[i] };
                let shares: Vec<(usize, f64, f64)> = (free.iter().filter(|&&i| goal[i] != d[i]))
                    .map(|&i| (i, (bound(i) - d[i]) / (goal[i] - d[i]), bound(i)))
                    .collect();
                let share = shares.iter().fold(1.0, |least, &(_, share, _)| share.min(least));
                free.iter().for_each(|&i| d[i] = (d[i] + share * (goal[i] - d[i])).clamp(self.lower[i], self.upper[i]));
                if share < 1.0 {
                    for &(i, _, bound) in shares.iter().filter(|(_, own, _)| *own <= share) {
                        (d[i], is_fixed[i]) = (bound, true);
                    }
                    continue;
                }
            }
            let (curved, radial) = (self.hessian.apply(&d), self.shape.apply(&d));
            let slope = |i: usize| self.gradient[i] + curved[i] + multiplier * radial[i];
            let released: Vec<usize> =
                (0..n).filter(|&i| is_fixed[i] && !was_released[i] && !pushes_out(i, d[i], slope(i))).collect();
            if released.is_empty() {
                return d;
            }
            released.into_iter().for_each(|i| (is_fixed[i], was_released[i]) = (false, true));
        }
    }

    /// The least point that differs from `d` only in the `free` variables, and the ellipsoid's multiplier there, by
    /// the method of Moré and Sorensen.
    fn least_on_face(&self, free: &[usize], d: &[f64], guess: f64) -> Option<(Vec<f64>, f64)> {
        if free.is_empty() {
            return None;
        }
        let mut point = d.to_vec();
        free.iter().for_each(|&i| point[i] = 0.0);
        let (curved, radial) = (self.hessian.apply(&point), self.shape.apply(&point));
        let (mut low, mut high, mut multiplier, mut inside) = (0.0, f64::INFINITY, guess, None);
        let mut has_tried_zero = false;
        for _ in 0..MOST_SHIFTS {
            has_tried_zero |= multiplier == 0.0;
            let mut newton = None;
            if let Some(factor) =
                self.factorise(free, multiplier, |i| -self.gradient[i] - curved[i] - multiplier * radial[i])
            {
                free.iter().zip(factor.solve(&factor.whitened_side(0))).for_each(|(&i, entry)| point[i] = entry);
                let outward = self.shape.apply(&point);
                let length = dot(&point, &outward).sqrt();
                if (length - 1.0).abs() < TINY_SHARE || (multiplier == 0.0 && length < 1.0) {
                    return Some((point, multiplier));
                }
                let rate = norm(&factor.whiten(free.iter().map(|&i| outward[i]).collect()));
                newton = Some(multiplier + (length / rate) * (length / rate) * (length - 1.0));
                if length < 1.0 {
                    (high, inside) = (multiplier, Some((point.clone(), factor)));
                } else {
                    low = multiplier;
                }
            } else {
                low = multiplier;
            }
            if VASTLY_OVER * (high - low) < high || high < NEAREST_PROBE * self.size {
                break;
            }
            multiplier = match newton {
                Some(newton) if low < newton && newton < high => newton,
                Some(newton) if newton <= 0.0 && low == 0.0 && !has_tried_zero => 0.0,
                _ if high == f64::INFINITY => (WELL_OVER * low).max(SMALL_SHARE * self.size),
                _ => (low * high).sqrt().max(TINY_SHARE * high),
            };
        }
        inside.map(|(point, factor)| (self.along_least_curvature(free, point, &factor), high))
    }

    /// `H + multiplier·A` on the free variables, with one right-hand side.
    fn factorise(&self, free: &[usize], multiplier: f64, side: impl Fn(usize) -> f64) -> Option<Cholesky> {
        let mut system = Matrix::blank(self.hessian.cpu, free.len(), free.len() + 1);
        for a in 0..free.len() {
            let row = system.row_mut(a);
            let (hessian, shape) = (self.hessian.row(free[a]), self.shape.row(free[a]));
            row[0] = side(free[a]);
            row[1..].iter_mut().zip(&free[..=a]).for_each(|(entry, &j)| *entry = hessian[j] + multiplier * shape[j]);
        }
        Cholesky::new(system)
    }

    /// The hard case: `point` is inside, yet the matrix is nearly singular. Goes on to the boundary along the direction
    /// that inverse iteration finds, if that is downhill.
    fn along_least_curvature(&self, free: &[usize], point: Vec<f64>, factor: &Cholesky) -> Vec<f64> {
        let mut way = vec![0.0; point.len()];
        free.iter()
            .for_each(|&i| way[i] = (bobyqa_powell::search::uniform(0, i as u64) - 0.5) / self.shape[(i, i)].sqrt());
        for _ in 0..3 {
            let outward = self.shape.apply(&way);
            let next = factor.solve(&factor.whiten(free.iter().map(|&i| outward[i]).collect()));
            let length = norm(&next);
            free.iter().zip(next).for_each(|(&i, entry)| way[i] = entry / length);
        }
        let outward = self.shape.apply(&way);
        let (a, b, c) = (dot(&way, &outward), dot(&point, &outward), dot(&point, &self.shape.apply(&point)) - 1.0);
        let root = (b * b - a * c).sqrt();
        let value = |d: &[f64]| dot(self.gradient, d) + 0.5 * dot(d, &self.hessian.apply(d));
        let ends = [(root - b) / a, (-root - b) / a]
            .map(|t| point.iter().zip(&way).map(|(p, w)| p + t * w).collect::<Vec<_>>());
        ends.into_iter().fold(point, |best, end| if value(&end) < value(&best) { end } else { best })
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::Cpu;

    #[test]
    fn the_subproblem_beats_every_point_of_a_grid() {
        for seed in 0..200 {
            let random = |k: usize| 2.0 * uniform(seed, k as u64) - 1.0;
            let hessian =
                &Matrix::from_fn(Cpu::default(), 2, 2, |i, j| if i == j { 1.0 + random(i).abs() } else { random(2) });
            let (gradient, lower, upper) =
                (&[3.0 * random(3), 3.0 * random(4)], &[-random(5).abs(), -2.0], &[2.0, random(6).abs()]);
            let d = Subproblem {
                gradient,
                hessian,
                shape: &Matrix::diagonal(Cpu::default(), &[1.0, 1.0]),
                lower,
                upper,
                size: 3.0,
            }
            .solve();
            let value = |d: &[f64]| dot(gradient, d) + 0.5 * dot(d, &hessian.apply(d));
            let is_feasible = |d: &[f64; 2]| norm(d) <= 0.99 && d[0] >= lower[0] && d[1] <= upper[1];
            let grid = (0..41 * 41).map(|k| [k / 41, k % 41].map(|i| f64::from(i) / 20.0 - 1.0)).filter(is_feasible);
            assert!(
                norm(&d) <= 1.01
                    && d[0] >= lower[0]
                    && d[1] <= upper[1]
                    && grid.into_iter().all(|other| value(&d) <= value(&other) + 1e-9),
                "{seed}"
            );
        }
    }
}
