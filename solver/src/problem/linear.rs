//! Linear constraints. Equalities take variables out, and the rest become a polytope that has an interior.

use super::{Axis, Values};
use crate::constraints::{Polytope, nearest};
use crate::dense::{Cpu, HalfSpace, Matrix, Program, Solution, dot, largest, moved, scaled};
use crate::discrete::Listing;
use crate::memory::expect_lists;
use crate::strategy::Task;

/// A polytope that is thinner than this, for variables of size 1, is flat.
const THIN: f64 = 1e-10;
/// Among normals of length 1, a smaller pivot shows that an equality follows from the others.
const REDUNDANT: f64 = 1e-9;

/// One side of a linear constraint in the scaled variables, or of the bounds.
#[derive(Clone)]
pub(super) struct Side {
    pub half: HalfSpace,
    /// The caller's constraint, and the change of its value for a step of 1 along the normal.
    pub origin: Option<(usize, f64)>,
    pub is_equality: bool,
}

/// The scaled variables in terms of those that are left.
pub(crate) struct Reduction {
    pub kept: Vec<usize>,
    /// For each of the others: its place, and the form whose excess at the kept variables is its value.
    dependent: Vec<(usize, HalfSpace)>,
    /// For each row of the polytope, its origin.
    origins: Vec<Option<(usize, f64)>>,
}

impl Reduction {
    pub fn expand(&self, kept: &[f64]) -> Vec<f64> {
        self.completed(kept, |form| form.excess(kept))
    }

    pub fn expand_step(&self, kept: &[f64]) -> Vec<f64> {
        self.completed(kept, |form| dot(&form.normal, kept))
    }

    fn completed(&self, kept: &[f64], value: impl Fn(&HalfSpace) -> f64) -> Vec<f64> {
        let mut all = vec![0.0; kept.len() + self.dependent.len()];
        self.kept.iter().zip(kept).for_each(|(&i, &x)| all[i] = x);
        self.dependent.iter().for_each(|(i, form)| all[*i] = value(form));
        all
    }

    pub fn select(&self, all: &[f64]) -> Vec<f64> {
        self.kept.iter().map(|&i| all[i]).collect()
    }

    pub fn has_dependents(&self) -> bool {
        !self.dependent.is_empty()
    }

    /// The multipliers of `count` constraints, from those of the rows that have come from them.
    pub fn multipliers(&self, of_rows: &[f64], count: usize) -> Vec<f64> {
        let mut multipliers = vec![f64::NAN; count];
        for (origin, y) in self.origins.iter().zip(of_rows) {
            if let Some((k, rate)) = *origin {
                multipliers[k] = y / rate + if multipliers[k].is_nan() { 0.0 } else { multipliers[k] };
            }
        }
        multipliers
    }

    /// A discrete variable may depend on others only as a whole combination of integers, or as a legal constant.
    pub(super) fn illegal_dependent(&self, axes: &[Axis]) -> Option<usize> {
        let is_legal = |(i, form): &&(usize, HalfSpace)| {
            let Axis { values, scale, .. } = &axes[*i];
            let is_near = |value: f64, legal: f64| (value - legal).abs() <= REDUNDANT * (scale + legal.abs());
            let is_whole_term = |(&j, a): (&usize, &f64)| {
                let (factor, are_whole) =
                    (a * scale / axes[j].scale, matches!((values, &axes[j].values), (Values::Whole, Values::Whole)));
                is_near(factor, if are_whole { factor.round() } else { 0.0 })
            };
            let constant = -form.limit * scale;
            !values.is_discrete()
                || (self.kept.iter().zip(&form.normal).all(is_whole_term)
                    && is_near(constant, values.nearest(constant)))
        };
        self.dependent.iter().find(|dependent| !is_legal(dependent)).map(|(i, _)| *i)
    }

    /// Restates a task with its discrete variables held at `x`, from there. `None` if the linear constraints then fail.
    pub fn of_holding(cpu: Cpu, task: &mut Task, x: &[f64]) -> Option<Self> {
        let row = |(k, half): (usize, HalfSpace)| Side { half, origin: Some((k, 1.0)), is_equality: false };
        let hold = |i: usize| {
            let half = HalfSpace { normal: (0..x.len()).map(|j| f64::from(i == j)).collect(), limit: x[i] };
            Side { half, origin: None, is_equality: true }
        };
        let rows = std::mem::take(&mut task.polytope.rows).into_iter().enumerate().map(row);
        let sides = rows.chain(task.discrete().map(|(i, _)| hold(i))).collect();
        (task.start, task.lattice) = (x.to_vec(), vec![None; x.len()]);
        reduce(cpu, task, sides).ok()
    }

