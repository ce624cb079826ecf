//! The default method's search: fit a model, step to its least point within the trust region, and judge the step.

mod batch;
mod fence;
mod plan;
mod planner;
mod policy;
mod reports;

use plan::{Circumstances, Plan};
use planner::{Planner, Trial};
use policy::{ErrorTrend, Forecast, RadiusPolicy, Suspicion};

use super::{Claim, Differences, Finding, Next, Stage};
use crate::dense::{norm, scaled};
use crate::methods::context::Context;
use crate::methods::model::{Fitter, Metric, Model};
use crate::methods::step::{ModelProblem, Region};
use crate::methods::tuning::*;
use crate::strategy::{Certificate, Obstacle, Proof, Task, Value};

pub(crate) struct TrustRegion {
    /// The task, with its bounds drawn in from the edges of failures.
    fenced: Task,
    fitter: Fitter,
    policy: RadiusPolicy,
    trend: ErrorTrend,
    out: Vec<Trial>,
    /// While noise holds the radius up: its deviation, and the point that the model rates best.
    averaging: Option<(f64, usize)>,
    /// The radius at which it makes a claim whatever its model says.
    least_radius: f64,
    /// How much violation a step may leave for each unit of its length, since the models may be wrong about it.
    doubt: f64,
    /// The latest fit whose step has been judged.
    judged_fit: u64,
    /// Whether a value has come since the last claim that was tested, and whether any have that it did not choose.
    may_claim: bool,
    has_news: bool,
}

impl TrustRegion {
    /// With a region of these half-widths.
    pub fn new(seen: &Context, lengths: &[f64]) -> Self {
        let (fenced, metric) = (seen.task.clone(), Metric::of_lengths(seen.cpu, lengths));
        Self {
            least_radius: if fenced.has_final_radius { fenced.final_radius } else { COLLAPSE * metric.radius },
            fitter: Fitter::new(metric, fenced.residuals, fenced.objective.clone()),
            fenced,
            policy: RadiusPolicy::default(),
            trend: ErrorTrend::default(),
            out: Vec::new(),
            averaging: None,
            doubt: MOST_DOUBT,
            judged_fit: 0,
            may_claim: true,
            has_news: false,
        }
    }

    fn centre(&self, seen: &Context) -> usize {
        self.averaging.map_or(seen.archive.incumbent(), |(_, rated)| rated)
    }

