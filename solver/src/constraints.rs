//! Constraints as a run and a method see them.

use crate::dense::{Cpu, HalfSpace, Matrix, Program, dot, largest, moved};

/// How far a point may lie outside a row, whose normal has length 1, for variables of size 1.
const STRAY: f64 = 1e-12;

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

/// Linear inequalities that, with the bounds, leave an interior.
#[derive(Clone, Default)]
pub(crate) struct Polytope {
    /// Their normals have length 1.
    pub rows: Vec<HalfSpace>,
    pub interior: Vec<f64>,
}

/// The point within the rows that is nearest to `x`, as far as rounding allows.
pub(crate) fn nearest(cpu: Cpu, rows: &[HalfSpace], x: &[f64]) -> Vec<f64> {
    let unit = rows.iter().fold(f64::MIN_POSITIVE, |most, row| row.excess(x).max(most));
    let shifted = |row: &HalfSpace| HalfSpace { normal: row.normal.clone(), limit: -row.excess(x) / unit };
    let rows: Vec<HalfSpace> = rows.iter().map(shifted).filter(|row| row.limit < 1e12).collect();
    let hessian = &Matrix::diagonal(cpu, &vec![1.0; x.len()]);
    moved(x, unit, &Program { gradient: &vec![0.0; x.len()], hessian, rows: &rows, ball: 0 }.solve().x)
}

impl Polytope {
    pub fn contains(&self, x: &[f64]) -> bool {
        self.rows.iter().all(|row| row.excess(x) <= STRAY * (1.0 + 0.01 * largest(x)))
    }

    /// The nearest point within the rows and the bounds. `x` is within the bounds.
    pub fn admit(&self, x: Vec<f64>, lower: &[f64], upper: &[f64]) -> Vec<f64> {
        if self.contains(&x) {
            return x;
        }
        let confined = |x: Vec<f64>| x.iter().enumerate().map(|(i, x)| x.clamp(lower[i], upper[i])).collect::<Vec<_>>();
        let near = confined(nearest(Cpu::default(), &[&self.rows[..], &HalfSpace::of_box(lower, upper)].concat(), &x));
        if self.contains(&near) {
            return near;
        }
        let way = moved(&near, -1.0, &self.interior);
        let pulled = confined(moved(&self.interior, self.room(&self.interior, &way, 1.0).min(1.0), &way));
        if self.contains(&pulled) && pulled.iter().all(|x| x.is_finite()) { pulled } else { self.interior.clone() }
    }

    /// The greatest multiple of `sign·way` that stays within the rows. A way along a row is not stopped by it.
    pub fn room(&self, x: &[f64], way: &[f64], sign: f64) -> f64 {
        let approaches = self.rows.iter().map(|row| (row, sign.signum() * dot(&row.normal, way)));
        let meeting = approaches.filter(|(_, speed)| *speed > 1e-9 * largest(way));
        meeting.fold(f64::MAX, |least, (row, speed)| ((-row.excess(x)).max(0.0) / speed).min(least))
    }
}
