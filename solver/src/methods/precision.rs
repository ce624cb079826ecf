//! For each output, the least change that means something.
//!
//! It is at least the rounding of a double, and the greatest of these: what the caller has declared, the digits
//! that were printed, the grid on which the values lie, and what a table of differences has measured.

use super::archive::Archive;
use super::printed::Printed;
use super::tuning::*;
use crate::dense::{dot, norm};
use crate::objective::Objective;
use crate::strategy::{Task, Value};

/// An output's error, and its modulus where that was measured.
#[derive(Clone, Copy, Default)]
struct Measurement {
    error: f64,
    size: f64,
}

impl Measurement {
    /// The error is taken to fall with the output, until another measurement shows that it has not.
    fn at(self, value: f64) -> f64 {
        let floor = FAR_OVER * self.error;
        if value.abs() < self.size { self.error * ((value.abs() + floor) / (self.size + floor)) } else { self.error }
    }
}

pub(crate) struct Precision {
    /// Absolute, and as a share of the value.
    declared: [f64; 2],
    objective: Objective,
    residuals: usize,
    /// These are in the order of the outputs: the objective or the residuals, and then the constraints.
    grids: Vec<f64>,
    measured: Vec<Measurement>,
    /// None unless the outputs have been read from text. They have seen so many places of the archive.
    printed: Vec<Printed>,
    places_read: usize,
    /// The measurements stand while F is so near to this value.
    pub holds_within: (f64, f64),
    /// Whether the values are so noisy that they must be averaged.
    pub is_random: bool,
}

impl Precision {
    pub fn new(task: &Task) -> Self {
        let zeros = vec![0.0; task.outputs().count()];
        let deviation = |j: usize| if j < task.residuals { task.objective.deviation(j) } else { 1.0 };
        let printed =
            task.printed.iter().enumerate().map(|(j, &(offset, divisor))| Printed::new(offset, divisor * deviation(j)));
        Self {
            printed: printed.collect(),
            places_read: 0,
            declared: task.precisions,
            objective: task.objective.clone(),
            residuals: task.residuals,
            measured: vec![Measurement::default(); zeros.len()],
            grids: zeros,
            holds_within: (0.0, 0.0),
            is_random: task.is_noisy,
        }
    }

    fn of_output(&self, j: usize, value: f64) -> f64 {
        let [absolute, relative] = self.declared;
        let absolute = if j < self.residuals { absolute / self.objective.deviation(j) } else { absolute };
        (relative.max(ROUNDING) * value.abs()).max(absolute).max(self.grid(j, value)).max(self.measured[j].at(value))
    }

    fn grid(&self, j: usize, value: f64) -> f64 {
        self.printed.get(j).map_or(0.0, |printed| printed.spacing(value)).max(self.grids[j])
    }

    pub fn of_objective(&self, value: &Value) -> f64 {
        let Some(residuals) = value.residuals.as_deref() else { return self.of_output(0, value.f) };
        let each = self.of_each_residual(value);
        2.0 * norm(&each.iter().zip(self.objective.influences(residuals)).map(|(p, r)| p * r).collect::<Vec<_>>())
            + dot(&each, &each)
    }

    /// The length of the residuals' errors, if there are any.
    pub fn of_residuals(&self, value: &Value) -> f64 {
        norm(&self.of_each_residual(value))
    }

    fn of_each_residual(&self, value: &Value) -> Vec<f64> {
        value.residuals.iter().flat_map(|all| all.iter()).enumerate().map(|(j, &r)| self.of_output(j, r)).collect()
    }

    pub fn of_constraint(&self, value: &Value, k: usize) -> f64 {
        self.of_output(self.grids.len() - value.constraints.len() + k, value.constraints[k])
    }

    /// That of F + y·c.
    pub fn of_lagrangian(&self, value: &Value, multipliers: &[f64]) -> f64 {
        if multipliers.is_empty() {
            return self.of_objective(value);
        }
        let terms = multipliers.iter().enumerate().map(|(k, y)| y * self.of_constraint(value, k));
        norm(&terms.chain([self.of_objective(value)]).collect::<Vec<_>>())
    }

    /// Whether an error in output j, where it has this value, may be no more than the steps of its grid.
    pub fn is_of_grid(&self, j: usize, error: f64, value: f64) -> bool {
        error < WELL_OVER * WELL_OVER * self.grid(j, value)
    }

    /// Takes the error that has been measured in output j, where it had this value.
    pub fn note_error(&mut self, j: usize, error: f64, value: f64) {
        let before = self.measured[j];
        let is_absolute = before.error > 0.0 && (before.size == 0.0 || error > PRECISION_MARGIN * before.at(value));
        self.measured[j] = Measurement { error, size: if is_absolute { 0.0 } else { value.abs() } };
    }

    pub fn forget_measurements(&mut self) {
        self.measured.fill(Measurement::default());
    }

    /// Looks for a grid in the latest values. It is found from their differences, so data may have been subtracted.
    pub fn read_digits(&mut self, archive: &Archive) {
        if (archive.best().value.f - self.holds_within.0).abs() > self.holds_within.1 {
            self.forget_measurements();
        }
        let news = archive.since(std::mem::replace(&mut self.places_read, archive.len()));
        for value in news.map(|evaluation| &evaluation.value).filter(|value| !value.has_failed()) {
            self.printed.iter_mut().enumerate().for_each(|(j, printed)| printed.note(value.output(j)));
        }
        let mut latest = [&archive.best().value; GRID_VALUES];
        let values = archive.replaced.iter().chain(archive.usable().map(|k| &archive[k].value));
        latest.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        for (j, grid) in self.grids.iter_mut().enumerate() {
            let best = archive.best().value.output(j);
            let mut changes = [0.0; GRID_VALUES];
            changes.iter_mut().zip(&latest).for_each(|(change, value)| *change = (value.output(j) - best).abs());
            changes.sort_unstable_by_key(|change| change.to_bits());
            let size = best.abs().max(changes[GRID_VALUES - 1]);
            // Values that have all but stopped changing leave it as it was, as long as they lie on it.
            let kept = if changes.iter().all(|&change| is_multiple(change, *grid)) { *grid } else { 0.0 };
            *grid = grid_of(&changes).filter(|&found| VASTLY_OVER * found <= size).unwrap_or(kept);
        }
    }
}

fn is_multiple(change: f64, step: f64) -> bool {
    let count = change / step;
    count > 1.0 / (GRID_ERROR * GRID_ERROR.sqrt())
        || (count - (count + 0.5) as u64 as f64).abs() <= GRID_ERROR * count.min(1.0)
}

/// The greatest step of which the changes are all multiples, if enough of them differ. They are sorted.
fn grid_of(changes: &[f64]) -> Option<f64> {
    let distinct = || changes.windows(2).filter(|pair| pair[1] > pair[0] * (1.0 + GRID_ERROR)).map(|pair| pair[1]);
    let finest = GRID_ERROR * distinct().nth(2)?;
    // Euclid's algorithm, whose errors are taken out after each change.
    let next = |&(a, b): &(f64, f64)| Some((b, (a - b * ((a / b + 0.5) as u64 as f64)).abs()));
    let divisor = |step: f64, change: f64| {
        let remainders = std::iter::successors(next(&(change, step)), next);
        let (last, _) = remainders.take_while(|(a, _)| *a > finest).find(|(a, b)| *b < TINY_SHARE * TINY_SHARE * a)?;
        Some(change / libm::round(change / last))
    };
    distinct()
        .try_fold(distinct().next()?, divisor)
        .filter(|&step| changes.iter().all(|&change| is_multiple(change, step)))
}