    fn problem<'a>(&'a self, seen: &'a Context, model: &'a Model) -> ModelProblem<'a> {
        let region = Region::new(&seen.task, &seen.archive[model.sample.centre].x, &self.fitter.metric);
        ModelProblem::new(model, region, &seen.archive.merit)
    }

    /// Judges the best of the steps that have come back.
    fn take_arrivals(&mut self, seen: &mut Context) -> Option<Finding> {
        let archive = &seen.archive;
        let arrived: Vec<Trial> = self.out.extract_if(.., |trial| archive.find(&trial.x).is_some()).collect();
        self.out.retain(|trial| !archive.is_new(&trial.x));
        self.may_claim |= !arrived.is_empty();
        let steps = arrived.iter().filter_map(|trial| Some((trial, trial.forecast?, archive.find(&trial.x)?)));
        let (trial, forecast, place) = steps.min_by(|a, b| archive.merit_of(a.2).total_cmp(&archive.merit_of(b.2)))?;
        let (value, merit) = (&archive[place].value, archive.merit_of(place));
        // Unless the values are random the centre stays at the least, so a step that is no better than that is bad.
        let forecast = if seen.precision.is_random { forecast } else { Forecast { luck: 0.0, noise: 0.0, ..forecast } };
        if !archive.is_usable_beside(place, -forecast.change) {
            let factor = self.policy.after_failure(forecast, !value.has_failed());
            self.resize(seen, forecast, factor, false);
            return None;
        }
        self.review_doubt(seen, trial, &value.constraints, forecast.length * forecast.radius);
        let is_mendable = self.policy.allows_correction(forecast, merit, corrected_merit(seen, trial, value));
        let factor = if is_mendable {
            1.0
        } else {
            self.policy.after_step(forecast, merit, seen.n().div_ceil(seen.task.workers))
        };
        self.resize(seen, forecast, factor, place == archive.incumbent());
        self.diagnose(seen, forecast, merit)
    }

    /// Whether the merit after a step, with those before it, calls for a closer look.
    fn diagnose(&mut self, seen: &mut Context, forecast: Forecast, merit: f64) -> Option<Finding> {
        let (length, error) = (forecast.length * forecast.radius, (merit - forecast.from - forecast.change).abs());
        let (size, tolerance) = (seen.archive.best().value.f.abs(), seen.tolerance());
        let is_below =
            |(of_value, of_relief): (f64, f64), error: f64| error < of_value * size + of_relief * seen.relief();
        let is_fine =
            error > tolerance && is_below(FINE_ERROR, error) && seen.archive.len() > COMPARED_STEPS * (seen.n() + 1);
        // Where F is near zero any noise is coarse beside it. But the model's own errors need long steps.
        let is_short = || length < TINY_SHARE * Metric::of_lengths(seen.cpu, &seen.lengths).radius;
        // A start on a plateau, or a last digit, is no sign of steps.
        let is_telling_tie = merit == forecast.from
            && (FAR_OVER * tolerance.max(TELLING_TIE * size)..seen.archive.first_value() - merit).contains(&error);
        let of_ties = self.trend.note_ties(merit < forecast.from, is_telling_tie);
        match of_ties.or(self.trend.note(seen.n(), (length, error), self.policy.last_step_was_bad, is_fine))? {
            _ if seen.precision.is_random => None,
            Suspicion::Steps => Some(Finding::Suspected(Obstacle::Plateau)),
            Suspicion::Noise(error) if error > tolerance && (is_below(PLAUSIBLE_NOISE, error) || is_short()) => {
                Some(Finding::Erratic(Differences::new(seen, error, None)))
            }
            Suspicion::Kink(error) if error > tolerance => self.claim(seen, Some(SMALL_SHARE * error)),
            _ => None,
        }
    }

    /// In an asynchronous run a step is judged by the model that proposed it. If it comes late, it is one voice among several.
    fn resize(&mut self, seen: &Context, forecast: Forecast, factor: f64, is_best: bool) {
        if !seen.task.is_asynchronous {
            return self.fitter.resize(factor);
        }
        let is_telling = forecast.fit >= self.judged_fit && forecast.length <= BEYOND_REGION;
        let voice = if is_best { 1.0 } else { VOICE_OF_STEP * f64::from(is_telling) };
        self.fitter.resize(libm::pow(forecast.radius * factor / self.fitter.metric.radius, voice));
        self.judged_fit = self.judged_fit.max(forecast.fit);
    }

    /// Compares the constraints' values after a step of this length with their forecasts.
    fn review_doubt(&mut self, seen: &Context, trial: &Trial, values: &[f64], length: f64) {
        let merit = &seen.archive.merit;
        let (mut error, mut violation) = (0.0_f64, 0.0_f64);
        for &(k, predicted) in
            trial.constraints.iter().filter(|(k, _)| merit.multipliers[*k] != 0.0 || merit.excess(*k, values[*k]) > 0.0)
        {
            error = error.max((values[k] - predicted).abs() / merit.sizes[k]);
            violation = violation.max(merit.excess(k, predicted) / merit.sizes[k]);
        }
        let floor = if error < CONFIRMED_VIOLATION * violation { 0.0 } else { DOUBT_GROWTH * self.doubt };
        self.doubt = (error / length).max(floor).clamp(MET, MOST_DOUBT);
    }

    /// After points that it did not choose: fits the radius to them and to the way that is left, and lets the prior and the metric settle.
    fn settle(&mut self, seen: &mut Context) -> Option<()> {
        self.fitter.drop_tracker();
        let widest = self.fitter.metric.radius;
        for _ in 0..SETTLING_FITS {
            let (model, radius) = (self.fitter.fit(&seen.archive, self.centre(seen))?, self.fitter.metric.radius);
            let nearby = norm(model.sample.points.row((seen.n() / 2).min(model.sample.members.len() - 1)));
            let wanted = nearby.max(self.length_of_step(seen, &model));
            self.fitter.remember(&model, &seen.archive.merit.multipliers, 1);
            self.fitter.resize(wanted.max(LONGEST_REACH * self.least_radius / radius).min(widest / radius));
            self.forget_far_points(seen, &model, SETTLING_FITS / 2);
        }
        Some(())
    }

    /// In radii. It changes nothing, the penalty parameter included.
    fn length_of_step(&self, seen: &Context, model: &Model) -> f64 {
        let (mut merit, metric) = (seen.archive.merit.clone(), &self.fitter.metric);
        merit.renew_sizes(&model.constraints_in_play(), metric.radius);
        let mut problem =
            ModelProblem::new(model, Region::new(&seen.task, &seen.archive[model.sample.centre].x, metric), &merit);
        if !model.constraints.is_empty() {
            problem.steer(&mut merit, self.doubt, 0.0);
        }
        norm(&problem.least_within(1.0).z)
    }

    /// When the values turn out to have fewer digits than was thought, the region grows until it holds a change well above
    /// their errors, and the points that are far within it are dropped.
    fn rise_above_errors(&mut self, seen: &mut Context) {
        let (metric, archive) = (&self.fitter.metric, &seen.archive);
        let measure = |step: &[f64]| norm(&metric.to_local.apply(step)) / metric.radius;
        let factor = archive.distance_to_change(FAR_OVER * seen.resolution(), measure);
        if factor > 1.0 {
            let is_far = |&&k: &&usize| norm(&metric.local(&archive.best().x, &archive[k].x)) > SHORT_LENGTH * factor;
            let kept: Vec<usize> = archive.working().iter().filter(is_far).copied().collect();
            seen.archive.narrow(|k| kept.binary_search(&k).is_ok());
            self.fitter.drop_tracker();
            self.fitter.resize(factor);
            self.policy = RadiusPolicy::default();
        }
    }

    /// Once there are far more than so many windows, so that a long run does not slow down.
    fn forget_far_points(&self, seen: &mut Context, model: &Model, windows: usize) {
        let (ranking, window) = (&model.sample.ranking, windows * self.fitter.window());
        if ranking.len() >= KEPT_WINDOWS * window {
            let mut far = ranking[(KEPT_WINDOWS - 1) * window..].to_vec();
            far.sort_unstable();
            let centre = self.centre(seen);
            seen.archive.narrow(|k| far.binary_search(&k).is_err() || k == centre);
        }
    }

    /// Whether the region has shrunk to the least radius, or to the spacing of the numbers.
    fn has_collapsed(&self, seen: &Context) -> bool {
        let (metric, centre, task) = (&self.fitter.metric, &seen.archive[self.centre(seen)].x, &seen.task);
        let spacing =
            |i: usize| f64::EPSILON * if centre[i] == 0.0 { f64::EPSILON * seen.lengths[i] } else { centre[i].abs() };
        // The region is longest where the objective is flattest, and a variable that does not matter has no limit.
        let longest = (0..seen.n()).fold(0.0, |most, i| (metric.reach(i) / task.units[i]).max(most)).min(LONGEST_REACH);
        let is_resolved =
            (0..seen.n()).all(|i| metric.radius * metric.reach(i) <= spacing(i).max(task.spacing(i, centre)));
        metric.radius * longest <= self.least_radius || is_resolved || metric.radius <= f64::MIN_POSITIVE
    }

    /// It is tentative if it comes with a tolerance of its own.
    fn claim(&mut self, seen: &mut Context, own_tolerance: Option<f64>) -> Option<Finding> {
        let is_tentative = own_tolerance.is_some();
        self.fitter.drop_tracker();
        let (centre, model) = (seen.archive.incumbent(), self.fitter.fit(&seen.archive, seen.archive.incumbent())?);
        if !is_tentative {
            self.may_claim = false;
            self.least_radius = self.least_radius.min(1.0 / VASTLY_OVER * self.fitter.metric.radius);
            let (left, has_jacobian) = (model.sample.centre_value, model.sample.members.len() >= seen.n());
            if !seen.is_feasible() {
                return Some(Finding::Blocked(Obstacle::Infeasibility));
            } else if model.squares.is_some() && left <= seen.tolerance() && has_jacobian {
                return Some(Finding::Certified(Certificate { proof: Proof::ExactFit, left }));
            }
        }
        let face = self.problem(seen, &model).face(&seen.archive.merit);
        if !is_tentative && seen.task.has_final_radius && seen.task.tolerances == [0.0; 2] {
            seen.final_change = face.least_change(&scaled(seen.task.final_radius, &seen.task.units));
        }
        self.fenced.clone_from(&seen.task);
        let tolerance = own_tolerance.unwrap_or(seen.tolerance());
        Some(Finding::Claimed(Claim { centre, face, tolerance, is_tentative }))
    }

    /// A model, and what to do with it. It is fitted again if a new penalty parameter prefers another centre, or new
    /// multipliers bring in the errors of a constraint.
    fn plan(&mut self, seen: &mut Context, slots: usize, refits: usize) -> Option<(Model, Plan)> {
        if std::mem::replace(&mut self.fitter.precision, seen.resolution()) < SMALL_SHARE * seen.resolution() {
            self.rise_above_errors(seen);
        }
        let centre = seen.archive[self.centre(seen)].x.clone();
        fence::draw_in(&mut self.fenced, &seen.task, &seen.archive, &centre);
        let model = self.fitter.next(&seen.archive, self.centre(seen))?;
        let (worth, merit) = (
            if seen.is_feasible() { 0.0 } else { PRECISION_MARGIN * seen.tolerance().max(seen.granularity) },
            &mut seen.archive.merit,
        );
        merit.renew_sizes(&model.constraints_in_play(), self.fitter.metric.radius);
        let mut problem = ModelProblem::new(&model, Region::new(&self.fenced, &centre, &self.fitter.metric), merit);
        merit.multipliers.fill(0.0);
        if !model.constraints.is_empty() {
            problem.steer(merit, self.doubt, worth);
            let has_moved = seen.archive.rank_anew();
            if (has_moved || seen.resolution() > PRECISION_MARGIN * self.fitter.precision) && refits < RETRIES {
                return self.plan(seen, slots, refits + 1);
            }
        }
        seen.granularity = problem.granularity(&seen.task);
        let (is_last, may_claim) = (self.has_collapsed(seen), self.may_claim);
        let planner = Planner::new(&seen.archive, problem, &self.policy, self.fitter.fits);
        let plan =
            Circumstances { seen, policy: &mut self.policy, out: &self.out, slots, may_claim, is_last }.decide(planner);
        Some((model, plan))
    }

    /// Under noise the least value is mostly luck, so the centre goes to the nearby point that the model rates best.
    fn follow_ratings(&mut self, model: &Model, is_drowned: bool) {
        let Model { sample, objective, constraints, .. } = model;
        let has_surfaced = objective.noise < SMALL_SHARE * LIMITING_NOISE * objective.signal();
        let rises = &objective.true_rises;
        let rated = (0..rises.len())
            .filter(|&a| norm(sample.points.row(a)) < CENTRE_REACH && rises[a] < 0.0 && constraints.is_empty());
        let best = rated.min_by(|&a, &b| rises[a].total_cmp(&rises[b])).map_or(sample.centre, |a| sample.members[a]);
        self.averaging = (is_drowned || (self.averaging.is_some() && !has_surfaced)).then_some((model.noise(), best));
    }
}

