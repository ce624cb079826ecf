//! The problem that a model poses: the least of its merit, and the penalty parameter that suits it.

use super::region::{Region, Step};
use super::surrogate::{Limit, Stationary, Surrogate};
use crate::dense::{HalfSpace, dot, moved, norm, scaled};
use crate::memory::expect_lists;
use crate::methods::merit::Merit;
use crate::methods::model::{Model, Quadratic, gram};
use crate::methods::tuning::*;
use crate::problem::Axis;
use crate::strategy::Task;

/// In local terms and the sample's unit.
pub(crate) struct ModelProblem<'a> {
    pub model: &'a Model,
    pub region: Region<'a>,
    pub(super) objective: Quadratic,
    /// The sides of the constraints in play, with their excesses in radii.
    pub(super) limits: Vec<Limit<'a>>,
    /// The numbers of those that are equalities.
    pub(super) equalities: Vec<usize>,
    pub(super) penalty: f64,
    /// The limits' multipliers at the last step, and the step that the penalty has been chosen for.
    pub(super) guesses: Vec<f64>,
    steered: Option<Stationary>,
}

impl<'a> ModelProblem<'a> {
    pub fn new(model: &'a Model, region: Region<'a>, merit: &Merit) -> Self {
        let (sides, unit, radius) = (&merit.rule.sides, model.sample.unit, region.radius());
        expect_lists(2 * model.constraints.len(), 0);
        let both = |(number, constraint): &'a (usize, Quadratic)| {
            let (number, rate) = (*number, 1.0 / (merit.sizes[*number] * radius));
            [(sides.lower[number], -rate), (sides.upper[number], rate)].map(|(side, rate)| Limit {
                number,
                constraint,
                side,
                rate,
            })
        };
        let limits: Vec<Limit> =
            model.constraints.iter().flat_map(both).filter(|limit| (limit.side + limit.rate).is_finite()).collect();
        let (gradient, hessian) = (model.objective.gradient.clone(), model.objective.hessian.clone());
        Self {
            model,
            region,
            objective: Quadratic { value: 0.0, gradient, hessian },
            equalities: model
                .constraints
                .iter()
                .map(|(k, _)| *k)
                .filter(|&k| sides.lower[k] == sides.upper[k])
                .collect(),
            penalty: merit.penalty * radius / unit,
            guesses: limits
                .iter()
                .map(|limit| (merit.multipliers[limit.number] / limit.rate / unit).max(0.0))
                .collect(),
            limits,
            steered: None,
        }
    }

    pub(super) fn surrogate<'b>(&'b self, rows: &'b [HalfSpace], reach: f64) -> Surrogate<'b> {
        Surrogate { objective: &self.objective, limits: &self.limits, rows, reach }
    }

    pub(super) fn stationary(&self, rows: &[HalfSpace]) -> Stationary {
        self.surrogate(rows, 1.0).solve(1.0, self.penalty, &self.guesses)
    }

    /// In radii.
    pub fn violation(&self, z: &[f64]) -> f64 {
        self.surrogate(&[], 1.0).violation(z)
    }

    /// The change of the merit that the model predicts for a step.
    pub fn change(&self, z: &[f64]) -> f64 {
        if self.limits.is_empty() {
            return self.model.change(z);
        }
        self.model.change(z) + self.penalty * (self.violation(z) - self.violation(&vec![0.0; z.len()]))
    }

    /// The least point within `reach` radii.
    pub fn least_within(&self, reach: f64) -> Step {
        if self.limits.is_empty() {
            let step = self.region.minimise(&self.objective.gradient, Some(&self.objective.hessian), reach);
            return self.refined(step, reach);
        }
        let rows = &self.region.rows();
        let solve = |limits: &[Limit]| {
            Surrogate { limits, ..self.surrogate(rows, reach) }.solve(1.0, self.penalty, &self.guesses).z
        };
        let steered = self.steered.as_ref().filter(|_| reach == 1.0 && !self.region.has_wall());
        let z = steered.map_or_else(|| solve(&self.limits), |step| step.z.clone());
        if self.model.sample.failures.is_empty() {
            return self.rounded_inwards(&z);
        }
        // An inequality may be the edge of the failures, so the step stays a little inside.
        let tightened = |limit: &Limit<'a>| {
            let slack = if self.equalities.contains(&limit.number) { 0.0 } else { -limit.excess(&vec![0.0; z.len()]) };
            Limit { side: limit.side - (TINY_SHARE * norm(&z)).min(FENCE_GAP * slack.max(0.0)) / limit.rate, ..*limit }
        };
        self.rounded_inwards(&solve(&self.limits.iter().map(tightened).collect::<Vec<_>>()))
    }

    /// The point of a solution. Variables with few digits are rounded so that the violation does not grow.
    fn rounded_inwards(&self, z: &[f64]) -> Step {
        let (step, task) = (self.region.snapped(z), self.region.task());
        if task.rounded.iter().all(Option::is_none) {
            return step;
        }
        let allowed = self.violation(z) + MET;
        let excess = |x: &[f64]| match task.polytope.contains(x) {
            true => (self.violation(&self.region.local(x)) - allowed).max(0.0),
            false => f64::MAX,
        };
        let x = task.with_last_digits_mended(step.x, &excess);
        Step { z: self.region.local(&x), x }
    }

    /// By the model: what rounding the variables to their formats may cost at a minimum. That is of first order only for
    /// the part of F's slope that constraints hold up. A bound is met exactly.
    pub fn granularity(&self, task: &Task) -> f64 {
        if task.rounded.iter().all(Option::is_none) {
            return 0.0;
        }
        let (centre, rows) = (self.region.centre(), self.region.rows());
        let of_limits = self.limits.iter().map(|limit| scaled(limit.rate, &limit.constraint.gradient));
        let normals = of_limits.chain(rows.iter().take(task.polytope.rows.len()).map(|row| row.normal.clone()));
        let multipliers = if task.is_constrained() { self.stationary(&rows).multipliers } else { Vec::new() };
        let held = normals.zip(multipliers).fold(vec![0.0; centre.len()], |sum, (normal, y)| moved(&sum, y, &normal));
        let cost = |(i, axis): (usize, &Option<Axis>)| {
            let [below, above] = [-1.0, 1.0].map(|sign| axis.as_ref()?.beside(centre[i], sign));
            let half =
                self.region.local(&[&centre[..i], &[centre[i] + 0.25 * (above? - below?)], &centre[i + 1..]].concat());
            // A uniform error has a third of the greatest square.
            Some(dot(&held, &half).abs() + dot(&half, &self.objective.hessian.apply(&half)).abs() / 6.0)
        };
        self.model.sample.unit * task.rounded.iter().enumerate().filter_map(cost).sum::<f64>()
    }

    /// Gauss–Newton steps on the residuals' models. They may leave a narrow valley and come back far along it, so none
    /// is refused.
    fn refined(&self, step: Step, reach: f64) -> Step {
        let Some(squares) = self.model.refinable_squares() else { return step };
        let (residuals, factor) = (&squares.changes.centre, 2.0 / self.model.sample.unit);
        let (mut best, mut least, mut trial, mut caution) = (None, 0.0, step.clone(), 1.0);
        let (objective, at_centre) = (&squares.objective, self.model.sample.centre_value);
        for _ in 0..squares.refinements() {
            let change = squares.change_of_residuals(&trial.z);
            let value = squares.change_of_sum(&change);
            let is_settled =
                value < 0.0 && (value - least).abs() <= 1.0 / VASTLY_OVER * (-value).min(value + at_centre);
            caution = if value < least { CAUTION_DECAY * caution } else { 1.0 };
            if value < least {
                (best, least) = (Some(trial.clone()), value);
            }
            if is_settled {
                break;
            }
            // Under a robust loss, reweighted squares are safe and Newton's weights are fast.
            let (jacobian, there) = (squares.jacobian_at(&trial.z), moved(residuals, 1.0, &change));
            let weights = there.iter().map(|&r| objective.stiffness(r).max(caution * objective.weight(r)));
            let (hessian, slope) =
                (gram(&jacobian, weights, factor), scaled(factor, &jacobian.apply(&objective.influences(&there))));
            trial = self.region.minimise(&moved(&slope, -1.0, &hessian.apply(&trial.z)), Some(&hessian), reach);
        }
        let shorter = SHORTER_STEPS.map(|share| self.region.at(&scaled(share, &step.z)));
        let values =
            shorter.into_iter().map(|step| (squares.change_of_sum(&squares.change_of_residuals(&step.z)), step));
        values.fold((least, best.unwrap_or(step)), |best, next| if next.0 < best.0 { next } else { best }).1
    }

    /// Raises the penalty until its step does enough for feasibility, or lowers it if it is more than is needed. A step
    /// may leave a violation of `doubt` times its length. Mending the centre's is to be worth at least `worth` in F.
    pub fn steer(&mut self, merit: &mut Merit, doubt: f64, worth: f64) {
        let (rows, unit) = (self.region.rows(), self.model.sample.unit);
        let (surrogate, signal) = (self.surrogate(&rows, 1.0), self.model.objective.signal().max(PENALTY_RANGE.0));
        let (present, mut least) = (surrogate.violation(&vec![0.0; self.objective.gradient.len()]), None);
        let floor = if present > 0.0 { (worth / unit / present).min(PENALTY_RANGE.1 * signal) } else { 0.0 };
        let mut penalty = if self.penalty > 0.0 {
            self.penalty.clamp(PENALTY_RANGE.0 * signal, FIRST_PENALTY * signal)
        } else {
            signal
        }
        .max(floor);
        let mut step = surrogate.solve(1.0, penalty, &self.guesses);
        for _ in 0..PENALTY_RAISES {
            let left = surrogate.violation(&step.z);
            if left <= MET || penalty > PENALTY_RANGE.1 * signal {
                break;
            }
            let least =
                *least.get_or_insert_with(|| surrogate.violation(&surrogate.solve(0.0, 1.0, &[]).z).min(present));
            let (fall, mended) = (-self.objective.at(&step.z), present - left);
            let allowed = if least <= MET { MOST_DOUBT * present } else { present - STEERING * (present - least) };
            let is_enough = left <= allowed.max(doubt * norm(&step.z)) + MET;
            let pays = fall + penalty * mended >= BAD_RATIO * penalty * mended;
            let moves = mended >= SMALL_SHARE * present || fall > 0.0 || present - least < SMALL_SHARE * present;
            if is_enough && pays && moves {
                break;
            }
            penalty *= PENALTY_GROWTH;
            step = surrogate.solve(1.0, penalty, &step.multipliers);
        }
        merit.multipliers = self.multipliers(&step, merit.sizes.len());
        if surrogate.violation(&step.z) <= MET {
            let needed = merit.multipliers.iter().zip(&merit.sizes).map(|(y, size)| y.abs() * size).sum::<f64>()
                * self.region.radius()
                / unit;
            penalty = (PENALTY_MARGIN * needed).max(PENALTY_DECAY * penalty).min(PENALTY_MARGIN * penalty).max(floor);
        }
        (merit.penalty, self.penalty, self.steered) = (penalty * unit / self.region.radius(), penalty, Some(step));
    }

    /// Of `count` nonlinear constraints, in their and F's own units, and positive on an upper side.
    pub(super) fn multipliers(&self, step: &Stationary, count: usize) -> Vec<f64> {
        let mut multipliers = vec![0.0; count];
        for (limit, y) in self.limits.iter().zip(&step.multipliers) {
            multipliers[limit.number] += y * limit.rate * self.model.sample.unit;
        }
        multipliers
    }

    /// The same, and then those of the polytope's rows, which come first among the region's.
    pub fn all_multipliers(&self, count: usize) -> Vec<f64> {
        let step = self.stationary(&self.region.rows());
        let of_rows = self.region.lengths_of_rows().into_iter().zip(&step.multipliers[self.limits.len()..]);
        self.multipliers(&step, count)
            .into_iter()
            .chain(of_rows.map(|(length, y)| y * self.model.sample.unit / length))
            .collect()
    }
}
