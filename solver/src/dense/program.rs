//! A convex quadratic program, by Mehrotra's primal-dual method. Redundant and degenerate rows do it no harm. It is our
//! own because it must give the same bits on every CPU, and take a ball.

use super::{Cholesky, Matrix, dot, largest, moved};
use crate::memory::expect_lists;

const MOST_ITERATIONS: usize = 60;
/// The mean product of slack and multiplier at which it ends, for data of size 1.
const GAP: f64 = 1e-15;

/// `<normal, x> ≤ limit`.
#[derive(Clone)]
pub(crate) struct HalfSpace {
    pub normal: Vec<f64>,
    pub limit: f64,
}

impl HalfSpace {
    pub fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.limit
    }

    /// With a normal of length 1, unless it has none. Also gives the old length.
    pub fn normalised(normal: &[f64], limit: f64) -> (Self, f64) {
        let most = Some(largest(normal)).filter(|most| most.is_normal()).unwrap_or(1.0);
        let length = Some(most * super::norm(&super::scaled(1.0 / most, normal)))
            .filter(|length| length.is_normal())
            .unwrap_or(1.0);
        (Self { normal: super::scaled(1.0 / length, normal), limit: limit / length }, length)
    }

    /// The bounds that are finite.
    pub fn of_box(lower: &[f64], upper: &[f64]) -> Vec<Self> {
        let side = |i: usize, sign: f64, bound: f64| Self {
            normal: (0..lower.len()).map(|j| sign * f64::from(i == j)).collect(),
            limit: sign * bound,
        };
        (0..lower.len())
            .flat_map(|i| [side(i, -1.0, lower[i]), side(i, 1.0, upper[i])])
            .filter(|side| side.limit < 1e19)
            .collect()
    }
}

/// Minimise `<g, x> + <x, H·x>/2` within the half-spaces, whose normals may leave out trailing zeros.
pub(crate) struct Program<'a> {
    pub gradient: &'a [f64],
    pub hessian: &'a Matrix,
    pub rows: &'a [HalfSpace],
    /// The first so many variables also lie in the unit ball.
    pub ball: usize,
}

pub(crate) struct Solution {
    pub x: Vec<f64>,
    /// One for each row, and then the ball's.
    pub multipliers: Vec<f64>,
    pub slacks: Vec<f64>,
}

/// The greatest share, up to 1, that leaves the numbers positive.
fn room(numbers: &[f64], changes: &[f64]) -> f64 {
    numbers
        .iter()
        .zip(changes)
        .filter(|(_, change)| **change < 0.0)
        .fold(1.0, |least, (number, change)| (-number / change).min(least))
}

