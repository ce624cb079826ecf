//! What is carried from one fit to the next: the prior, the last Hessian and the metric.

use super::constrained::ConstraintModels;
use super::covariance::Prior;
use super::evidence::Evidence;
use super::history::History;
use super::merit::Merit;
use super::metric::Metric;
use super::model::{FittedModel, SumOfSquares, gram};
use super::residuals::Changes;
use super::sample::Sample;
use super::smallness;
use super::tracker::{Remains, Tracker};
use super::tuner::PriorTuner;
use crate::dense::{Cpu, Matrix, MatrixPool, largest, moved, norm, ranked, scaled};
use crate::methods::tuning::*;
use crate::strategy::Derivatives;

pub(super) struct ModelFitter {
    cpu: Cpu,
    pub metric: Metric,
    residuals: usize,
    pub merit: Merit,
    pool: MatrixPool,
    tuner: PriorTuner,
    /// The last Hessian in local coordinates, and its unit.
    hessian: Matrix,
    hessian_unit: f64,
    pub fits: u64,
    tracker: Option<Tracker>,
    /// How far the metric is to move towards the last Hessian, once no tracker needs it to stay.
    owed_rate: Option<f64>,
}

impl ModelFitter {
    pub fn new(metric: Metric, residuals: usize, merit: Merit) -> Self {
        let (cpu, n) = (metric.to_local.cpu, metric.to_local.rows());
        Self {
            cpu,
            metric,
            residuals,
            merit,
            pool: MatrixPool::default(),
            tuner: PriorTuner::default(),
            hessian: Matrix::blank(cpu, n, n),
            hessian_unit: 1.0,
            fits: 0,
            tracker: None,
            owed_rate: None,
        }
    }

    fn has_one_output(&self) -> bool {
        self.residuals == 0 && self.merit.sides.len() == 0
    }

    pub fn models_noise(&self) -> bool {
        self.tuner.prior.noise > 0.0
    }

    /// The number of coefficients of a quadratic.
    fn full(&self) -> usize {
        (self.hessian.rows() + 1) * (self.hessian.rows() + 2) / 2
    }

    /// How many points a fit takes: twice what a quadratic needs, or more to average noise, as far as time allows.
    pub fn window(&self) -> usize {
        let n = self.hessian.rows();
        let wanted =
            (WINDOW_PER_VARIABLE * n).max(2 * self.full()).max(if self.models_noise() { NOISY_WINDOW } else { 0 });
        wanted
            .min((LARGE_WINDOW_PER_VARIABLE * n).clamp(MOST_WINDOW, LARGEST_WINDOW))
            .min((RESIDUAL_MEMORY / KEPT_WINDOWS / self.residuals.max(1)).max(2 * n + 1))
    }

    /// The share of the last Hessian that the prior keeps. It must stand in for the points that no longer fit the window.
    fn memory(&self, history: &History) -> f64 {
        let unheld = if history.len() > self.window() {
            1.0 - FORGETTING * self.window() as f64 / self.full() as f64
        } else {
            0.0
        };
        unheld.max(HESSIAN_MEMORY * smallness(self.hessian.rows()))
    }

    /// `None` if no point near the centre is usable, or the arithmetic breaks down.
    pub fn fit(&self, history: &History) -> Option<FittedModel> {
        self.fit_to(history, self.window())
    }

    /// The model for the next step: the last fit with the new points added, for as long as that serves.
    pub fn next(&mut self, history: &History) -> Option<FittedModel> {
        if let Some(model) = self.tracker.as_mut().and_then(|tracker| tracker.update(history, &self.metric)) {
            return Some(model);
        }
        self.drop_tracker();
        let (model, remains) = self.fit_anew(history, self.window())?;
        let (n, count) = (self.hessian.rows(), model.sample.members.len());
        let room = ((count * count) as f64 / (POINTS_FOR_TRACKING * POINTS_FOR_TRACKING))
            .min(TRACKED_SHARE * count as f64) as usize;
        let may_track = room > 0 && count >= n && model.sample.failures.is_empty();
        self.tracker = remains
            .filter(|remains| may_track && remains.fit.covariance.prior.noise == 0.0)
            .map(|remains| Tracker::new(remains, &model, history, &self.metric, room));
        Some(model)
    }

    pub fn drop_tracker(&mut self) {
        self.tracker = None;
        self.follow_curvature();
    }

    pub fn fit_to(&self, history: &History, window: usize) -> Option<FittedModel> {
        Some(self.fit_anew(history, window)?.0)
    }

