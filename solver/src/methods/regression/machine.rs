//! The iterations: fit a model, choose a round of points, and judge their values.

use super::batch;
use super::history::History;
use super::fitter::{ModelFitter, FittedModel};
use super::noise::NoiseWatch;
use super::opening::Opening;
use super::planner::{StepPlanner, Role, Trial};
use super::policy::{AFTER_SHORT_STEP, GEOMETRY_REACH, RadiusPolicy};
use super::region::Region;
use bobyqa_powell::Ending;
use crate::dense::{Cpu, norm};
use crate::strategy::{Arrival, Derivatives, Strategy, Task, Ticket, Value};

pub(crate) struct Machine {
    cpu: Cpu,
    task: Task,
    history: History,
    opening: Opening,
    fitter: ModelFitter,
    policy: RadiusPolicy,
    noise: NoiseWatch,
    round: Vec<Trial>,
    /// Whether points have come that were not asked for.
    has_news: bool,
    /// Set once the last step is out.
    ending: Option<Ending>,
}

impl Machine {
    pub fn new(cpu: Cpu, task: Task) -> Self {
        let n = task.start.len();
        Self {
            cpu,
            history: History::new(n),
            opening: Opening::new(n),
            fitter: ModelFitter::new(cpu, n, task.initial_radius),
            policy: RadiusPolicy::default(),
            noise: NoiseWatch::default(),
            round: Vec::new(),
            has_news: false,
            ending: None,
            task,
        }
    }

    fn open(&mut self) -> Result<(), Ending> {
        let points = self.opening.propose(&self.task, &self.history, self.fitter.metric.radius)?;
        self.round = points.into_iter().map(|x| Trial { x, role: Role::Geometry }).collect();
        Ok(())
    }

    /// Fills the round, or else reduces the radius or ends the search for better geometry. So few repeats are needed.
    fn iterate(&mut self) -> Result<(), Ending> {
        if let Some(ending) = self.ending {
            return Err(ending);
        }
        self.ending = self.reason_to_end();
        let Some((local, factor)) =
            self.fitter.fit(&self.history).and_then(|local| self.plan(&local).map(|factor| (local, factor)))
        else {
            // Nothing usable is near, so begin again, nearer.
            self.fitter.resize(0.1);
            self.opening = Opening::new(self.task.start.len());
            return self.ending.map_or_else(|| self.open(), Err);
        };
        if let Some(centre) = self.noise.better_centre(&local) {
            self.history.centre = centre;
        }
        self.history.follows_least = self.noise.limiting.is_none();
        self.fitter.remember(&local, self.task.workers);
        self.fitter.resize(factor);
        self.history.trim(&local.sample.ranking, self.fitter.window());
        Ok(())
    }

    /// Chooses the round's points, and returns what the radius is to be multiplied by.
    fn plan(&mut self, local: &FittedModel) -> Option<f64> {
        let Self { task, history, fitter, policy, noise, round, .. } = self;
        let (workers, region) = (task.workers, Region::new(self.cpu, task, history.centre_point(), &fitter.metric));
        let may_improve = policy.geometry < task.start.len();
        let mut planner = StepPlanner::new(history, local, region, policy.wants_detour(), may_improve)?;
        let is_promising = planner.is_promising(&planner.step);
        if self.ending.is_some() {
            round.extend(is_promising.then(|| planner.descent(&planner.step)));
            return Some(1.0);
        }
        if noise.drowns(&planner) {
            let (trial, factor) =
                noise.explore(&planner, fitter.metric.radius < 3.0 * task.initial_radius, fitter.fits);
            round.push(trial);
            batch::add_geometry(round, &planner, workers, 1.0, fitter.fits);
            return Some(factor);
        }
        if std::mem::take(&mut noise.is_suspected) {
            round.extend(NoiseWatch::test(&planner, task.is_noisy));
        }
        if round.len() == workers {
            return Some(1.0);
        }
        if workers == 1 && planner.is_poor && (policy.last_step_was_bad || planner.is_short()) {
            round.extend(planner.geometry(GEOMETRY_REACH));
            policy.geometry += if round.is_empty() { task.start.len() } else { 1 };
            policy.last_step_was_bad = false;
        } else if planner.is_short() && !planner.is_poor {
            policy.after_short_step();
            return Some(AFTER_SHORT_STEP);
        } else {
            round.extend(is_promising.then(|| planner.descent(&planner.step)));
            batch::add_descents(round, &planner, workers);
            let (descents, spread) = (round.len(), GEOMETRY_REACH * norm(&planner.step.z).max(0.3));
            batch::add_geometry(round, &planner, workers, spread, fitter.fits);
            policy.geometry = if planner.is_poor { policy.geometry + workers - descents } else { 0 };
        }
        Some(1.0)
    }

