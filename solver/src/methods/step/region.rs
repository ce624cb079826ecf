//! Steps from the centre that respect the trust region, the bounds and the wall of failures.

use std::borrow::Cow;

use super::subproblem::Subproblem;
use super::surrogate::Surrogate;
use crate::dense::{Cpu, HalfSpace, Matrix, NO_BOUND, dot, moved, norm, scaled};
use crate::memory::expect_lists;
use crate::methods::model::{Metric, Model, Quadratic, Sample};
use crate::methods::tuning::*;
use crate::strategy::Task;
use bobyqa_powell::wall::{Hulls, tilt_until_clear};

/// A point within the bounds, with its local coordinates.
#[derive(Clone)]
pub(crate) struct Step {
    pub x: Vec<f64>,
    pub z: Vec<f64>,
}

pub(crate) struct Region<'a> {
    cpu: Cpu,
    task: &'a Task,
    centre: &'a [f64],
    metric: &'a Metric,
    /// A unit normal in local coordinates, and how far along it steps may go.
    wall: Option<(Vec<f64>, f64)>,
}

impl<'a> Region<'a> {
    pub fn new(task: &'a Task, centre: &'a [f64], metric: &'a Metric) -> Self {
        Self { cpu: metric.to_local.cpu, task, centre, metric, wall: None }
    }

    pub fn radius(&self) -> f64 {
        self.metric.radius
    }

