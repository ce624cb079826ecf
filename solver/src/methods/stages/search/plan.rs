//! What to do with one model: a list of decisions, of which the first that applies is taken.

use super::planner::{Planner, Trial, jostled};
use super::policy::RadiusPolicy;
use crate::methods::context::Context;
use crate::methods::model::Metric;
use crate::methods::tuning::*;

pub(super) enum Plan {
    /// The decision is too weighty for a model that has only been kept up to date.
    Refit,
    /// Points, perhaps none, and what the radius is to be multiplied by.
    Evaluate(Vec<Trial>, f64),
    /// The same, to average the noise.
    Average(Vec<Trial>, f64),
    Claim,
    /// Failures leave it no way on.
    Pinned,
}

pub(super) struct Circumstances<'a> {
    pub seen: &'a Context,
    pub policy: &'a mut RadiusPolicy,
    /// The points that are with workers, and how many more are wanted.
    pub out: &'a [Trial],
    pub slots: usize,
    /// Whether a value has come since the last claim that was tested.
    pub may_claim: bool,
    /// Whether the radius has come to its end.
    pub is_last: bool,
}

impl Circumstances<'_> {
    pub fn decide(mut self, planner: Planner) -> Plan {
        let (seen, model) = (self.seen, planner.problem.model);
        let (tolerance, is_drowned) = (seen.tolerance(), seen.precision.is_random && planner.is_drowned());
        let is_exact_fit = seen.task.residuals > 0 && model.sample.centre_value <= tolerance;
        // If the values differ only by rounding, the model's slopes come from that or are held across bounds. Neither offers a gain.
        let is_level = model.sample.unit <= f64::EPSILON * model.sample.centre_value.abs();
        let signal = if is_level { 0.0 } else { model.objective.signal() * model.sample.unit };
        let is_faint = signal + seen.archive.merit.penalty * planner.problem.region.radius() <= tolerance;
        let is_spent = planner.has_nothing_left(tolerance, seen.resolution() * f64::from(!seen.precision.is_random));
        // Noise that is slight beside the slopes across bounds would still decide a certification's lines by luck.
        let noise = if seen.precision.is_random { model.noise() } else { 0.0 };
        let is_certifiable = !is_drowned && noise <= tolerance;
        let has_nothing_left = is_exact_fit || (is_certifiable && (is_spent || is_faint));
        let is_at_minimum = self.may_claim && has_nothing_left && seen.is_feasible();
        let is_pinned =
            model.constraints.is_empty() && self.policy.failures >= PINNING_FAILURES && planner.is_far_from_least();
        if !model.is_fresh && (is_at_minimum || self.is_last) {
            Plan::Refit
        } else if is_at_minimum || self.is_last {
            Plan::Claim
        } else if is_pinned {
            Plan::Pinned
        } else if is_drowned {
            self.average(&planner)
        } else {
            self.descend(planner)
        }
    }

    /// Gathers data for the regression, by turns at the edge of the region and at the model's least point. The radius
    /// keeps the signal well above the noise.
    fn average(&self, planner: &Planner) -> Plan {
        let (task, model, region) = (&self.seen.task, planner.problem.model, &planner.problem.region);
        let x = if planner.fit.is_multiple_of(2) && planner.is_promising(&planner.step) {
            planner.step.x.clone()
        } else {
            region.along(&jostled(planner.doubtful_direction(0), JOSTLE, planner.fit), 1.0).x
        };
        let mut trials = vec![Trial::geometry(x)];
        planner.add_geometry(&mut trials, self.slots, 1.0);
        let first_radius = Metric::of_lengths(self.seen.cpu, &self.seen.lengths).radius;
        let may_grow = region.radius() < NOISY_RADIUS * first_radius && model.roughness() < NOISY_ROUGHNESS;
        let is_faint = model.objective.signal() < SIGNAL_OVER_NOISE * model.objective.noise;
        let factor = if is_faint && may_grow { NOISY_GROWTH } else { 1.0 / NOISY_SHRINK };
        Plan::Average(trials, libm::pow(factor, if task.is_asynchronous { 1.0 / task.workers as f64 } else { 1.0 }))
    }

    fn descend(&mut self, mut planner: Planner) -> Plan {
        let (task, is_short) = (&self.seen.task, planner.is_short());
        let trials = if task.workers == 1 && planner.is_poor && (self.policy.last_step_was_bad || is_short) {
            let trial = planner.geometry(GEOMETRY_REACH);
            self.policy.geometry += if trial.is_some() { 1 } else { task.start.len() };
            self.policy.last_step_was_bad = false;
            trial.into_iter().collect()
        } else if is_short && !planner.is_poor {
            self.policy.after_short_step();
            return Plan::Evaluate(Vec::new(), AFTER_SHORT_STEP);
        } else if task.is_asynchronous {
            let descent = planner.descent_beside(self.out, task.workers);
            // About half of the points for geometry are still out, so they count by halves.
            let spent = usize::from(descent.is_none() && planner.fit.is_multiple_of(2));
            self.policy.geometry = if planner.is_poor { self.policy.geometry + spent } else { 0 };
            vec![descent.unwrap_or_else(|| planner.geometry_beside(self.out))]
        } else {
            let mut round = planner.descents(self.slots);
            self.policy.geometry =
                if planner.is_poor { self.policy.geometry + self.slots.saturating_sub(round.len()) } else { 0 };
            planner.add_geometry(&mut round, self.slots, planner.spread());
            round
        };
        Plan::Evaluate(trials, 1.0)
    }
}
