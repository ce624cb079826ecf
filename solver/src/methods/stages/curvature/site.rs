//! The point whose errors are measured, and the constraints that are near it.

use crate::constraints::rounding_of_row;
use crate::dense::{HalfSpace, Matrix, NullSpace, dot, largest, moved, norm, ranked, scaled};
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::spread::Spread;
use crate::strategy::Task;

/// A bound or a linear constraint, which no step may cross.
pub(super) struct Wall {
    pub normal: Vec<f64>,
    slack: f64,
    pub is_active: bool,
}

pub(super) struct Site {
    pub centre: usize,
    pub walls: Vec<Wall>,
    /// The active nonlinear constraints: each one's number among the outputs, and the model's multiplier.
    pub curves: Vec<(usize, f64)>,
}

impl Site {
    /// The multipliers are those of the nonlinear constraints, and then those of the rows.
    pub fn new(seen: &Context, centre: usize, multipliers: Option<Vec<f64>>) -> Self {
        let (Task { lower, upper, polytope, sides, .. }, x) = (&seen.task, &seen.archive[centre].x);
        let multiplier = |k: usize| multipliers.as_ref().map_or(0.0, |all| all[k]);
        let wall = |half: &HalfSpace, touch: f64| {
            let is_active = -half.excess(&seen.archive.best().x) <= touch;
            Wall { normal: half.normal.clone(), slack: (-half.excess(x)).max(0.0), is_active }
        };
        let of_row = |(k, row): (usize, &HalfSpace)| {
            let rounding = VASTLY_OVER * rounding_of_row(&row.normal, row.limit, x, &polytope.sizes);
            wall(row, if multiplier(sides.len() + k) > 0.0 { f64::INFINITY } else { rounding })
        };
        let bound = |i: usize, sign: f64, bound: f64| {
            let normal = (0..x.len()).map(|j| sign * f64::from(i == j)).collect();
            bound.is_finite().then(|| wall(&HalfSpace { normal, limit: sign * bound }, 0.0))
        };
        let bounds = (0..x.len()).flat_map(|i| [bound(i, -1.0, lower[i]), bound(i, 1.0, upper[i])]).flatten();
        let is_active = |&k: &usize| multiplier(k) != 0.0 || seen.archive.merit.rule.sides.is_equality(k);
        Self {
            centre,
            walls: bounds.chain(polytope.rows.iter().enumerate().map(of_row)).collect(),
            curves: (0..sides.len())
                .filter(is_active)
                .map(|k| (seen.task.residuals.max(1) + k, multiplier(k)))
                .collect(),
        }
    }

    /// n steps over which F rises by about the `goal`. Each wall within their reach is met by one alone, which leaves it.
    pub fn basis(&self, seen: &Context, Spread { steps, free, held }: &Spread, goal: f64) -> Matrix {
        let line = |step: &Vec<f64>| scaled(goal.sqrt().min(seen.multiple_within_size(step)), step);
        let lines: Vec<Vec<f64>> = steps.iter().chain(held).chain(free).map(line).collect();
        let (basis, telling) = (Matrix::of_rows(seen.cpu, &lines), steps.len() + held.len());
        let normals: Vec<Vec<f64>> = self.walls.iter().map(|wall| basis.apply(&wall.normal)).collect();
        let distance = |(wall, normal): (&Wall, &Vec<f64>)| {
            if wall.is_active { 0.0 } else { wall.slack / norm(&normal[..telling]) }
        };
        let distances: Vec<f64> = self.walls.iter().zip(&normals).map(distance).collect();
        let near = ranked(&distances).into_iter().filter(|&k| distances[k] < 2.0);
        let space = null_space(near.map(|k| ((), normals[k].clone())));
        if space.kept.is_empty() {
            return basis;
        }
        // Long lines stay apart from the others.
        let lengths: Vec<f64> = lines.iter().map(|line| 1.0 / seen.multiple_within_size(line)).collect();
        let tangents = space.tangents(&Matrix::diagonal(seen.cpu, &lengths));
        let along = tangents.iter().flat_map(Matrix::each_row).map(<[f64]>::to_vec);
        let away = space.kept.iter().map(|(_, dual)| scaled(-1.0 / norm(dual), dual));
        let turned = Matrix::of_rows(seen.cpu, &along.chain(away).collect::<Vec<_>>()).times(&basis);
        let (n, reaches) = (seen.n(), reaches(&turned));
        let is_rounding = |k: usize, i: usize| turned[(k, i)].abs() < VASTLY_OVER * ROUNDING * reaches[i];
        Matrix::from_fn(seen.cpu, n, n, |k, i| if is_rounding(k, i) { 0.0 } else { turned[(k, i)] })
    }

    /// The step to a point of the archive.
    pub fn offset(&self, seen: &Context, place: usize) -> Vec<f64> {
        moved(&seen.archive[place].x, -1.0, &seen.archive[self.centre].x)
    }

    /// F + y·c, for some numbers that are linear in the outputs.
    pub fn lagrangian(curves: &[(usize, f64)], output: impl Fn(usize) -> f64) -> f64 {
        curves.iter().fold(output(0), |sum, &(j, y)| sum + y * output(j))
    }
}

/// For each variable, the greatest step of any line.
pub(super) fn reaches(basis: &Matrix) -> Vec<f64> {
    basis.transposed().each_row().map(largest).collect()
}

/// Of those constraints that do not follow from the earlier ones.
pub(super) fn null_space<T>(normals: impl Iterator<Item = (T, Vec<f64>)>) -> NullSpace<T> {
    let mut space = NullSpace::new();
    for (constraint, normal) in normals {
        let rest = space.rest_of(&normal);
        if norm(&rest) > DEPENDENT_NORMAL * norm(&normal) && dot(&rest, &rest).is_normal() {
            space.keep(constraint, &normal, &rest);
        }
    }
    space
}