    /// Gauss–Jordan elimination with complete pivoting, which prefers variables without bounds. Discrete ones come last, and
    /// of those the one with the least coefficient, which may divide the others.
    fn new(task: &Task, mut equalities: Vec<HalfSpace>) -> Self {
        let (n, mut pivots) = (task.start.len(), Vec::new());
        let liking = |i: usize| if task.lower[i].is_finite() || task.upper[i].is_finite() { 1.0 } else { 3.0 };
        loop {
            let entries = (pivots.len()..equalities.len()).flat_map(|k| (0..n).map(move |i| (k, i)));
            let merit = |&(k, i): &(usize, usize)| match equalities[k].normal[i].abs() {
                size if size > REDUNDANT && task.lattice[i].is_some() => {
                    REDUNDANT * (2.0 + 1.0 / (1.0 + size * task.ones[i]))
                }
                size => size * liking(i),
            };
            let Some((k, i)) = entries.max_by(|a, b| merit(a).total_cmp(&merit(b))).filter(|at| merit(at) > REDUNDANT)
            else {
                break;
            };
            equalities.swap(k, pivots.len());
            let HalfSpace { normal, limit } = &equalities[pivots.len()];
            let pivot = HalfSpace { normal: normal.iter().map(|a| a / normal[i]).collect(), limit: limit / normal[i] };
            for row in &mut equalities {
                *row = HalfSpace {
                    limit: row.limit - row.normal[i] * pivot.limit,
                    normal: moved(&row.normal, -row.normal[i], &pivot.normal),
                };
            }
            equalities[pivots.len()] = pivot;
            pivots.push(i);
        }
        let kept: Vec<usize> = (0..n).filter(|i| !pivots.contains(i)).collect();
        let form =
            |row: HalfSpace| HalfSpace { normal: kept.iter().map(|&j| -row.normal[j]).collect(), limit: -row.limit };
        Self {
            dependent: pivots.into_iter().zip(equalities.into_iter().map(form)).collect(),
            kept,
            origins: Vec::new(),
        }
    }

    fn restrict(&self, half: &HalfSpace) -> HalfSpace {
        let kept = HalfSpace { normal: self.select(&half.normal), limit: half.limit };
        self.dependent.iter().fold(kept, |sum, (i, form)| HalfSpace {
            normal: moved(&sum.normal, half.normal[*i], &form.normal),
            limit: sum.limit + half.normal[*i] * form.limit,
        })
    }
}

/// Minimises the greatest of the rows' excesses, each times its weight, down to `floor`, and stays near `x`. Rows whose
/// weight is infinite must hold. The last number of the solution is that greatest excess.
fn least_excess(cpu: Cpu, rows: &[(&HalfSpace, f64)], x: &[f64], floor: f64) -> Solution {
    let n = x.len();
    expect_lists(rows.len(), n + 1);
    let elastic = |&(row, weight): &(&HalfSpace, f64)| HalfSpace {
        normal: [&row.normal[..], &[-1.0 / weight]].concat(),
        limit: -row.excess(x),
    };
    let bottom = HalfSpace { normal: [vec![0.0; n], vec![-1.0]].concat(), limit: -floor };
    let rows: Vec<HalfSpace> = rows.iter().map(elastic).chain([bottom]).collect();
    let (gradient, hessian) =
        (&[vec![0.0; n], vec![1.0]].concat(), &Matrix::diagonal(cpu, &[vec![1e-9; n], vec![0.0]].concat()));
    let mut solution = Program { gradient, hessian, rows: &rows, ball: 0 }.solve();
    solution.x.iter_mut().zip(x).for_each(|(step, x)| *step += x);
    solution
}

