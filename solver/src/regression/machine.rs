//! The iterations: fit a model, choose a round of points, and judge their values.

use super::batch;
use super::history::History;
use super::learner::{Learner, Local};
use super::noise::NoiseWatch;
use super::opening::Opening;
use super::outlook::{Outlook, Role, Trial};
use super::policy::{AFTER_SHORT_STEP, GEOMETRY_REACH, Streaks};
use super::region::Region;
use crate::ending::Ending;
use crate::linalg::{Cpu, norm};
use crate::strategy::{Derivatives, Strategy, Task};

pub(super) struct Machine<C: Cpu> {
    cpu: C,
    task: Task,
    history: History,
    opening: Opening,
    learner: Learner<C>,
    streaks: Streaks,
    noise: NoiseWatch,
    round: Vec<Trial>,
    /// Whether points have come that were not asked for.
    has_news: bool,
    /// Set once the last step is out.
    ending: Option<Ending>,
}

impl<C: Cpu> Machine<C> {
    pub fn new(cpu: C, task: Task) -> Self {
        let n = task.start.len();
        Self {
            cpu,
            history: History::new(n),
            opening: Opening::new(n),
            learner: Learner::new(cpu, n, task.initial_radius),
            streaks: Streaks::default(),
            noise: NoiseWatch::default(),
            round: Vec::new(),
            has_news: false,
            ending: None,
            task,
        }
    }

    fn open(&mut self) -> Result<(), Ending> {
        let points = self.opening.propose(&self.task, &self.history, self.learner.metric.radius)?;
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
            self.learner.fit(&self.history).and_then(|local| self.plan(&local).map(|factor| (local, factor)))
        else {
            // Nothing usable is near, so begin again, nearer.
            self.learner.resize(0.1);
            self.opening = Opening::new(self.task.start.len());
            return self.ending.map_or_else(|| self.open(), Err);
        };
        if let Some(centre) = self.noise.better_centre(&local) {
            self.history.centre = centre;
        }
        self.history.follows_least = self.noise.limiting.is_none();
        self.learner.remember(&local, self.task.workers);
        self.learner.resize(factor);
        self.history.trim(&local.sample.ranking, self.learner.window());
        Ok(())
    }

    /// Chooses the round's points, and returns what the radius is to be multiplied by.
    fn plan(&mut self, local: &Local<C>) -> Option<f64> {
        let Self { task, history, learner, streaks, noise, round, .. } = self;
        let (workers, region) = (task.workers, Region::new(self.cpu, task, history.centre_point(), &learner.metric));
        let may_improve = streaks.geometry < task.start.len();
        let mut outlook = Outlook::new(history, local, region, streaks.wants_detour(), may_improve)?;
        let is_promising = outlook.is_promising(&outlook.step);
        if self.ending.is_some() {
            round.extend(is_promising.then(|| outlook.descent(&outlook.step)));
            return Some(1.0);
        }
        if noise.drowns(&outlook) {
            let (trial, factor) =
                noise.explore(&outlook, learner.metric.radius < 3.0 * task.initial_radius, learner.fits);
            round.push(trial);
            batch::add_geometry(round, &outlook, workers, 1.0, learner.fits);
            return Some(factor);
        }
        if std::mem::take(&mut noise.is_suspected) {
            round.extend(NoiseWatch::test(&outlook, task.is_noisy));
        }
        if round.len() == workers {
            return Some(1.0);
        }
        if workers == 1 && outlook.is_poor && (streaks.last_step_was_bad || outlook.is_short()) {
            round.extend(outlook.geometry(GEOMETRY_REACH));
            streaks.geometry += if round.is_empty() { task.start.len() } else { 1 };
            streaks.last_step_was_bad = false;
        } else if outlook.is_short() && !outlook.is_poor {
            streaks.after_short_step();
            return Some(AFTER_SHORT_STEP);
        } else {
            round.extend(is_promising.then(|| outlook.descent(&outlook.step)));
            batch::add_descents(round, &outlook, workers);
            let (descents, spread) = (round.len(), GEOMETRY_REACH * norm(&outlook.step.z).max(0.3));
            batch::add_geometry(round, &outlook, workers, spread, learner.fits);
            streaks.geometry = if outlook.is_poor { streaks.geometry + workers - descents } else { 0 };
        }
        Some(1.0)
    }

    fn reason_to_end(&self) -> Option<Ending> {
        let (metric, centre) = (&self.learner.metric, self.history.centre_point());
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
        self.learner.expect_noise();
    }

    /// After points that it did not choose: fits the radius to them, and lets the prior and the metric settle.
    fn take_bearings(&mut self) {
        let n = self.task.start.len();
        if self.history.usable_count() > n {
            self.opening.skip();
            for _ in 0..20 {
                let Some(local) = self.learner.fit(&self.history) else { return };
                let (radius, Task { initial_radius, final_radius, .. }) = (self.learner.metric.radius, &self.task);
                let nearby = norm(local.sample.points.row((n / 2).min(local.sample.members.len() - 1)));
                self.learner.remember(&local, 1);
                self.learner.resize(nearby.max(10.0 * final_radius / radius).min(initial_radius / radius));
            }
        }
    }
}

impl<C: Cpu> Strategy for Machine<C> {
    fn propose(&mut self, points: &mut Vec<f64>) -> Result<(), Ending> {
        if std::mem::take(&mut self.has_news) {
            self.take_bearings();
        }
        self.open()?;
        while self.round.is_empty() {
            self.iterate()?;
        }
        points.extend(self.round.iter().flat_map(|trial| &trial.x));
        Ok(())
    }

    fn absorb(&mut self, values: &[f64]) {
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
                self.noise.note(forecast, value, self.learner.metric.radius);
            }
            self.learner.resize(self.streaks.judge(
                &self.history,
                forecast,
                value,
                self.task.start.len().div_ceil(self.task.workers),
            ));
        }
    }

    fn learn(&mut self, point: &[f64], value: f64) {
        self.history.follows_least = true;
        self.history.record(point, value);
        self.history.has_start |= point == self.task.start;
        self.opening.call_off();
        (self.has_news, self.ending) = (true, None);
    }

    fn radius(&self) -> f64 {
        self.learner.metric.radius
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.noise.limiting
    }

    fn model(&mut self) -> Option<Derivatives> {
        self.history.centre_value().is_finite().then(|| self.learner.derivatives(&self.history))?
    }
}
