//! Refuses problems that make no sense.

use super::Problem;
use crate::objective::Objective;
use crate::outcome::Error;
use crate::value::Brief;

/// More workers than this is surely a mistake.
const MOST_WORKERS: usize = 4096;

/// The most residuals, times n + 1.
const MOST_RESIDUALS: usize = 1 << 31;

/// Of either kind.
const MOST_CONSTRAINTS: usize = 100_000;

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err(Error::InvalidArgument(format!($($message)*)));
        }
    };
}
pub(crate) use require;

impl Problem {
    /// The least and the greatest value that variable i may take.
    pub(crate) fn bounds(&self, i: usize) -> (f64, f64) {
        let ((lower, upper), values) = (self.given_bounds(i), self.kinds.values(i));
        (values.first_from(lower, 1.0), values.first_from(upper, -1.0))
    }

    pub(super) fn given_bounds(&self, i: usize) -> (f64, f64) {
        let bound = |bounds: &Option<Vec<f64>>, none| bounds.as_ref().map_or(none, |bounds| bounds[i]);
        (bound(&self.lower, f64::NEG_INFINITY), bound(&self.upper, f64::INFINITY))
    }

    pub(crate) fn free_variables(&self) -> Vec<usize> {
        (0..self.start.len()).filter(|&i| self.bounds(i).0 < self.bounds(i).1).collect()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let n = self.start.len();
        require!(n > 0, "n = 0: there must be at least one variable");
        for (name, array) in [("lower", &self.lower), ("upper", &self.upper), ("scales", &self.scales)] {
            let length = array.as_ref().map_or(n, Vec::len);
            require!(length == n, "{name} has {length} elements, but x has {n}");
        }
        for (i, &x) in self.start.iter().enumerate() {
            let (lower, upper) = self.given_bounds(i);
            for (name, value) in [("x", x), ("lower", lower), ("upper", upper)] {
                require!(!value.is_nan(), "{name}[{i}] is NaN");
            }
            require!(lower <= upper, "lower[{i}] = {} is above upper[{i}] = {}", Brief(lower), Brief(upper));
            require!(lower < f64::INFINITY && upper > f64::NEG_INFINITY, "lower[{i}] and upper[{i}] are both {lower}");
            require!(x.clamp(lower, upper).is_finite(), "x[{i}] is infinite");
            let scale = self.scales.as_ref().map_or(1.0, |scales| scales[i]);
            require!(scale > 0.0 && scale.is_finite(), "scales[{i}] = {} is not positive and finite", Brief(scale));
            require!(
                (x.clamp(lower, upper) / scale).is_finite(),
                "scales[{i}] = {} is far too small for x[{i}]",
                Brief(scale)
            );
        }
        let (first, last) = (self.initial_radius.unwrap_or(1.0), self.final_radius.unwrap_or(0.0));
        require!(first > 0.0 && first.is_finite(), "initial_radius = {} is not positive and finite", Brief(first));
        require!(last >= 0.0, "final_radius = {} is NaN or negative", Brief(last));
        for (name, tolerance) in [
            ("absolute_tolerance", self.absolute_tolerance),
            ("relative_tolerance", self.relative_tolerance),
            ("absolute_precision", self.absolute_precision),
            ("relative_precision", self.relative_precision),
        ] {
            require!(
                (0.0..f64::INFINITY).contains(&tolerance),
                "{name} = {} is negative or not finite",
                Brief(tolerance)
            );
        }
        require!(!self.target.is_nan(), "target is NaN");
        require!(
            (1..=MOST_WORKERS).contains(&self.workers),
            "workers = {} is not between 1 and {MOST_WORKERS}",
            self.workers
        );
        require!(
            self.residuals.saturating_mul(n + 1) <= MOST_RESIDUALS,
            "residuals = {} is past the limit on size, which is {} for n = {n}",
            self.residuals as isize,
            MOST_RESIDUALS / (n + 1)
        );
        self.check_objective()?;
        self.check_constraints()?;
        self.check_kinds()?;
        self.known.check(self.outputs().count())
    }

    fn check_objective(&self) -> Result<(), Error> {
        let (Objective { f_scale, deviations, .. }, m) = (&self.objective, self.residuals);
        let is_positive = |number: f64| number > 0.0 && number.is_finite();
        for (name, number) in [("f_scale", *f_scale), ("covariance_factor", self.covariance_factor)] {
            require!(is_positive(number), "{name} = {} is not positive and finite", Brief(number));
        }
        require!(m > 0 || !self.objective.is_robust(), "a loss needs residuals, and this objective is one number");
        require!(
            m == 0 || self.covariance_factor == 1.0,
            "covariance_factor is for a likelihood, and not for residuals"
        );
        let Some(deviations) = deviations else { return Ok(()) };
        require!(m > 0, "deviations need residuals, and this objective is one number");
        for (j, &deviation) in deviations.iter().enumerate() {
            require!(is_positive(deviation), "deviations[{j}] = {} is not positive and finite", Brief(deviation));
        }
        let count = deviations.len();
        require!(count == 1 || count == m, "deviations has {count} elements, but there are {m} residuals");
        Ok(())
    }

    fn check_constraints(&self) -> Result<(), Error> {
        let (n, rows, tolerance) = (self.start.len(), self.linear_sides.len(), self.constraint_tolerance);
        require!(
            tolerance > 0.0 && tolerance.is_finite(),
            "constraint_tolerance = {} is not positive and finite",
            Brief(tolerance)
        );
        for (name, sides) in [("constraint", &self.sides), ("linear", &self.linear_sides)] {
            require!(
                sides.len() == sides.upper.len(),
                "{name}_lower has {} elements, but {name}_upper has {}",
                sides.len(),
                sides.upper.len()
            );
            require!(
                sides.len() <= MOST_CONSTRAINTS,
                "{} constraints are past the limit of {MOST_CONSTRAINTS}",
                sides.len()
            );
            for (k, (&lower, &upper)) in sides.lower.iter().zip(&sides.upper).enumerate() {
                require!(!lower.is_nan() && !upper.is_nan(), "{name}_lower[{k}] or {name}_upper[{k}] is NaN");
                require!(
                    lower <= upper,
                    "{name}_lower[{k}] = {} is above {name}_upper[{k}] = {}",
                    Brief(lower),
                    Brief(upper)
                );
                require!(
                    lower < f64::INFINITY && upper > f64::NEG_INFINITY,
                    "{name}_lower[{k}] and {name}_upper[{k}] are both {lower}"
                );
            }
        }
        require!(
            self.matrix.len() == rows * n,
            "linear_matrix has {} elements, and not {rows} rows of {n}",
            self.matrix.len()
        );
        for (place, entry) in self.matrix.iter().enumerate() {
            require!(entry.is_finite(), "linear_matrix has {entry} in row {}, column {}", place / n, place % n);
        }
        Ok(())
    }
}