    fn fit_anew(&self, history: &History, window: usize) -> Option<(FittedModel, Option<Remains>)> {
        let sample = Sample::gather(self.cpu, history, &self.metric, window, self.models_noise())?;
        let keep = self.memory(history) * (self.hessian_unit / sample.unit);
        let (n, is_plausible) =
            (self.hessian.rows(), keep * self.hessian.largest() < PLAUSIBLE_HESSIAN && self.has_one_output());
        let expected =
            Matrix::from_fn(self.cpu, n, n, |i, j| if is_plausible { keep * self.hessian[(i, j)] } else { 0.0 });
        let changes = (self.residuals > 0).then(|| Changes::new(history, &sample.members));
        let values = changes
            .as_ref()
            .map_or(sample.values.clone(), |changes| scaled(2.0 / sample.unit, &changes.along(&changes.centre)));
        let sketch = |s: usize| {
            let of = |k: usize| history.residuals[k].sketches[s];
            let changes: Vec<f64> = sample.members.iter().map(|&k| of(k) - of(history.centre)).collect();
            scaled(1.0 / largest(&changes).max(f64::MIN_POSITIVE), &changes)
        };
        let mut sketches: Vec<Vec<f64>> = (0..SKETCHES.min(self.residuals)).map(sketch).collect();
        let at_centre = &history.constraints[history.centre];
        let rises = |k: usize| {
            sample.members.iter().map(|&member| history.constraints[member][k] - at_centre[k]).collect::<Vec<_>>()
        };
        let constraints: Vec<Vec<f64>> = (0..at_centre.len()).map(rises).collect();
        if !constraints.is_empty() {
            sketches.extend(sketches_of(&values, &constraints));
        }
        let evidence = Evidence::new(&self.pool, &sample, &values, &sketches, self.metric.to_axes(self.cpu), expected);

        let mut tuner = self.tuner;
        let best = tuner.fit(&evidence, self.fits)?;
        let mut posterior = evidence.posterior(&best);
        let quadratics =
            at_centre.iter().zip(&constraints).map(|(&value, changes)| evidence.quadratic(&best, value, changes));
        let constraints = Some(quadratics.collect::<Vec<_>>()).filter(|all| !all.is_empty()).map(|quadratics| {
            let (mut merit, radius) = (self.merit.clone(), self.metric.radius);
            merit.renew_sizes(
                at_centre,
                &quadratics.iter().map(|q| norm(&q.gradient) + 0.5 * q.hessian.largest()).collect::<Vec<_>>(),
                radius,
            );
            ConstraintModels { quadratics, merit, radius, step: None }
        });
        let (mut squares, mut remains) = (None, None);
        if let Some(changes) = changes {
            let smoother = evidence.into_smoother(best);
            let jacobian = changes.combined(&smoother.for_slopes(&vec![0.0; n]));
            let gram = gram(&jacobian, 2.0 / sample.unit);
            posterior.hessian = Matrix::from_fn(self.cpu, n, n, |i, j| gram[(i, j)] + posterior.hessian[(i, j)]);
            posterior.true_rises = moved(&moved(&posterior.true_rises, 1.0, &sample.values), -1.0, &values);
            squares = Some(SumOfSquares { changes, smoother, jacobian });
        } else if constraints.is_none() {
            remains = Some(evidence.into_remains(best));
        }
        posterior
            .is_finite()
            .then_some((FittedModel { sample, posterior, tuner, squares, constraints, is_fresh: true }, remains))
    }

    /// Keeps the prior and the Hessian, and moves the metric towards that. The model is worth this many `steps`.
    pub fn remember(&mut self, model: &FittedModel, steps: usize) {
        (self.tuner, self.fits) = (model.tuner, self.fits + 1);
        model.constraints.iter().for_each(|models| self.merit = models.merit.clone());
        (self.hessian, self.hessian_unit) = (model.curvature(), model.sample.unit);
        let n = self.hessian.rows();
        let is_settled = model.sample.members.len() > n || !model.is_fresh;
        *self.owed_rate.get_or_insert(0.0) +=
            if is_settled { METRIC_RATE * (steps.min(n) as f64 / n as f64).sqrt() } else { 0.0 };
        if self.tracker.is_none() {
            self.follow_curvature();
        }
    }

