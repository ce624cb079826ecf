//! Constraints as a run and a method see them.

use crate::dense::{Cpu, HalfSpace, Matrix, Program, dot, moved, sum_of_pairs};
use crate::memory::expect_lists;
use crate::value::Value;

/// How far a point may lie outside a row: for variables of size 1, and as a share of the row's terms.
const STRAY: (f64, f64) = (1e-12, 1e-14);
/// Each projection leaves a share of the last one's error.
const PROJECTIONS: usize = 3;

/// `lower ≤ value ≤ upper`, for each of some values. An infinite side is none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sides {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Sides {
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_equality(&self, k: usize) -> bool {
        self.lower[k] == self.upper[k]
    }

    /// How far value k is outside: negative if it is inside.
    pub fn excess(&self, k: usize, value: f64) -> f64 {
        (self.lower[k] - value).max(value - self.upper[k])
    }

    /// The greatest violation and whose it is, if there is any.
    pub fn worst(&self, values: &[f64]) -> Option<(usize, f64)> {
        let excesses = values.iter().enumerate().map(|(k, &value)| (k, self.excess(k, value)));
        excesses.filter(|(_, excess)| *excess > 0.0).reduce(|worst, next| if next.1 > worst.1 { next } else { worst })
    }

    pub fn violation(&self, values: &[f64]) -> f64 {
        self.worst(values).map_or(0.0, |(_, excess)| excess)
    }
}

/// The caller's rule for which of two points is the better answer.
#[derive(Clone)]
pub(crate) struct Feasibility {
    pub sides: Sides,
    /// By how much a feasible point may violate each nonlinear constraint.
    pub tolerances: Vec<f64>,
}

impl Feasibility {
    pub fn new(sides: Sides, tolerance: f64) -> Self {
        Self { tolerances: vec![tolerance; sides.len()], sides }
    }

    pub fn holds(&self, value: &Value) -> bool {
        !value.has_failed()
            && value.constraints.iter().enumerate().all(|(k, &c)| self.sides.excess(k, c) <= self.tolerances[k])
    }

    /// The less the better: the violation unless it is feasible, and then F. A failure is worse than any violation.
    pub fn standing(&self, value: &Value) -> (f64, f64) {
        let violation = if value.has_failed() { f64::INFINITY } else { self.sides.violation(&value.constraints) };
        (if self.holds(value) { 0.0 } else { violation }, value.f)
    }
}

/// The excess of a linear constraint at `x` that rounding would explain. `sizes` are those of variables near zero,
/// unless a small side shows that they are less.
pub(crate) fn rounding_of_row(normal: &[f64], side: f64, x: &[f64], sizes: &[f64]) -> f64 {
    let terms = |x: &[f64]| sum_of_pairs(normal, x, |a, x| (a * x).abs());
    STRAY.0 * terms(sizes).min(if side == 0.0 { f64::MAX } else { side.abs() }) + STRAY.1 * terms(x)
}

/// Linear inequalities that, with the bounds, leave an interior.
#[derive(Default)]
pub(crate) struct Polytope {
    /// Their normals have length 1.
    pub rows: Vec<HalfSpace>,
    pub interior: Vec<f64>,
    /// For each variable, the less of its scale and the caller's 1.
    pub sizes: Vec<f64>,
}

impl Clone for Polytope {
    fn clone(&self) -> Self {
        expect_lists(self.rows.len(), self.interior.len());
        Self { rows: self.rows.clone(), interior: self.interior.clone(), sizes: self.sizes.clone() }
    }
}

/// The point within the rows that is nearest to `x`, in units of these lengths, as far as rounding allows.
pub(crate) fn nearest(cpu: Cpu, rows: &[HalfSpace], x: &[f64], lengths: &[f64]) -> Vec<f64> {
    expect_lists(rows.len(), x.len());
    let times_lengths = |v: &[f64]| v.iter().zip(lengths).map(|(v, length)| v * length).collect::<Vec<_>>();
    let mut rows: Vec<HalfSpace> =
        rows.iter().map(|row| HalfSpace::normalised(&times_lengths(&row.normal), -row.excess(x)).0).collect();
    let unit = rows.iter().fold(f64::MIN_POSITIVE, |most, row| most.max(-row.limit));
    rows.iter_mut().for_each(|row| row.limit /= unit);
    rows.retain(|row| row.limit < 1.0 / STRAY.0);
    let hessian = &Matrix::diagonal(cpu, &vec![1.0; x.len()]);
    moved(x, unit, &times_lengths(&Program { gradient: &vec![0.0; x.len()], hessian, rows: &rows, ball: 0 }.solve().x))
}

impl Polytope {
    pub fn contains(&self, x: &[f64]) -> bool {
        self.rows.iter().all(|row| self.meets(row, x))
    }

    pub fn meets(&self, row: &HalfSpace, x: &[f64]) -> bool {
        row.excess(x) <= rounding_of_row(&row.normal, row.limit, x, &self.sizes).min(f64::MAX)
    }

    /// The nearest point within the rows and the bounds. `x` is within the bounds.
    pub fn admit(&self, mut x: Vec<f64>, (lower, upper): (&[f64], &[f64]), length: &dyn Fn(usize) -> f64) -> Vec<f64> {
        if self.contains(&x) {
            return x;
        }
        expect_lists(self.rows.len(), x.len());
        let confined = |x: Vec<f64>| x.iter().enumerate().map(|(i, x)| x.clamp(lower[i], upper[i])).collect::<Vec<_>>();
        let (rows, lengths) =
            ([&self.rows[..], &HalfSpace::of_box(lower, upper)].concat(), (0..x.len()).map(length).collect::<Vec<_>>());
        for _ in 0..PROJECTIONS {
            x = confined(nearest(Cpu::default(), &rows, &x, &lengths));
            if self.contains(&x) {
                return x;
            }
        }
        let way = moved(&self.interior, -1.0, &x);
        let share = self
            .rows
            .iter()
            .filter(|row| row.excess(&x) > 0.0)
            .fold(0.0, |most, row| (row.excess(&x) / -dot(&row.normal, &way)).max(most));
        Some(confined(moved(&x, share * (1.0 + STRAY.0.sqrt()), &way)))
            .filter(|pulled| self.contains(pulled))
            .unwrap_or_else(|| self.interior.clone())
    }
}