    pub fn centre(&self) -> &'a [f64] {
        self.centre
    }

    pub fn task(&self) -> &'a Task {
        self.task
    }

    pub fn has_wall(&self) -> bool {
        self.wall.is_some()
    }

    fn localised(&self, row: &HalfSpace) -> (HalfSpace, f64) {
        HalfSpace::normalised(
            &scaled(self.metric.radius, &self.metric.from_local.apply_transposed(&row.normal)),
            (-row.excess(self.centre)).max(0.0),
        )
    }

    /// In local terms: the polytope's rows, the bounds, and the wall.
    pub fn rows(&self) -> Vec<HalfSpace> {
        expect_lists(self.task.polytope.rows.len(), self.centre.len());
        let Self { task, centre, metric, .. } = *self;
        let bound = |i: usize, sign: f64, bound: f64| {
            let (reach, room) = (metric.reach(i), (sign * (bound - centre[i])).max(0.0));
            let normal = || scaled(sign / reach, metric.from_local.row(i));
            (sign * bound < NO_BOUND).then(|| HalfSpace { normal: normal(), limit: room / (metric.radius * reach) })
        };
        let bounds =
            (0..centre.len()).flat_map(|i| [bound(i, -1.0, task.lower[i]), bound(i, 1.0, task.upper[i])]).flatten();
        let wall = self.wall.iter().map(|(normal, room)| HalfSpace { normal: normal.clone(), limit: *room });
        task.polytope.rows.iter().map(|row| self.localised(row).0).chain(bounds).chain(wall).collect()
    }

    /// What each of the polytope's rows was divided by.
    pub fn lengths_of_rows(&self) -> Vec<f64> {
        self.task.polytope.rows.iter().map(|row| self.localised(row).1).collect()
    }

    /// A local direction in the task's variables. One that runs along a bound does not leave it by a rounding error.
    pub fn way(&self, z: &[f64]) -> Vec<f64> {
        let (mut way, unresolved) = (self.metric.from_local.apply(z), MET * norm(z));
        for (i, part) in way.iter_mut().enumerate() {
            let is_on_bound = self.centre[i] == self.task.lower[i] || self.centre[i] == self.task.upper[i];
            let stays = is_on_bound && part.abs() <= unresolved * self.metric.reach(i);
            *part = if stays { 0.0 } else { self.metric.radius * *part };
        }
        way
    }

    /// The point of a program's solution, which only comes near to the bounds that it ends on.
    pub fn snapped(&self, z: &[f64]) -> Step {
        let x = moved(self.centre, 1.0, &self.way(z));
        let snapped: Vec<f64> = x.iter().enumerate().map(|(i, &x)| self.snap(i, x)).collect();
        self.step_to(if self.task.polytope.contains(&snapped) { snapped } else { x }.into_iter())
    }

    /// The bound on variable i that this value of it is as good as on.
    fn bound_near(&self, i: usize, x: f64) -> Option<f64> {
        let is_near = |bound: &f64| (bound - x).abs() <= MET * self.metric.radius * self.metric.reach(i);
        [self.task.lower[i], self.task.upper[i]].into_iter().find(is_near)
    }

    fn snap(&self, i: usize, x: f64) -> f64 {
        self.bound_near(i, x).unwrap_or(x)
    }

    /// Keeps the steps that follow clear of the sample's failures.
    pub fn avoid_failures(&mut self, sample: &Sample) {
        let (n, count) = (self.centre.len(), sample.members.len() + 1);
        if sample.failures.is_empty() {
            return;
        }
        let memory = count.max(2 * n + 8).min(REMEMBERED_FAILURES);
        let mut failures = Matrix::blank(self.cpu, memory, n);
        sample.failures.iter().enumerate().for_each(|(k, z)| failures.row_mut(k % memory).copy_from_slice(z));
        let good = Matrix::from_fn(self.cpu, count, n, |a, i| if a + 1 < count { sample.points[(a, i)] } else { 0.0 });
        let (mut normal, failure_weights, good_weights) = (vec![0.0; n], &mut vec![0.0; memory], &mut vec![0.0; count]);
        let mut hulls =
            Hulls { normal: &mut normal, failures: failures.grid(), failure_weights, good: good.grid(), good_weights };
        self.wall =
            hulls.locate(&vec![0.0; n], FAILURE_REACH, [sample.failures.len(), count]).map(|room| (normal, room));
    }

    /// The least point of a quadratic, given in local coordinates, within `reach` times the radius. The polytope's rows
    /// come in only if the step without them would leave it.
    pub fn minimise(&self, gradient: &[f64], hessian: Option<&Matrix>, reach: f64) -> Step {
        let x = self.least_within_bounds(gradient, hessian, reach);
        if self.task.polytope.contains(&x) {
            let x = self.task.as_written(x);
            return Step { z: self.local(&x), x };
        }
        let hessian = hessian.map_or_else(|| Matrix::blank(self.cpu, gradient.len(), gradient.len()), Matrix::clone);
        let objective = &Quadratic { value: 0.0, gradient: gradient.to_vec(), hessian };
        self.snapped(&Surrogate { objective, limits: &[], rows: &self.rows(), reach }.solve(1.0, 0.0, &[]).z)
    }

    fn least_within_bounds(&self, gradient: &[f64], hessian: Option<&Matrix>, reach: f64) -> Vec<f64> {
        let (n, to_local, length) = (gradient.len(), &self.metric.to_local, reach * self.metric.radius);
        let size = norm(gradient) / reach + hessian.map_or(0.0, Matrix::largest);
        let hessian = hessian.map_or_else(|| Matrix::blank(self.cpu, n, n), |hessian| hessian.congruent(to_local));
        let room =
            |bounds: &[f64]| bounds.iter().zip(self.centre).map(|(bound, c)| (bound - c) / length).collect::<Vec<_>>();
        let (lower, upper) = (&room(&self.task.lower), &room(&self.task.upper));
        let solve = |gradient: &[f64]| {
            let mut gradient = to_local.apply_transposed(gradient);
            gradient.iter_mut().for_each(|slope| *slope /= reach);
            let d =
                Subproblem { gradient: &gradient, hessian: &hessian, shape: &self.metric.shape, lower, upper, size }
                    .solve();
            self.confined(d.into_iter().enumerate().map(|(i, d)| match d {
                d if d <= lower[i] => self.task.lower[i],
                d if d >= upper[i] => self.task.upper[i],
                d => self.snap(i, self.centre[i] + length * d),
            }))
        };
        let Some((normal, room)) = &self.wall else { return solve(gradient) };
        let mut step = None;
        tilt_until_clear(norm(gradient), &mut |tilt| {
            let tilted: Vec<f64> = gradient.iter().zip(normal).map(|(g, normal)| g + tilt * normal).collect();
            dot(normal, &self.local(step.insert(solve(&tilted)))) > *room
        });
        step.expect("at least one step is computed")
    }

    /// The feasible point, within `reach`, that lies farthest along a unit `direction`, or much farther against it.
    pub fn along(&self, direction: &[f64], reach: f64) -> Step {
        let mut x = self.metric.from_local.apply(direction);
        for (i, x) in x.iter_mut().enumerate() {
            *x = self.snap(i, self.centre[i] + reach * self.metric.radius * *x);
        }
        let is_within = x.iter().enumerate().all(|(i, &x)| self.task.confine(i, x) == x);
        if is_within
            && self.wall.is_none()
            && self.task.polytope.contains(&x)
            && self.task.rounded.iter().all(Option::is_none)
        {
            return Step { z: self.local(&x), x };
        }
        let against: Vec<f64> = direction.iter().map(|entry| -entry).collect();
        let ahead = self.minimise(&against, None, reach);
        if dot(&ahead.z, direction) > ENOUGH_ROOM * reach {
            return ahead;
        }
        let behind = self.minimise(direction, None, reach);
        if dot(&behind.z, &against) > MUCH_MORE_ROOM * dot(&ahead.z, direction) { behind } else { ahead }
    }

    /// The covariance of the part of the gradient that matters to a step. That leaves out the variables that stay on a bound,
    /// as long as their slopes are surely against it. Where other constraints share the load, the slopes do not tell.
    pub fn relevant_uncertainty(
        &self,
        Model { objective, constraints, .. }: &'a Model,
        step: &Step,
    ) -> Cow<'a, Matrix> {
        let (n, metric, all) = (self.centre.len(), self.metric, &objective.uncertainty);
        let stays = |&i: &usize| self.bound_near(i, self.centre[i]) == Some(step.x[i]);
        let mut held: Vec<usize> = (0..n).filter(stays).collect();
        let is_active = |row: &HalfSpace| self.localised(row).0.excess(&step.z) > -MET;
        if held.is_empty()
            || !constraints.is_empty()
            || self.has_wall()
            || self.task.polytope.rows.iter().any(is_active)
        {
            return Cow::Borrowed(all);
        }
        let ways = Matrix::from_fn(self.cpu, held.len(), n, |a, k| metric.to_local[(k, held[a])]);
        let (slopes, spread) =
            (ways.apply(&moved(&objective.gradient, 1.0, &objective.hessian.apply(&step.z))), ways.times(all));
        let against: Vec<f64> = held
            .iter()
            .zip(slopes)
            .map(|(&i, slope)| if step.x[i] == self.task.lower[i] { slope } else { -slope })
            .collect();
        // The points that show the amplitude hardly move those variables, so the curvature across them may be quite unknown.
        let amplitude = objective.amplitude.max(UNSEEN_CURVATURE * objective.coupling());
        let mut is_sure = (0..held.len()).map(|a| against[a] > amplitude * dot(spread.row(a), ways.row(a)).sqrt());
        held.retain(|_| is_sure.next() == Some(true));
        let normals = || Matrix::from_fn(self.cpu, held.len(), n, |a, k| metric.from_local[(held[a], k)]);
        (!held.is_empty()).then(|| all.projected_off(normals())).flatten().map_or(Cow::Borrowed(all), Cow::Owned)
    }

    pub fn local(&self, x: &[f64]) -> Vec<f64> {
        self.metric.local(self.centre, x)
    }

    /// The point with these local coordinates, moved within the bounds.
    pub fn at(&self, z: &[f64]) -> Step {
        self.step_to(self.metric.from_local.apply(z).iter().zip(self.centre).map(|(u, c)| c + self.metric.radius * u))
    }

    fn confined(&self, x: impl Iterator<Item = f64>) -> Vec<f64> {
        x.enumerate().map(|(i, x)| if x.is_nan() { self.centre[i] } else { self.task.confine(i, x) }).collect()
    }

    fn step_to(&self, x: impl Iterator<Item = f64>) -> Step {
        let x = self.task.admit(self.confined(x), &|i| self.metric.radius / self.metric.cost(i));
        Step { z: self.metric.local(self.centre, &x), x }
    }
}
