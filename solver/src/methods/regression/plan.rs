//! What to do with one model: a list of decisions, of which the first that applies is taken.

use super::noise::NoiseWatch;
use super::planner::{StepPlanner, Trial};
use super::policy::RadiusPolicy;
use super::{batch, streaming};
use crate::dense::norm;
use crate::methods::tuning::*;
use crate::strategy::Task;

pub(super) enum Plan {
    /// The decision is too weighty for a model that has only been kept up to date.
    Refit,
    /// Points, perhaps none, and what the radius is to be multiplied by.
    Evaluate(Vec<Trial>, f64),
    /// The search is at its end: at a minimum, or pinned against failures where a step changes F this much.
    Claim { pinned_change: Option<f64> },
}

pub(super) struct Circumstances<'a> {
    pub task: &'a Task,
    pub policy: &'a mut RadiusPolicy,
    pub noise: &'a mut NoiseWatch,
    /// The points that are with workers, and how many more are wanted.
    pub out: &'a [&'a Trial],
    pub slots: usize,
    /// The tolerance on F, if a claim may be made.
    pub tolerance: Option<f64>,
    /// Whether the radius has come to its end.
    pub is_last: bool,
}

impl Circumstances<'_> {
    pub fn decide(mut self, planner: StepPlanner) -> Plan {
        let (task, is_drowned) = (self.task, NoiseWatch::drowns(&planner));
        let is_feasible =
            planner.model.constraints.as_ref().is_none_or(|models| models.is_feasible(task.constraint_tolerance));
        let is_exact_fit = |tolerance: f64| task.residuals > 0 && planner.history.centre_value() <= tolerance;
        let has_nothing_left = |tolerance: f64| planner.has_nothing_left(tolerance) && !is_drowned;
        let is_at_minimum = is_feasible
            && self.tolerance.is_some_and(|tolerance| is_exact_fit(tolerance) || has_nothing_left(tolerance));
        let is_pinned = !task.is_constrained()
            && self.tolerance.is_some()
            && self.policy.failures >= PINNING_FAILURES
            && planner.is_far_from_least();
        if !planner.model.is_fresh && (is_at_minimum || self.is_last || planner.is_short()) {
            Plan::Refit
        } else if is_at_minimum {
            Plan::Claim { pinned_change: None }
        } else if is_pinned {
            Plan::Claim { pinned_change: Some(PINNED_CHANGE * planner.model.sample.unit) }
        } else if self.is_last {
            Plan::Evaluate(planner.promising_descent().filter(|_| task.workers == 1).into_iter().collect(), 1.0)
        } else if is_drowned {
            self.regress_under_noise(&planner)
        } else {
            self.descend(planner)
        }
    }

    fn regress_under_noise(&mut self, planner: &StepPlanner) -> Plan {
        let may_grow = planner.region.radius() < NOISY_RADIUS * self.task.initial_radius;
        let (trial, factor) = self.noise.explore(planner, may_grow, planner.fit);
        let mut trials = vec![trial];
        batch::add_geometry(&mut trials, planner, self.slots, 1.0, planner.fit);
        let share = if self.task.is_asynchronous { 1.0 / self.task.workers as f64 } else { 1.0 };
        Plan::Evaluate(trials, libm::pow(factor, share))
    }

    fn descend(&mut self, mut planner: StepPlanner) -> Plan {
        let suspects_noise = std::mem::take(&mut self.noise.is_suspected) && planner.model.prior().noise == 0.0;
        let mut trials: Vec<Trial> =
            suspects_noise.then(|| NoiseWatch::test(&planner, self.task.is_noisy)).flatten().into_iter().collect();
        let is_short = planner.is_short();
        let needs_geometry = self.task.workers == 1 && planner.is_poor && (self.policy.last_step_was_bad || is_short);
        if trials.len() == self.slots {
            // The test takes the only slot.
        } else if needs_geometry {
            trials.extend(planner.geometry(GEOMETRY_REACH));
            self.policy.geometry += if trials.is_empty() { self.task.start.len() } else { 1 };
            self.policy.last_step_was_bad = false;
        } else if is_short && !planner.is_poor {
            self.policy.after_short_step();
            return Plan::Evaluate(trials, AFTER_SHORT_STEP);
        } else if self.task.is_asynchronous {
            trials.push(self.serve_free_worker(&planner));
        } else {
            self.fill_round(&mut trials, &planner);
        }
        Plan::Evaluate(trials, 1.0)
    }

    fn serve_free_worker(&mut self, planner: &StepPlanner) -> Trial {
        let descent = streaming::descent(planner, self.out, self.task.workers);
        // About half of the points for geometry are still out, so they count by halves.
        let spent = usize::from(descent.is_none() && planner.fit.is_multiple_of(2));
        self.policy.geometry = if planner.is_poor { self.policy.geometry + spent } else { 0 };
        descent.unwrap_or_else(|| streaming::geometry(planner, self.out, planner.fit))
    }

    fn fill_round(&mut self, trials: &mut Vec<Trial>, planner: &StepPlanner) {
        trials.extend(planner.promising_descent());
        batch::add_descents(trials, planner, self.slots);
        let (descents, spread) = (trials.len(), GEOMETRY_REACH * norm(&planner.step.z).max(GEOMETRY_REACH));
        batch::add_geometry(trials, planner, self.slots, spread, planner.fit);
        self.policy.geometry = if planner.is_poor { self.policy.geometry + self.slots - descents } else { 0 };
    }
}
