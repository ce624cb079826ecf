//! The map between the caller's variables and a method's, which are the free ones, scaled.

use super::linear::{self, Reduction};
use super::scales::{self, Range};
use super::{Axis, Problem, Values};
use crate::constraints::{Polytope, Sides, rounding_of_row};
use crate::dense::dot;
use crate::outcome::Model;
use crate::strategy::{Derivatives, Task};

/// A caller's point may violate a linear constraint by so many of its rounding errors.
pub(crate) const ROW_SLACK: f64 = 1e3;

pub(crate) struct Space {
    /// The caller's start, moved within the bounds and the linear constraints.
    pub start: Vec<f64>,
    axes: Vec<Axis>,
    /// The linear constraints as the caller gave them, and how they have taken variables out.
    matrix: Vec<f64>,
    pub linear_sides: Sides,
    reduction: Option<Reduction>,
    /// A method's radius times this is in the units of the caller's radii.
    pub radius_unit: f64,
}

impl Space {
    /// `usual_radius` is the method's first radius for variables of size 1. If it `takes_units`, the map is exact.
    pub fn new(problem: &Problem, usual_radius: f64, takes_units: bool) -> (Self, Task) {
        let confined =
            |(i, &x): (usize, &f64)| problem.kinds.values(i).nearest(x).clamp(problem.bounds(i).0, problem.bounds(i).1);
        let start: Vec<f64> = problem.start.iter().enumerate().map(confined).collect();
        let initial_radius = problem.initial_radius.unwrap_or(usual_radius);
        let is_inferred = problem.scales.is_none() && problem.initial_radius.is_none();
        let free = problem.free_variables();
        let unscaled = |index: usize| {
            let ((lower, upper), origin) = (problem.bounds(index), problem.kinds.is_log(index).then_some(start[index]));
            Axis { index, lower, upper, values: problem.kinds.values(index), origin, scale: 1.0 }
        };
        let range = |axis: Axis| {
            let [start, lower, upper] = [start[axis.index], axis.lower, axis.upper].map(|x| axis.coordinate(x));
            Range { start, lower, upper, is_log: axis.origin.is_some() }
        };
        let ranges: Vec<Range> = free.iter().map(|&i| range(unscaled(i))).collect();
        let given = |&i: &usize| problem.scales.as_ref().map_or(1.0, |scales| scales[i] / unscaled(i).rate(start[i]));
        let mut scales = if is_inferred { scales::infer(&ranges) } else { free.iter().map(given).collect() };
        for (k, row) in problem.matrix.chunks(start.len()).enumerate().filter(|_| is_inferred) {
            let sides = [problem.linear_sides.lower[k], problem.linear_sides.upper[k]];
            scales::raise_to_row(&mut scales, &free.iter().map(|&i| row[i]).collect::<Vec<_>>(), sides);
        }
        let (mut axes, mut units) = (Vec::new(), Vec::new());
        for ((index, Range { start: x, lower, upper, .. }), mut scale) in free.into_iter().zip(ranges).zip(scales) {
            // A variable with a narrow box gets shorter steps, and leaves the others theirs.
            while upper / scale - lower / scale < 2.0 * initial_radius
                && (2.0 * x / scale).is_finite()
                && scale > f64::MIN_POSITIVE
            {
                scale = (0.5 * scale).min((upper - lower) / (4.0 * initial_radius)).max(f64::MIN_POSITIVE);
            }
            if lower / scale < upper / scale && (x / scale).is_finite() {
                let power =
                    Some(libm::scalbn(1.0, libm::ilogb(scale))).filter(|power| takes_units && (x / power).is_finite());
                units.push(scale / power.unwrap_or(scale));
                axes.push(Axis { scale: power.unwrap_or(scale), ..unscaled(index) });
            }
        }
        let radius_unit = if is_inferred {
            axes.iter().zip(&units).fold(f64::MIN_POSITIVE, |most, (axis, unit)| (axis.scale * unit).max(most))
        } else {
            1.0
        };
        let scaled =
            |part: &dyn Fn(&Axis) -> f64| axes.iter().map(|axis| axis.coordinate(part(axis))).collect::<Vec<_>>();
        let (lower, upper) = (scaled(&|axis| axis.lower), scaled(&|axis| axis.upper));
        let room = lower.iter().zip(&upper).fold(f64::MAX, |room, (lower, upper)| room.min(0.5 * (upper - lower)));
        let mut task = Task {
            start: scaled(&|axis| start[axis.index]),
            lower,
            upper,
            initial_radius: initial_radius.min(room).max(f64::from_bits(1)),
            final_radius: problem.final_radius.map_or(1e-7 * initial_radius, |radius| radius / radius_unit),
            units,
            ones: axes.iter().map(|axis| 1.0 / axis.scale).collect(),
            lattice: axes.iter().map(|axis| axis.values.is_discrete().then(|| axis.clone())).collect(),
            rounded: axes.iter().map(|axis| matches!(axis.values, Values::Rounded(_)).then(|| axis.clone())).collect(),
            has_guessed_units: is_inferred,
            has_final_radius: problem.final_radius.is_some(),
            tolerances: [problem.absolute_tolerance, problem.relative_tolerance],
            precisions: [problem.absolute_precision, problem.relative_precision],
            printed: problem.printed.clone(),
            residuals: problem.residuals,
            objective: problem.objective.clone(),
            wants_covariance: problem.covariance,
            sides: problem.sides.clone(),
            constraint_tolerance: problem.constraint_tolerance,
            polytope: Polytope::default(),
            is_noisy: problem.noisy,
            workers: problem.workers,
            is_asynchronous: problem.is_asynchronous(),
        };
        let (matrix, linear_sides) = (problem.matrix.clone(), problem.linear_sides.clone());
        let mut space = Self { start, axes, radius_unit, matrix, linear_sides, reduction: None };
        if space.linear_sides.len() > 0 && space.free() > 0 {
            space.take_in_linear_constraints(problem, &mut task);
        }
        (space, task)
    }

