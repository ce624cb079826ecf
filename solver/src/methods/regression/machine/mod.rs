//! The iterations: fit a model, choose points, and judge their values.

mod claims;
mod exchange;

use super::fitter::ModelFitter;
use super::history::History;
use super::merit::Merit;
use super::metric::Metric;
use super::model::FittedModel;
use super::noise::NoiseWatch;
use super::opening::Opening;
use super::plan::{Circumstances, Plan};
use super::planner::{Forecast, StepPlanner, Trial};
use super::policy::RadiusPolicy;
use super::region::Region;
use crate::dense::{Cpu, norm, scaled};
use crate::methods::tuning::*;
use crate::strategy::{Ending, Obstacle, Task, Ticket};

pub(crate) struct Regression {
    cpu: Cpu,
    /// Its bounds are drawn in to the edges that an audit has found. These are the caller's.
    task: Task,
    bounds: [Vec<f64>; 2],
    pinned_change: Option<f64>,
    history: History,
    /// Until the first points have come.
    opening: Option<Opening>,
    first_steps: Vec<f64>,
    fitter: ModelFitter,
    policy: RadiusPolicy,
    noise: NoiseWatch,
    out: Vec<(Ticket, Trial)>,
    /// Whether points have come that were not asked for.
    has_news: bool,
    /// The tolerance on F, and the radius at which the search ends whatever is left to gain.
    tolerance: f64,
    least_radius: f64,
    /// Set once the last step is out.
    ending: Option<Ending>,
    /// The latest fit whose step has been judged.
    judged_fit: u64,
    /// Whether a value has come since the last audit.
    may_claim: bool,
    /// With constraints: the centre and the radius of the last plan.
    last_region: (Vec<f64>, f64),
}

impl Regression {
    pub fn new(cpu: Cpu, task: Task) -> Self {
        let first_steps = scaled(task.initial_radius, &task.units);
        Self {
            cpu,
            bounds: [task.lower.clone(), task.upper.clone()],
            pinned_change: None,
            history: History::new(task.start.len()),
            opening: Some(Opening::new(&task, &task.start, first_steps.clone(), task.has_guessed_units)),
            fitter: ModelFitter::new(
                Metric::of_lengths(cpu, &first_steps),
                task.residuals,
                Merit::new(task.sides.clone()),
            ),
            first_steps,
            policy: RadiusPolicy::default(),
            noise: NoiseWatch::default(),
            out: Vec::new(),
            has_news: false,
            tolerance: 0.0,
            least_radius: task.final_radius,
            ending: None,
            judged_fit: 0,
            may_claim: true,
            last_region: (Vec::new(), 0.0),
            task,
        }
    }

    /// The first points, or none once they are over.
    fn open(&mut self, slots: usize) -> Result<Option<Vec<Trial>>, Ending> {
        let Some(opening) = &mut self.opening else { return Ok(None) };
        let (n, out) = (self.task.start.len(), self.out.iter().map(|(_, trial)| trial).collect::<Vec<_>>());
        let lacks_points =
            self.history.centre_value() == f64::INFINITY || (!out.is_empty() && self.history.usable_count() <= n);
        if opening.is_waiting() || lacks_points || (!self.history.has_start && out.is_empty()) {
            return opening.propose(&self.task, &self.history, &out, slots).map(Some);
        } else if self.fitter.fits == 0 && opening.lengths != self.first_steps {
            self.first_steps.clone_from(&opening.lengths);
            self.fitter.metric = Metric::of_lengths(self.cpu, &self.first_steps);
            self.least_radius = self.least_radius.min(if self.task.has_final_radius {
                f64::MAX
            } else {
                COLLAPSE * self.fitter.metric.radius
            });
        }
        self.opening = None;
        Ok(None)
    }

    fn reopen(&mut self) {
        let metric = &self.fitter.metric;
        let lengths = (0..self.task.start.len()).map(|i| metric.radius / metric.cost(i)).collect();
        self.opening = Some(Opening::new(&self.task, self.history.centre_point(), lengths, false));
        self.fitter.fits += 1;
    }

    /// Gives points, or else reduces the radius or ends the search for better geometry. So few repeats are needed.
    fn iterate(&mut self, slots: usize) -> Result<Vec<Trial>, Ending> {
        if let Some(ending) = self.ending {
            return Err(ending);
        }
        if self.fitter.merit.suspects_kink(self.task.start.len()) {
            return Err(Ending::Stalled(Obstacle::Kink));
        }
        self.ending = self.reason_to_end();
        let planned = self.fit_and_steer().and_then(|model| Some((self.plan(&model, slots)?, model)));
        let Some((plan, model)) = planned else {
            self.fitter.drop_tracker();
            // Nothing usable is near, so begin again, nearer.
            self.fitter.resize(AFTER_NOTHING_USABLE);
            self.reopen();
            return self.ending.map_or(Ok(Vec::new()), Err);
        };
        let (trials, factor) = match plan {
            Plan::Evaluate(trials, factor) => (trials, factor),
            Plan::Refit => {
                self.fitter.drop_tracker();
                self.ending = None;
                return Ok(Vec::new());
            }
            Plan::Claim { pinned_change } => {
                (self.ending, self.pinned_change) = (Some(Ending::Converged), pinned_change);
                (Vec::new(), 1.0)
            }
        };
        if let Some(centre) = self.noise.better_centre(&model).filter(|_| model.constraints.is_none()) {
            self.history.centre = centre;
        }
        self.history.follows_least = self.noise.limiting.is_none();
        self.fitter.remember(&model, slots);
        self.fitter.resize(factor);
        self.history.trim(&model.sample.ranking, self.fitter.window());
        Ok(trials)
    }