    fn reason_to_end(&self) -> Option<Ending> {
        let (metric, centre) = (&self.fitter.metric, self.history.centre_point());
        let spacing = |x: f64| f64::EPSILON * if x == 0.0 { f64::EPSILON * self.task.initial_radius } else { x.abs() };
        // The region is longest where the objective is flattest, and a variable that does not matter has no limit.
        let longest = (0..centre.len()).fold(0.0, |most, i| metric.reach(i).max(most)).min(10.0);
        let is_resolved = (0..centre.len()).all(|i| metric.radius * metric.reach(i) <= spacing(centre[i]));
        if metric.radius * longest <= self.task.final_radius {
            Some(Ending::Converged)
        } else {
            (is_resolved || metric.radius <= f64::MIN_POSITIVE).then_some(Ending::Resolved)
        }
    }

    fn model_noise(&mut self) {
        self.noise.is_modelled = true;
        self.fitter.expect_noise();
    }

    /// After points that it did not choose: fits the radius to them, and lets the prior and the metric settle.
    fn take_bearings(&mut self) {
        let n = self.task.start.len();
        if self.history.usable_count() > n {
            self.opening.skip();
            for _ in 0..20 {
                let Some(local) = self.fitter.fit(&self.history) else { return };
                let (radius, Task { initial_radius, final_radius, .. }) = (self.fitter.metric.radius, &self.task);
                let nearby = norm(local.sample.points.row((n / 2).min(local.sample.members.len() - 1)));
                self.fitter.remember(&local, 1);
                self.fitter.resize(nearby.max(10.0 * final_radius / radius).min(initial_radius / radius));
            }
        }
    }
}

impl Strategy for Machine {
    fn propose(&mut self, _: Ticket, _: usize) -> Result<Vec<Vec<f64>>, Ending> {
        if std::mem::take(&mut self.has_news) {
            self.take_bearings();
        }
        self.open()?;
        while self.round.is_empty() {
            self.iterate()?;
        }
        Ok(self.round.iter().map(|trial| trial.x.clone()).collect())
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        let values = &arrivals.iter().map(|arrival| arrival.value.f).collect::<Vec<_>>();
        let mut best_descent = None;
        for (Trial { x, role }, &value) in std::mem::take(&mut self.round).into_iter().zip(values) {
            match role {
                Role::NoiseTest { from, limit } => {
                    // Values that have been rounded are noisy too, but they do not change at all.
                    let is_rounded = self.task.is_noisy && value == from;
                    if is_rounded || (!self.history.is_unusable(value) && (value - from).abs() > limit) {
                        self.model_noise();
                    }
                    continue;
                }
                Role::Descent(forecast) if best_descent.is_none_or(|(_, least)| value < least) => {
                    best_descent = Some((forecast, value));
                }
                _ => {}
            }
            self.history.record(&x, value);
        }
        self.history.has_start = true;
        self.opening.absorb(&self.history, values);
        if let Some((forecast, value)) = best_descent.filter(|_| self.ending.is_none()) {
            if !self.history.is_unusable(value) {
                self.noise.note(forecast, value, self.fitter.metric.radius);
            }
            self.fitter.resize(self.policy.judge(
                &self.history,
                forecast,
                value,
                self.task.start.len().div_ceil(self.task.workers),
            ));
        }
    }

    fn learn(&mut self, point: &[f64], value: &Value) {
        let value = value.f;
        self.history.follows_least = true;
        self.history.record(point, value);
        self.history.has_start |= point == self.task.start;
        self.opening.call_off();
        (self.has_news, self.ending) = (true, None);
    }

    fn version(&self) -> u32 {
        1
    }

    fn radius(&self) -> f64 {
        self.fitter.metric.radius
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.noise.limiting
    }

    fn model(&mut self) -> Option<Derivatives> {
        self.history.centre_value().is_finite().then(|| self.fitter.derivatives(&self.history))?
    }
}