    fn take_in_linear_constraints(&mut self, problem: &Problem, task: &mut Task) {
        let mut fixed = self.start.clone();
        self.axes.iter().for_each(|axis| fixed[axis.index] = 0.0);
        let mut sides = Vec::new();
        for (k, row) in self.matrix.chunks(fixed.len()).enumerate() {
            let (normal, rest) =
                (self.axes.iter().map(|axis| row[axis.index] * axis.scale).collect::<Vec<_>>(), dot(row, &fixed));
            sides.extend(linear::sides_of(
                k,
                &normal,
                self.linear_sides.lower[k] - rest,
                self.linear_sides.upper[k] - rest,
            ));
        }
        match linear::reduce(problem.vector_width, task, sides) {
            Ok(reduction) => {
                self.reduction = Some(reduction);
                self.start = self.expand(&task.start);
            }
            Err(least_violating) => (self.start, self.axes) = (self.expand(&least_violating), Vec::new()),
        }
    }

    pub fn linear_values(&self, x: &[f64]) -> Vec<f64> {
        self.matrix.chunks(x.len()).map(|row| dot(row, x)).collect()
    }

    /// The linear constraint that `x` violates most, and by how much, if that is more than `slack` times its rounding.
    /// The variables' formats may force some violation.
    pub fn worst_linear(&self, x: &[f64], slack: f64) -> Option<(usize, f64)> {
        let (ones, rows) = (vec![1.0; x.len()], self.matrix.chunks(x.len()).enumerate());
        let excesses = rows.map(|(k, row)| {
            let value = dot(row, x);
            let side = value.clamp(self.linear_sides.lower[k], self.linear_sides.upper[k]);
            let forced = |axis: &Axis| match axis.values {
                Values::Rounded(digits) => row[axis.index].abs() * digits.spacing(x[axis.index]),
                _ => 0.0,
            };
            let excess = self.linear_sides.excess(k, value) - self.axes.iter().map(forced).sum::<f64>();
            (k, excess, rounding_of_row(row, side, x, &ones))
        });
        let violated = excesses.filter(|(_, excess, rounding)| *excess > slack * rounding);
        violated.map(|(k, excess, _)| (k, excess)).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether linear equalities have taken variables out. Then F's derivatives are known only along them.
    pub fn has_dependents(&self) -> bool {
        self.reduction.as_ref().is_some_and(Reduction::has_dependents)
    }

    /// The caller's linear constraints' multipliers, from those of the polytope's rows.
    pub fn linear_multipliers(&self, of_rows: &[f64]) -> Vec<f64> {
        let count = self.linear_sides.len();
        self.reduction.as_ref().map_or(vec![f64::NAN; count], |reduction| reduction.multipliers(of_rows, count))
    }

    /// The number of free variables.
    pub fn free(&self) -> usize {
        self.reduction.as_ref().map_or(self.axes.len(), |reduction| reduction.kept.len())
    }

    /// A method's point in the caller's terms. The start and the bounds map back exactly.
    pub fn expand(&self, scaled: &[f64]) -> Vec<f64> {
        let (mut point, all) = (self.start.clone(), self.reduction.as_ref().map(|reduction| reduction.expand(scaled)));
        // A variable that depends on others may have overflowed. Then it stays where it started.
        for (axis, &z) in self.axes.iter().zip(all.as_deref().unwrap_or(scaled)).filter(|(_, z)| !z.is_nan()) {
            let (x, is_plain) = (&mut point[axis.index], axis.origin.is_none() && matches!(axis.values, Values::Real));
            *x = match z {
                _ if is_plain && axis.scale == 1.0 && all.is_none() => z,
                _ if axis.coordinate(*x) == z => *x,
                _ => axis.value(z),
            }
            .clamp(f64::MIN, f64::MAX);
        }
        point
    }

    /// A caller's point in a method's terms, if it is within the bounds and the linear constraints.
    pub fn reduce(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut projected = self.start.clone();
        self.axes
            .iter()
            .for_each(|axis| projected[axis.index] = axis.values.nearest(x[axis.index]).clamp(axis.lower, axis.upper));
        let scaled: Vec<f64> = self.axes.iter().map(|axis| axis.coordinate(x[axis.index])).collect();
        let is_inside = projected == x && self.worst_linear(x, ROW_SLACK).is_none();
        (is_inside && scaled.iter().all(|z| z.is_finite()))
            .then(|| self.reduction.as_ref().map_or(scaled.clone(), |reduction| reduction.select(&scaled)))
    }

    /// A method's short step from `x`, in the caller's terms.
    pub fn expand_step(&self, scaled: &[f64], x: &[f64]) -> Vec<f64> {
        let (mut step, all) = (vec![0.0; self.start.len()], self.reduction.as_ref().map(|all| all.expand_step(scaled)));
        self.axes
            .iter()
            .zip(all.as_deref().unwrap_or(scaled))
            .for_each(|(axis, z)| step[axis.index] = z * axis.rate(x[axis.index]));
        step
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// A discrete variable that linear equalities would take off its values.
    pub fn illegal_dependent(&self) -> Option<usize> {
        self.reduction.as_ref()?.illegal_dependent(&self.axes).map(|i| self.axes[i].index)
    }

    /// A method's model in the caller's terms, at `x`.
    pub fn expand_model(&self, model: &Derivatives, x: &[f64]) -> Model {
        let (n, free) = (self.start.len(), self.free());
        let (mut gradient, mut hessian) = (vec![0.0; n], vec![0.0; n * n]);
        for (a, row) in self.axes.iter().enumerate() {
            let mut slope = model.gradient[a];
            for (b, column) in self.axes.iter().enumerate() {
                let entry = model.hessian[a.max(b) * free + a.min(b)];
                slope += entry * (column.coordinate(x[column.index]) - model.centre[b]);
                let [one, other] = [row, column].map(|axis| axis.rate(x[axis.index]));
                hessian[row.index * n + column.index] = entry / one.max(other) / one.min(other);
            }
            gradient[row.index] = slope / row.rate(x[row.index]);
            if row.origin.is_some() {
                hessian[row.index * (n + 1)] -= gradient[row.index] / x[row.index];
            }
        }
        Model { gradient, hessian }
    }
}
