//! The legal points that a model rates best, when some variables are discrete. The region's axes are the variables'.

use super::problem::ModelProblem;
use super::region::Step;
use super::surrogate::{Limit, Surrogate};
use crate::dense::{HalfSpace, Matrix, dot, moved, norm, ranked};
use crate::methods::model::Quadratic;
use crate::methods::tuning::*;
use crate::strategy::Task;

impl ModelProblem<'_> {
    /// Near the least point that the model has if all variables are continuous, and beside the centre. The best are first.
    pub fn legal_steps(&self, task: &Task, is_wanted: impl Fn(&[f64]) -> bool) -> Vec<(Step, f64)> {
        let (relaxed, centre) = (self.least_within(1.0), self.region.centre());
        let lengths = self.region.way(&vec![1.0; centre.len()]);
        let points = self.roundings(task, &relaxed, &lengths).into_iter().chain(task.neighbours(centre));
        let mut steps: Vec<(Step, f64)> = Vec::new();
        for x in points {
            let x = if self.limits.is_empty() { x } else { self.with_best_rest(task, x) };
            let Some(x) = task.completed(x, &|i| lengths[i]).filter(|x| is_wanted(x)) else { continue };
            let z = self.region.local(&x);
            if norm(&z) < LATTICE_REACH && steps.iter().all(|(step, _)| step.x != x) {
                let change = self.change(&z);
                steps.push((Step { x, z }, change));
            }
        }
        steps.sort_by(|a, b| a.1.total_cmp(&b.1));
        steps
    }

    /// The inverse of a convex curvature of the merit round the relaxed step, in which the active constraints are stiff.
    fn freedom(&self, relaxed: &Step) -> Option<Matrix> {
        let (z, rows) = (&relaxed.z, self.region.rows());
        let multipliers = if self.limits.is_empty() { Vec::new() } else { self.stationary(&rows).multipliers };
        let (values, vectors) = self.surrogate(&[], 1.0).curvature(1.0, &multipliers).eigen()?;
        let (slope, size) = (self.objective.slope_at(z), self.model.objective.signal().max(f64::MIN_POSITIVE));
        let of_region = if norm(z) > INTERIOR_STEP { (-dot(&slope, z) / dot(z, z)).max(0.0) } else { 0.0 };
        let convex: Vec<f64> = values.iter().map(|h| (h + of_region).abs() / size + MET).collect();
        let mut curvature = vectors.weighted_gram(&convex);
        for row in rows.iter().filter(|row| row.excess(z) > -SETTLED_STEP) {
            curvature.add_outer(WELL_OVER * dot(&slope, &row.normal).abs() / size, &row.normal);
        }
        for (limit, y) in self.limits.iter().zip(&multipliers) {
            let normal = limit.constraint.slope_at(z);
            curvature.add_outer(WELL_OVER * y * limit.rate * limit.rate / size, &normal);
        }
        curvature.inverse()
    }

    /// A beam search. One variable after another takes a value, the most constrained first, and the others follow.
    fn roundings(&self, task: &Task, relaxed: &Step, lengths: &[f64]) -> Vec<Vec<f64>> {
        let n = lengths.len();
        let mut freedom =
            self.freedom(relaxed).unwrap_or_else(|| Matrix::diagonal(self.objective.hessian.cpu, &vec![1.0; n]));
        let (mut open, mut beam): (Vec<_>, _) = (task.discrete().collect(), vec![(0.0, relaxed.x.clone())]);
        while !open.is_empty() {
            let slack =
                |&(i, _): &(usize, _)| freedom[(i, i)] * (lengths[i] / task.spacing(i, self.region.centre())).powi(2);
            let (i, axis) = open.swap_remove(ranked(&open.iter().map(slack).collect::<Vec<_>>())[0]);
            let (column, variance) = (freedom.row(i).to_vec(), freedom[(i, i)].max(f64::MIN_POSITIVE));
            let follow = |j: usize| {
                if task.lattice[j].is_none() || open.iter().any(|(k, _)| *k == j) {
                    column[j] / variance * lengths[j]
                } else {
                    0.0
                }
            };
            let way: Vec<f64> = (0..n).map(follow).collect();
            let mut wider = Vec::with_capacity(3 * beam.len());
            for (cost, x) in &beam {
                let nearest = axis.snapped(x[i]);
                for value in
                    [Some(nearest), axis.beside(nearest, -1.0), axis.beside(nearest, 1.0)].into_iter().flatten()
                {
                    let shift = (value - x[i]) / lengths[i];
                    let mut next = moved(x, shift, &way);
                    next[i] = value;
                    wider.push((cost + shift * shift / variance, next));
                }
            }
            wider.sort_by(|a, b| a.0.total_cmp(&b.0));
            wider.truncate(BEAM_WIDTH);
            freedom.add_outer(-1.0 / variance, &column);
            beam = wider;
        }
        beam.into_iter().map(|(_, x)| x.into_iter().enumerate().map(|(i, x)| task.confine(i, x)).collect()).collect()
    }

    /// The same discrete values, with the continuous variables at the least merit for those.
    fn with_best_rest(&self, task: &Task, mut x: Vec<f64>) -> Vec<f64> {
        let (rest, centre): (Vec<usize>, _) =
            ((0..x.len()).filter(|&i| task.lattice[i].is_none()).collect(), self.region.centre());
        if rest.is_empty() {
            return x;
        }
        rest.iter().for_each(|&i| x[i] = centre[i]);
        let (base, part) = (self.region.local(&x), |v: &[f64]| rest.iter().map(|&i| v[i]).collect::<Vec<_>>());
        let slice = |whole: &Quadratic| Quadratic {
            value: whole.at(&base),
            gradient: part(&whole.slope_at(&base)),
            hessian: Matrix::from_fn(whole.hessian.cpu, rest.len(), rest.len(), |a, b| {
                whole.hessian[(rest[a], rest[b])]
            }),
        };
        let constraints: Vec<Quadratic> = self.limits.iter().map(|limit| slice(limit.constraint)).collect();
        let limits: Vec<Limit> =
            self.limits.iter().zip(&constraints).map(|(limit, constraint)| Limit { constraint, ..*limit }).collect();
        let row = |row: &HalfSpace| {
            (norm(&part(&row.normal)) > MET).then(|| HalfSpace::normalised(&part(&row.normal), -row.excess(&base)).0)
        };
        let rows: Vec<HalfSpace> = self.region.rows().iter().filter_map(row).collect();
        let surrogate = Surrogate { objective: &slice(&self.objective), limits: &limits, rows: &rows, reach: 1.0 };
        let mut z = vec![0.0; x.len()];
        rest.iter().zip(surrogate.solve(1.0, self.penalty, &self.guesses).z).for_each(|(&i, step)| z[i] = step);
        let way = self.region.way(&z);
        rest.iter().for_each(|&i| x[i] = task.confine(i, x[i] + way[i]));
        x
    }
}
