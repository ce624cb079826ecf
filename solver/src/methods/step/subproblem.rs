//! The least of a quadratic within an ellipsoid and a box, by an active set with an exact solution on each face.

use crate::dense::lanes::LANES;
use crate::dense::{Cholesky, Matrix, blank_list, dot, norm};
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
        let (mut d, mut multiplier) = (blank_list(n), 0.0);
        let pushes_out = |i: usize, at: f64, slope: f64| {
            (at <= self.lower[i] && slope >= 0.0) || (at >= self.upper[i] && slope <= 0.0)
        };
        let mut free: Vec<usize> = Vec::with_capacity(n);
        free.extend((0..n).filter(|&i| !pushes_out(i, 0.0, self.gradient[i])));
        // Each variable is released at most once, so this ends.
        let mut released = Vec::new();
        loop {
            if let Some((goal, found)) = self.least_on_face(&free, &d, multiplier) {
                multiplier = found;
                let bound = |i: usize, from: f64| if goal[i] > from { self.upper[i] } else { self.lower[i] };
                let room = |i: usize, from: f64| {
                    if goal[i] == from { f64::INFINITY } else { (bound(i, from) - from) / (goal[i] - from) }
                };
                let share = free.iter().fold(1.0, |least, &i| room(i, d[i]).min(least));
                free.retain(|&i| {
                    let is_stopped = share < 1.0 && room(i, d[i]) <= share;
                    d[i] = if is_stopped {
                        bound(i, d[i])
                    } else {
                        (d[i] + share * (goal[i] - d[i])).clamp(self.lower[i], self.upper[i])
                    };
                    !is_stopped
                });
                if share < 1.0 {
                    continue;
                }
            }
            let slope =
                |i: usize| self.gradient[i] + dot(self.hessian.row(i), &d) + multiplier * dot(self.shape.row(i), &d);
            let is_held = |i: &usize| free.binary_search(i).is_err() && !released.contains(i);
            let loose: Vec<usize> = (0..n).filter(|i| is_held(i) && !pushes_out(*i, d[*i], slope(*i))).collect();
            if loose.is_empty() {
                return d;
            }
            free.extend(&loose);
            free.sort_unstable();
            released.extend(loose);
        }
    }

    /// From a guess at the ellipsoid's multiplier, which it gives too.
    pub fn solve_without_bounds(&self, guess: f64) -> Option<(Vec<f64>, f64)> {
        let n = self.gradient.len();
        self.least_on_face(&(0..n).collect::<Vec<_>>(), &blank_list(n), guess)
    }

    /// The least point that differs from `d` only in the `free` variables, and the ellipsoid's multiplier there, by
    /// the method of Moré and Sorensen.
    fn least_on_face(&self, free: &[usize], d: &[f64], guess: f64) -> Option<(Vec<f64>, f64)> {
        if free.is_empty() {
            return None;
        }
        let (mut point, mut factor) = (d.to_vec(), Cholesky::default());
        free.iter().for_each(|&i| point[i] = 0.0);
        let pulls: Vec<(f64, f64)> = (free.iter())
            .map(|&i| (self.gradient[i] + dot(self.hessian.row(i), &point), dot(self.shape.row(i), &point)))
            .collect();
        let mut side = Vec::with_capacity(free.len());
        let (mut low, mut high, mut multiplier, mut inside) = (0.0, f64::INFINITY, guess, None);
        let mut has_tried_zero = false;
        for _ in 0..MOST_SHIFTS {
            has_tried_zero |= multiplier == 0.0;
            let mut newton = None;
            if self.factorise(&mut factor, free, multiplier).is_some() {
                side.clear();
                side.extend(pulls.iter().map(|(slope, radial)| -slope - multiplier * radial));
                factor.solve(&mut side);
                free.iter().zip(&side).for_each(|(&i, &entry)| point[i] = entry);
                let length = self.shape.form(&point).sqrt();
                if (length - 1.0).abs() < TINY_SHARE || (multiplier == 0.0 && length < 1.0) {
                    return Some((point, multiplier));
                }
                side.iter_mut().zip(free).for_each(|(outward, &i)| *outward = dot(self.shape.row(i), &point));
                factor.whiten(&mut side);
                let rate = norm(&side);
                newton = Some(multiplier + (length / rate) * (length / rate) * (length - 1.0));
                if length < 1.0 {
                    (high, inside) = (multiplier, Some(point.clone()));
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
        let point = inside?;
        self.factorise(&mut factor, free, high)?;
        Some((self.along_least_curvature(free, point, &factor), high))
    }

    /// `H + multiplier·A` on the free variables.
    fn factorise(&self, factor: &mut Cholesky, free: &[usize], multiplier: f64) -> Option<()> {
        factor.factorise(self.hessian.cpu, free.len(), |panel, columns| {
            for (column, &j) in columns.iter_mut().zip(free) {
                let (hessian, shape) = (self.hessian.row(j), self.shape.row(j));
                *column = [0.0; LANES];
                let entries = column.iter_mut().zip(&free[LANES * panel..]);
                entries.for_each(|(entry, &i)| *entry = hessian[i] + multiplier * shape[i]);
            }
        })
    }

    /// The hard case: `point` is inside, yet the matrix is nearly singular. Goes on to the boundary along the direction
    /// that inverse iteration finds, if that is downhill.
    fn along_least_curvature(&self, free: &[usize], point: Vec<f64>, factor: &Cholesky) -> Vec<f64> {
        let mut way = vec![0.0; point.len()];
        free.iter()
            .for_each(|&i| way[i] = (bobyqa_powell::search::uniform(0, i as u64) - 0.5) / self.shape[(i, i)].sqrt());
        for _ in 0..3 {
            let outward = self.shape.apply(&way);
            let mut next: Vec<f64> = free.iter().map(|&i| outward[i]).collect();
            factor.solve(&mut next);
            let length = norm(&next);
            free.iter().zip(next).for_each(|(&i, entry)| way[i] = entry / length);
        }
        let outward = self.shape.apply(&way);
        let (a, b, c) = (dot(&way, &outward), dot(&point, &outward), self.shape.form(&point) - 1.0);
        let root = (b * b - a * c).sqrt();
        let value = |d: &[f64]| dot(self.gradient, d) + 0.5 * self.hessian.form(d);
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