/// Restates the task within the sides, from the nearest start there. If they cannot be met, the error has the point
/// within the bounds that violates them least.
pub(super) fn reduce(cpu: Cpu, task: &mut Task, mut sides: Vec<Side>) -> Result<Reduction, Vec<f64>> {
    let n = task.start.len();
    expect_lists(3 * sides.len(), n);
    sides.extend(HalfSpace::of_box(&task.lower, &task.upper).into_iter().map(|half| Side {
        half,
        origin: None,
        is_equality: false,
    }));
    let halves: Vec<HalfSpace> = sides.iter().map(|side| side.half.clone()).collect();
    let is_inside = halves.iter().all(|half| half.excess(&task.start) <= 0.0);
    let near = if is_inside { task.start.clone() } else { nearest(cpu, &halves, &task.start, &vec![1.0; n]) };
    let near: Vec<f64> = near.into_iter().enumerate().map(|(i, x)| task.confine(i, x)).collect();
    let thin = THIN * (1.0 + largest(&near).min(1e3));
    for _ in 0..=n {
        let mut reduction =
            Reduction::new(task, sides.iter().filter(|side| side.is_equality).map(|side| side.half.clone()).collect());
        let (start, mut rows) = (reduction.select(&near), Vec::new());
        for (k, side) in sides.iter().enumerate() {
            let half = reduction.restrict(&side.half);
            if largest(&half.normal) > 100.0 * REDUNDANT || half.excess(&start) > 10.0 * thin {
                rows.push((k, HalfSpace::normalised(&half.normal, half.limit)));
            }
        }
        let Solution { x: mut interior, multipliers, .. } =
            least_excess(cpu, &rows.iter().map(|(_, (row, _))| (row, 1.0)).collect::<Vec<_>>(), &start, -0.1);
        interior.pop();
        let depth = rows.iter().fold(f64::MAX, |least, (_, (row, _))| least.min(-row.excess(&interior)));
        if depth < -10.0 * thin || !dot(&interior, &interior).is_finite() {
            break;
        } else if depth <= thin {
            // The rows that leave no room hold as equalities everywhere.
            let most = largest(&multipliers[..rows.len()]);
            rows.iter()
                .zip(multipliers)
                .filter(|(_, y)| *y > 1e-4 * most)
                .for_each(|((k, _), _)| sides[*k].is_equality = true);
            continue;
        }
        let is_own_bound =
            |k: usize| sides[k].origin.is_none() && reduction.kept.iter().any(|&i| sides[k].half.normal[i] != 0.0);
        rows.retain(|(k, _)| !is_own_bound(*k));
        reduction.origins = rows
            .iter()
            .map(|(k, (_, length))| sides[*k].origin.map(|(number, rate)| (number, rate * length)))
            .collect();
        for list in [&mut task.lower, &mut task.upper, &mut task.units, &mut task.ones] {
            *list = reduction.select(list);
        }
        for axes in [&mut task.lattice, &mut task.rounded] {
            *axes = reduction.kept.iter().map(|&i| axes[i].take()).collect();
        }
        task.polytope = Polytope {
            rows: rows.into_iter().map(|(_, (row, _))| row).collect(),
            interior,
            sizes: task.ones.iter().map(|one| one.min(1.0)).collect(),
        };
        task.start = task.admit(start, &|_| 1.0);
        if !task.polytope.contains(&task.start) && task.lower.iter().chain(&task.upper).all(|bound| bound.is_finite()) {
            task.start = Listing::default().next(task, |_| true).unwrap_or(task.start.clone());
        }
        return Ok(reduction);
    }
    let weighted: Vec<_> =
        sides.iter().map(|side| (&side.half, side.origin.map_or(f64::INFINITY, |(_, rate)| rate.abs()))).collect();
    let unit = weighted
        .iter()
        .filter(|(_, weight)| weight.is_finite())
        .fold(f64::MIN_POSITIVE, |most, (_, weight)| weight.max(most));
    let weighted: Vec<_> = weighted.into_iter().map(|(half, weight)| (half, weight / unit)).collect();
    Err(least_excess(cpu, &weighted, &task.start, 0.0).x[..n]
        .iter()
        .enumerate()
        .map(|(i, &x)| task.confine(i, x))
        .collect())
}

/// Both sides of `lower ≤ <normal, x> ≤ upper`, as far as they are finite.
pub(super) fn sides_of(number: usize, normal: &[f64], lower: f64, upper: f64) -> impl Iterator<Item = Side> {
    [(-1.0, lower), (1.0, upper)].into_iter().filter(|(_, side)| side.abs() < 1e19 * largest(normal).max(1.0)).map(
        move |(sign, side)| {
            let (half, length) = HalfSpace::normalised(&scaled(sign, normal), sign * side);
            Side { half, origin: Some((number, sign * length)), is_equality: lower == upper }
        },
    )
}