/// To first order, the merit of a step once it has been moved to where the constraints have their forecast values.
fn corrected_merit(seen: &Context, trial: &Trial, value: &Value) -> f64 {
    let (merit, mut corrected) = (&seen.archive.merit, value.clone());
    for &(k, predicted) in &trial.constraints {
        corrected.f += merit.multipliers[k] * (value.constraints[k] - predicted);
        corrected.constraints[k] = predicted;
    }
    merit.of(&corrected)
}

impl Stage for TrustRegion {
    fn name(&self) -> &'static str {
        if self.averaging.is_some() { "averaging" } else { "search" }
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        seen.measure(false);
        if let Some(finding) = self.take_arrivals(seen) {
            return Next::Done(finding);
        } else if seen.has_run_off() {
            return Next::Done(Finding::Unbounded);
        }
        if seen.precision.is_random && !self.fitter.models_noise() {
            self.fitter.expect_noise();
        }
        if std::mem::take(&mut self.has_news) {
            self.settle(seen);
        }
        let Some((model, plan)) = self.plan(seen, slots, 0) else {
            return Next::Done(Finding::Blocked(Obstacle::Edge));
        };
        let is_drowned = matches!(plan, Plan::Average(..));
        let (trials, factor) = match plan {
            Plan::Evaluate(trials, factor) | Plan::Average(trials, factor) => (trials, factor),
            Plan::Refit => {
                self.fitter.drop_tracker();
                return Next::Ask(Vec::new());
            }
            Plan::Pinned => {
                self.policy.failures = 0;
                return Next::Done(Finding::Blocked(Obstacle::Edge));
            }
            Plan::Claim => {
                self.fitter.remember(&model, &seen.archive.merit.multipliers, slots);
                seen.measure(true);
                let claim = self.claim(seen, None);
                return Next::Done(claim.unwrap_or(Finding::Blocked(Obstacle::Edge)));
            }
        };
        self.follow_ratings(&model, is_drowned);
        self.fitter.hold_slopes(&model, &seen.archive, &seen.task);
        self.fitter.remember(&model, &seen.archive.merit.multipliers, slots);
        self.fitter.resize(factor);
        self.forget_far_points(seen, &model, 1);
        let points = trials.iter().map(|trial| trial.x.clone()).collect();
        self.out.extend(trials);
        Next::Ask(points)
    }
}