    fn region(&self) -> Region<'_> {
        Region::new(self.cpu, &self.task, self.history.centre_point(), &self.fitter.metric)
    }

    /// A model, with the merit's weight to suit it. A new weight may prefer another centre.
    fn fit_and_steer(&mut self) -> Option<FittedModel> {
        let mut tries = 0..3;
        loop {
            if self.fitter.merit.weight > 0.0 {
                self.history.follow(&self.fitter.merit);
            }
            let mut model = self.fitter.next(&self.history)?;
            if model.constraints.is_some() {
                model.steer(&self.region());
            }
            let Some(models) = &model.constraints else { return Some(model) };
            self.fitter.merit = models.merit.clone();
            if tries.next().is_none() || !(self.history.follow(&self.fitter.merit) || self.undo_growth()) {
                self.last_region = (self.history.centre_point().to_vec(), self.fitter.metric.radius);
                return Some(model);
            }
        }
    }

    /// A step that the new weight has turned down was bad after all.
    fn undo_growth(&mut self) -> bool {
        let ((centre, before), radius) = (&self.last_region, self.fitter.metric.radius);
        let is_due = radius > *before && centre == self.history.centre_point() && !self.task.is_asynchronous;
        self.fitter.resize(if is_due { AFTER_BAD_STEP * before / radius } else { 1.0 });
        is_due
    }

    fn plan(&mut self, model: &FittedModel, slots: usize) -> Option<Plan> {
        let Self { task, history, fitter, policy, noise, .. } = self;
        let region = Region::new(self.cpu, task, history.centre_point(), &fitter.metric);
        let planner = StepPlanner::new(
            history,
            model,
            region,
            policy.wants_detour(),
            policy.geometry < task.start.len(),
            fitter.fits,
        )?;
        let out = &self.out.iter().map(|(_, trial)| trial).collect::<Vec<_>>();
        let (tolerance, is_last) = (self.may_claim.then_some(self.tolerance), self.ending.is_some());
        Some(Circumstances { task, policy, noise, out, slots, tolerance, is_last }.decide(planner))
    }

    fn reason_to_end(&self) -> Option<Ending> {
        let (metric, centre) = (&self.fitter.metric, self.history.centre_point());
        let spacing = |x: f64| f64::EPSILON * if x == 0.0 { f64::EPSILON * self.task.initial_radius } else { x.abs() };
        // The region is longest where the objective is flattest, and a variable that does not matter has no limit.
        let longest =
            (0..centre.len()).fold(0.0, |most, i| (metric.reach(i) / self.task.units[i]).max(most)).min(LONGEST_REACH);
        let is_resolved = (0..centre.len()).all(|i| metric.radius * metric.reach(i) <= spacing(centre[i]));
        if metric.radius * longest <= self.least_radius {
            Some(Ending::Converged)
        } else {
            (is_resolved || metric.radius <= f64::MIN_POSITIVE).then_some(Ending::Rounding)
        }
    }

    /// After points that it did not choose: fits the radius to them, and lets the prior and the metric settle.
    fn take_bearings(&mut self) {
        self.fitter.drop_tracker();
        let n = self.task.start.len();
        if self.history.usable_count() > n {
            self.opening.iter_mut().for_each(Opening::skip);
            for _ in 0..SETTLING_FITS {
                let Some(model) = self.fitter.fit(&self.history) else { return };
                let (radius, Task { initial_radius, final_radius, .. }) = (self.fitter.metric.radius, &self.task);
                let nearby = norm(model.sample.points.row((n / 2).min(model.sample.members.len() - 1)));
                self.fitter.remember(&model, 1);
                self.fitter.resize(nearby.max(10.0 * final_radius / radius).min(initial_radius / radius));
                self.history.trim(&model.sample.ranking, 10 * self.fitter.window());
            }
        }
    }

    fn judge(&mut self, forecast: Forecast, value: f64) {
        if !self.history.is_unusable(value) {
            self.noise.note(forecast, value, forecast.radius);
        }
        let (n, radius) = (self.task.start.len(), self.fitter.metric.radius);
        let factor = self.policy.judge(&self.history, forecast, value, n.div_ceil(self.task.workers));
        if !self.task.is_asynchronous {
            return self.fitter.resize(factor);
        }
        // A step is judged by the model that proposed it. If it comes late, it is one voice among several.
        let (is_best, is_late) = (
            (0..self.history.len()).all(|k| value <= self.history.merit_of(&self.fitter.merit, k)),
            forecast.fit < self.judged_fit,
        );
        let is_telling = !is_late && forecast.length <= BEYOND_REGION;
        let weight = if is_best {
            1.0
        } else if is_telling {
            VOICE_OF_STEP
        } else {
            0.0
        };
        self.fitter.resize(libm::pow(forecast.radius * factor / radius, weight));
        self.judged_fit = self.judged_fit.max(forecast.fit);
    }
}
