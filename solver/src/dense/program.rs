//! A convex quadratic program, by Mehrotra's primal-dual method. Redundant and degenerate rows do it no harm. It is our
//! own because it must give the same bits on every CPU, and take a ball.

use super::{Cholesky, Matrix, add_multiple, blank_list, dot, largest, norm};
use crate::memory::expect_lists;

/// A bound of this size stands for none.
pub(crate) const NO_BOUND: f64 = 1e19;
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
        let length =
            Some(most * norm(&super::scaled(1.0 / most, normal))).filter(|length| length.is_normal()).unwrap_or(1.0);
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
            .filter(|side| side.limit < NO_BOUND)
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

impl Program<'_> {
    /// If the arithmetic breaks down, this is the last point before that.
    pub fn solve(&self) -> Solution {
        self.central_point(0.0)
    }

    /// The point of the central path at which each slack times its multiplier is about `product`.
    pub fn central_point(&self, product: f64) -> Solution {
        PrimalDual::new(self).run(product)
    }
}

/// The state of the method. The ball is a last row, whose normal follows x.
struct PrimalDual<'a> {
    program: &'a Program<'a>,
    normals: Matrix,
    /// That of the gradient, and at least 1.
    size: f64,
    point: Solution,
    change: Solution,
    /// How far the point is from being feasible and stationary.
    misfits: Vec<f64>,
    slope: Vec<f64>,
    system: Matrix,
    factor: Cholesky,
}

impl<'a> PrimalDual<'a> {
    fn new(program: &'a Program) -> Self {
        let Program { gradient, hessian, rows, ball } = *program;
        let (n, count) = (gradient.len(), rows.len() + usize::from(ball > 0));
        let mut normals = Matrix::blank(hessian.cpu, count, n);
        rows.iter()
            .enumerate()
            .for_each(|(k, row)| normals.row_mut(k)[..row.normal.len()].copy_from_slice(&row.normal));
        expect_lists(count, 8);
        let blank = || Solution { x: blank_list(n), multipliers: blank_list(count), slacks: blank_list(count) };
        Self {
            program,
            normals,
            size: largest(gradient).max(1.0),
            point: blank(),
            change: blank(),
            misfits: blank_list(count),
            slope: blank_list(n),
            system: hessian.clone(),
            factor: Cholesky::default(),
        }
    }

    fn run(mut self, product: f64) -> Solution {
        let Solution { multipliers, slacks, .. } = &mut self.point;
        for (k, (y, slack)) in multipliers.iter_mut().zip(slacks).enumerate() {
            *slack = self.program.rows.get(k).map_or(0.5, |row| row.limit.abs().max(0.5));
            *y = self.size / *slack;
        }
        for _ in 0..MOST_ITERATIONS {
            if self.has_converged(product) || self.step(product).is_none() {
                break;
            }
        }
        // What is left of an inactive row's multiplier is only the gap.
        let Solution { multipliers, slacks, .. } = &mut self.point;
        multipliers.iter_mut().zip(slacks).for_each(|(y, slack)| *y = if *y > *slack { *y } else { 0.0 });
        self.point
    }

    fn gap(&self) -> f64 {
        dot(&self.point.slacks, &self.point.multipliers) / self.misfits.len().max(1) as f64
    }

    fn find_misfits(&mut self) {
        let (Program { rows, ball, .. }, Solution { x, slacks, .. }) = (self.program, &self.point);
        self.misfits.iter_mut().zip(*rows).for_each(|(misfit, row)| *misfit = -row.limit);
        self.normals.add_product(x, &mut self.misfits[..rows.len()]);
        if *ball > 0 {
            self.normals.row_mut(rows.len())[..*ball].copy_from_slice(&x[..*ball]);
            self.misfits[rows.len()] = 0.5 * dot(&x[..*ball], x) - 0.5;
        }
        add_multiple(&mut self.misfits, 1.0, slacks);
    }