    fn follow_curvature(&mut self) {
        let Some((rate, (values, axes))) = self.owed_rate.take().and_then(|rate| Some((rate, self.hessian.eigen()?)))
        else {
            return;
        };
        let (n, largest) = (values.len(), largest(&values));
        let rate = if largest.is_normal() { rate.min(MOST_METRIC_RATE) } else { 0.0 };
        let sizes: Vec<f64> =
            values.iter().map(|h| h.abs() + FLATTEST_CURVATURE * largest + f64::MIN_POSITIVE).collect();
        // A large problem's metric mostly follows the diagonal, which is the part that the points fix best.
        let turned = self.metric.turned(&axes);
        let mut moved = turned.stretched(&stretches(&sizes, rate * smallness(n).max(LEAST_TURNING)));
        if smallness(n) < 1.0 {
            moved = moved
                .rescaled(self.cpu, &stretches(&turned.curvatures_of_variables(&sizes), rate * (1.0 - smallness(n))));
        }
        if moved.distortion() <= self.metric.distortion().max(1.0) {
            self.metric = moved;
        }
        // Near a minimum, negative curvature is an error of the fit.
        let convex: Vec<f64> = values.iter().map(|h| h.max(0.0)).collect();
        self.hessian = turned.to_local.times(&self.metric.from_local).weighted_gram(&convex);
    }

    pub fn resize(&mut self, factor: f64) {
        let radius = (self.metric.radius * factor).clamp(f64::MIN_POSITIVE, 1e300);
        let square = ((radius / self.metric.radius) * (radius / self.metric.radius)).min(1e100);
        self.metric.radius = radius;
        self.hessian.scale(square);
        if self.tuner.prior.noise > 0.0 {
            self.tuner.prior.noise = (self.tuner.prior.noise / (square * square)).clamp(LEAST_NOISE, MOST_NOISE);
        }
    }

    /// From now on the likelihood also tunes the size of the noise.
    pub fn expect_noise(&mut self) {
        self.drop_tracker();
        self.tuner.prior =
            Prior { noise: FIRST_NOISE, roughness: self.tuner.prior.roughness.max(LEAST_NOISY_ROUGHNESS) };
    }

    /// The derivatives to report. The last steps are too short to show curvature, above all across an active bound, so the
    /// Hessian comes from a new fit on the scale of the points that can fix one.
    pub fn derivatives(&self, history: &History) -> Option<Derivatives> {
        let present = self.present_derivatives(history)?;
        if self.models_noise() || !self.has_one_output() || self.window() < self.full().min(history.len()) {
            return Some(present);
        }
        let distance =
            |k: usize| norm(&history.point(k).iter().zip(&present.centre).map(|(x, c)| x - c).collect::<Vec<_>>());
        let distances: Vec<f64> = (0..history.len()).map(distance).collect();
        let radius = REPORTING_RADIUS * distances[ranked(&distances)[(2 * self.full()).min(history.len() - 1)]];
        let mut wide =
            Self::new(Metric::of_lengths(self.cpu, &vec![radius; self.hessian.rows()]), 0, self.merit.clone());
        for _ in 0..SETTLING_FITS {
            let Some(model) = wide.fit(history).filter(|model| model.prior() != wide.tuner.prior) else { break };
            wide.tuner.prior = model.prior();
        }
        let hessian = wide.present_derivatives(history).map_or(present.hessian, |wide| wide.hessian);
        Some(Derivatives { hessian, ..present })
    }

    /// With respect to the task's variables, and without the transform.
    fn present_derivatives(&self, history: &History) -> Option<Derivatives> {
        let (FittedModel { sample, posterior, .. }, Metric { radius, to_local, .. }) =
            (self.fit(history)?, &self.metric);
        let (g, n, depth) = (&posterior.gradient, self.hessian.rows(), posterior.transform.depth);
        let hessian = Matrix::from_fn(self.cpu, n, n, |i, j| posterior.hessian[(i, j)] + g[i] * g[j] / depth);
        let (hessian, slope) = (hessian.congruent(to_local), sample.unit / radius);
        (sample.members.len() >= n).then(|| Derivatives {
            centre: history.centre_point().to_vec(),
            gradient: to_local.apply_transposed(g).iter().map(|g| g * slope).collect(),
            hessian: (0..n * n).map(|entry| hessian[(entry / n, entry % n)] * slope / radius).collect(),
        })
    }
}

/// The objective, and sums of the constraints that stand for all of them when the prior is tuned.
fn sketches_of(objective: &[f64], constraints: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut sketches = vec![vec![0.0; objective.len()]; SKETCHES.min(1 + constraints.len())];
    let sums = sketches.len() - 1;
    sketches[sums] = scaled(1.0 / largest(objective).max(f64::MIN_POSITIVE), objective);
    for (k, changes) in constraints.iter().enumerate() {
        sketches[k % sums] = moved(&sketches[k % sums], 1.0 / largest(changes).max(f64::MIN_POSITIVE), changes);
    }
    sketches
}

/// Factors with a product of 1 that make these curvatures a little more alike.
fn stretches(curvatures: &[f64], rate: f64) -> Vec<f64> {
    let logs: Vec<f64> = curvatures.iter().map(|&h| rate * libm::log(h)).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    logs.iter().map(|log| libm::exp(log - mean)).collect()
}