impl Program<'_> {
    /// If the arithmetic breaks down, this is the last point before that.
    pub fn solve(&self) -> Solution {
        self.central_point(0.0)
    }

    /// The point of the central path at which each slack times its multiplier is about `product`.
    pub fn central_point(&self, product: f64) -> Solution {
        let (cpu, n, count) = (self.hessian.cpu, self.gradient.len(), self.rows.len() + usize::from(self.ball > 0));
        let mut normals = Matrix::blank(cpu, count, n);
        self.rows
            .iter()
            .enumerate()
            .for_each(|(k, row)| normals.row_mut(k)[..row.normal.len()].copy_from_slice(&row.normal));
        // An iteration has some twenty lists, and a matrix like that one.
        expect_lists(count, n + 16);
        let limits = || self.rows.iter().map(|row| row.limit).chain((self.ball > 0).then_some(0.5));
        let (mut x, mut slacks) = (vec![0.0; n], limits().map(|limit| limit.abs().max(0.5)).collect::<Vec<_>>());
        let size = largest(self.gradient).max(1.0);
        let mut y: Vec<f64> = slacks.iter().map(|slack| size / slack).collect();
        for _ in 0..MOST_ITERATIONS {
            let mut misfits: Vec<f64> =
                self.rows.iter().zip(&slacks).map(|(row, slack)| row.excess(&x) + slack).collect();
            let curving = if self.ball > 0 { y[count - 1] } else { 0.0 };
            if self.ball > 0 {
                normals.row_mut(count - 1)[..self.ball].copy_from_slice(&x[..self.ball]);
                misfits.push(0.5 * dot(&x[..self.ball], &x) - 0.5 + slacks[count - 1]);
            }
            let slope = moved(&moved(self.gradient, 1.0, &self.hessian.apply(&x)), 1.0, &normals.apply_transposed(&y));
            let gap = dot(&slacks, &y) / count.max(1) as f64;
            let is_feasible =
                misfits.iter().zip(&slacks).all(|(misfit, slack)| misfit.abs() <= 1e-13 * (1.0 + slack + largest(&x)));
            let is_central = slacks.iter().zip(&y).all(|(slack, y)| (slack * y - product).abs() < 0.1 * product);
            if (gap <= GAP * size.sqrt() || is_central) && is_feasible && largest(&slope) <= 1e-9 * size {
                break;
            }
            let mut system =
                Matrix::from_fn(cpu, n, count, |i, k| normals[(k, i)] * (y[k] / slacks[k])).times(&normals);
            for i in 0..n {
                system.row_mut(i).iter_mut().zip(self.hessian.row(i)).for_each(|(entry, h)| *entry += h);
                system[(i, i)] = (system[(i, i)] + if i < self.ball { curving } else { 0.0 }) * (1.0 + 1e-15) + 1e-18;
            }
            let Some(factor) = Cholesky::new(system) else { break };
            let newton = |goals: &dyn Fn(usize) -> f64| {
                let pulls: Vec<f64> = (0..count).map(|k| (goals(k) + y[k] * misfits[k]) / slacks[k] - y[k]).collect();
                let dx = factor
                    .solve(&factor.whiten(super::scaled(-1.0, &moved(&slope, 1.0, &normals.apply_transposed(&pulls)))));
                let along = normals.apply(&dx);
                let ds: Vec<f64> = (0..count).map(|k| -misfits[k] - along[k]).collect();
                let dy: Vec<f64> = (0..count).map(|k| pulls[k] + y[k] / slacks[k] * along[k]).collect();
                (room(&slacks, &ds).min(room(&y, &dy)), dx, ds, dy)
            };
            let (share, _, ds, dy) = newton(&|_| 0.0);
            let fall = dot(&moved(&slacks, share, &ds), &moved(&y, share, &dy)) / count.max(1) as f64 / gap;
            let goal = (gap * (fall * fall * fall).clamp(1e-4, 1.0)).max(0.1 * GAP);
            let (share, dx, ds, dy) =
                newton(&|k| if goal > product { goal - share * share * ds[k] * dy[k] } else { product });
            // The ball's linear model holds only for so long a step.
            let share = (if share < 1.0 { 0.99 * share } else { 0.9999 }).min(1.5 / super::norm(&dx[..self.ball]));
            if !(dot(&dx, &dx) + dot(&dy, &dy)).is_finite() || share < 1e-9 {
                break;
            }
            (x, slacks, y) = (moved(&x, share, &dx), moved(&slacks, share, &ds), moved(&y, share, &dy));
        }
        // What is left of an inactive row's multiplier is only the gap.
        Solution {
            x,
            multipliers: y.iter().zip(&slacks).map(|(&y, &slack)| if y > slack { y } else { 0.0 }).collect(),
            slacks,
        }
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::{Cpu, norm, scaled};

    /// Hildreth's method, which only ever projects onto one row: slow, plain and sure. The Hessian is diagonal, and takes
    /// the ball's multiplier, which bisection finds.
    fn reference(gradient: &[f64], diagonal: &[f64], rows: &[HalfSpace]) -> Vec<f64> {
        let solve = |extra: f64| {
            let spread = |v: &[f64]| v.iter().zip(diagonal).map(|(v, h)| v / (h + extra)).collect::<Vec<_>>();
            let (mut x, mut y) = (scaled(-1.0, &spread(gradient)), vec![0.0; rows.len()]);
            for (k, row) in (0..3000).flat_map(|_| rows.iter().enumerate()) {
                let way = spread(&row.normal);
                let change = (row.excess(&x) / dot(&way, &row.normal)).max(-y[k]);
                (y[k], x) = (y[k] + change, moved(&x, -change, &way));
            }
            x
        };
        let (mut low, mut high) = (0.0, if norm(&solve(0.0)) <= 1.0 { 0.0 } else { 20.0 });
        while high - low > 1e-7 {
            *if norm(&solve(0.5 * (low + high))) > 1.0 { &mut low } else { &mut high } = 0.5 * (low + high);
        }
        solve(high)
    }

    #[test]
    fn it_agrees_with_a_dense_reference_on_random_and_degenerate_cases() {
        for seed in 0..120 {
            let (n, random) = (1 + seed as usize % 5, |k: usize| 2.0 * uniform(seed, k as u64) - 1.0);
            let vector = |first: usize| (first..first + n).map(random).collect::<Vec<_>>();
            // Every third case has all its rows through the origin, and some have a row twice or an equality.
            let row = |k: usize| {
                HalfSpace::normalised(&vector(100 + 10 * k), if seed % 3 == 0 { 0.0 } else { 0.3 * random(k).abs() }).0
            };
            let mut rows: Vec<HalfSpace> = (0..1 + seed as usize % 4).map(row).collect();
            rows.extend((seed % 2 == 0).then(|| rows[0].clone()));
            rows.extend((seed % 9 == 0).then(|| HalfSpace { normal: scaled(-1.0, &rows[0].normal), limit: 0.0 }));
            let (gradient, diagonal) =
                (&scaled(2.0, &vector(20)), vector(30).iter().map(|h| 1.2 + h).collect::<Vec<_>>());
            let ours =
                Program { gradient, hessian: &Matrix::diagonal(Cpu::default(), &diagonal), rows: &rows, ball: n }
                    .solve()
                    .x;
            let error = norm(&moved(&ours, -1.0, &reference(gradient, &diagonal, &rows)));
            assert!(error < 1e-4 && rows.iter().all(|row| row.excess(&ours) < 1e-10), "seed {seed}: {error}");
        }
    }
}