    /// It also finds the misfits and the slope, for the next step.
    fn has_converged(&mut self, product: f64) -> bool {
        self.find_misfits();
        let Solution { x, multipliers, slacks } = &self.point;
        self.slope.copy_from_slice(self.program.gradient);
        self.program.hessian.add_transposed_product(x, &mut self.slope);
        self.normals.add_transposed_product(multipliers, &mut self.slope);
        let is_central =
            || slacks.iter().zip(multipliers).all(|(slack, y)| (slack * y - product).abs() < 0.1 * product);
        let is_feasible = |reach: f64| {
            self.misfits.iter().zip(slacks).all(|(misfit, slack)| misfit.abs() <= 1e-13 * (1.0 + slack + reach))
        };
        (self.gap() <= GAP * self.size.sqrt() || is_central())
            && is_feasible(largest(x))
            && largest(&self.slope) <= 1e-9 * self.size
    }

    /// Newton's change, for the products of slack and multiplier that `goal` makes of each row's last changes. Gives the
    /// greatest share of it, up to 1, that leaves them positive.
    fn aim(&mut self, goal: impl Fn(f64, f64) -> f64) -> f64 {
        let count = self.misfits.len();
        let (slacks, y, misfits) =
            (&self.point.slacks[..count], &self.point.multipliers[..count], &self.misfits[..count]);
        let (dx, ds, dy) =
            (&mut self.change.x, &mut self.change.slacks[..count], &mut self.change.multipliers[..count]);
        (0..count).for_each(|k| dy[k] = (goal(ds[k], dy[k]) + y[k] * misfits[k]) / slacks[k] - y[k]);
        dx.copy_from_slice(&self.slope);
        self.normals.add_transposed_product(dy, dx);
        dx.iter_mut().for_each(|entry| *entry = -*entry);
        self.factor.solve(dx);
        ds.fill(0.0);
        self.normals.add_product(dx, ds);
        let mut fastest = 1.0;
        for k in 0..count {
            (dy[k], ds[k]) = (dy[k] + y[k] / slacks[k] * ds[k], -misfits[k] - ds[k]);
            for fall in [-ds[k] / slacks[k], -dy[k] / y[k]] {
                fastest = if fall > fastest { fall } else { fastest };
            }
        }
        1.0 / fastest
    }

    /// `None` if the arithmetic has broken down.
    fn step(&mut self, product: f64) -> Option<()> {
        let (Solution { multipliers, slacks, .. }, ball, gap) = (&self.point, self.program.ball, self.gap());
        self.system.clone_from(self.program.hessian);
        self.system.add_gram(&self.normals, |k| multipliers[k] / slacks[k]);
        for i in 0..self.slope.len() {
            let curving = if i < ball { multipliers[multipliers.len() - 1] } else { 0.0 };
            self.system[(i, i)] = (self.system[(i, i)] + curving) * (1.0 + 1e-15) + 1e-18;
        }
        self.factor.factorise_matrix(&self.system)?;

        // A step aimed at no gap leaves (1 − share) of it, and a term of second order.
        let share = self.aim(|_, _| 0.0);
        let second = dot(&self.change.slacks, &self.change.multipliers) / self.misfits.len().max(1) as f64;
        let fall = (1.0 - share + share * share * second / gap).max(0.0);
        let goal = (gap * (fall * fall * fall).clamp(1e-4, 1.0)).max(0.1 * GAP);
        let share = self.aim(|ds, dy| if goal > product { goal - share * share * ds * dy } else { product });
        // The ball's linear model holds only for so long a step.
        let Solution { x: dx, multipliers: dy, slacks: ds } = &self.change;
        let share = (if share < 1.0 { 0.99 * share } else { 0.9999 }).min(1.5 / norm(&dx[..ball]));
        if !(dot(dx, dx) + dot(dy, dy)).is_finite() || share < 1e-9 {
            return None;
        }
        add_multiple(&mut self.point.x, share, dx);
        add_multiple(&mut self.point.slacks, share, ds);
        add_multiple(&mut self.point.multipliers, share, dy);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::{Cpu, moved, scaled};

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
