//! What is carried from one fit to the next: the prior, the last Hessian and the metric.

use super::constrained::ConstraintModels;
use super::evidence::{Evidence, Prior};
use super::history::History;
use super::merit::Merit;
use super::metric::Metric;
use super::model::{FittedModel, SumOfSquares, gram};
use super::residuals::Changes;
use super::sample::Sample;
use super::smallness;
use crate::dense::{Cpu, Matrix, MatrixPool, largest, moved, norm, ranked, scaled};
use crate::methods::tuning::*;
use crate::strategy::Derivatives;

pub(super) struct ModelFitter {
    cpu: Cpu,
    pub metric: Metric,
    residuals: usize,
    pub merit: Merit,
    pool: MatrixPool,
    prior: Prior,
    /// The last Hessian in local coordinates, and its unit.
    hessian: Matrix,
    hessian_unit: f64,
    pub fits: u64,
}

impl ModelFitter {
    pub fn new(metric: Metric, residuals: usize, merit: Merit) -> Self {
        let (cpu, n) = (metric.to_local.cpu, metric.to_local.rows());
        let prior = Prior { roughness: FIRST_ROUGHNESS, noise: 0.0 };
        Self {
            cpu,
            metric,
            residuals,
            merit,
            pool: MatrixPool::default(),
            prior,
            hessian: Matrix::blank(cpu, n, n),
            hessian_unit: 1.0,
            fits: 0,
        }
    }

    fn has_one_output(&self) -> bool {
        self.residuals == 0 && self.merit.sides.len() == 0
    }

    pub fn models_noise(&self) -> bool {
        self.prior.noise > 0.0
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
            .min((LARGE_WINDOW_PER_VARIABLE * n).max(MOST_WINDOW))
            .min((RESIDUAL_MEMORY / KEPT_WINDOWS / self.residuals.max(1)).max(2 * n + 1))
    }

    /// The share of the last Hessian that the prior keeps. It must stand in for the points that no longer fit the window.
    fn memory(&self, history: &History) -> f64 {
        let unheld = if history.len() > self.window() { 1.0 - self.window() as f64 / self.full() as f64 } else { 0.0 };
        unheld.max(HESSIAN_MEMORY * smallness(self.hessian.rows()))
    }

    /// The prior and its neighbours. With noise, its two parts take turns.
    fn priors(&self) -> [Prior; 3] {
        let Prior { roughness, noise } = self.prior;
        if noise > 0.0 && self.fits % 2 == 1 {
            [1.0, NOISE_STEP, 1.0 / NOISE_STEP].map(|factor| Prior { roughness, noise: limited_noise(factor * noise) })
        } else {
            let least = if noise > 0.0 { LEAST_NOISY_ROUGHNESS } else { LEAST_ROUGHNESS };
            [1.0, ROUGHNESS_STEP, 1.0 / ROUGHNESS_STEP]
                .map(|factor| Prior { roughness: (factor * roughness).clamp(least, MOST_ROUGHNESS), noise })
        }
    }

    /// `None` if no point near the centre is usable, or the arithmetic breaks down.
    pub fn fit(&self, history: &History) -> Option<FittedModel> {
        self.fit_to(history, self.window())
    }

    pub fn fit_to(&self, history: &History, window: usize) -> Option<FittedModel> {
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

        let [present, neighbours @ ..] = self.priors();
        let fit = evidence.fit(present, None);
        let transform = fit.as_ref().map(|fit| fit.transform);
        let to_beat = fit.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood + RETUNING_MARGIN);
        // One more point changes the likelihood of many little.
        let retunes = fit.is_none() || self.fits % (1 + 2 * (sample.members.len() / POINTS_PER_RETUNING)) as u64 == 0;
        let others = neighbours
            .into_iter()
            .filter(|&prior| prior != present && retunes)
            .filter_map(|prior| evidence.fit(prior, transform));
        let best = { others }.find(|fit| fit.log_likelihood > to_beat).or(fit);
        let prior = best.as_ref().map_or(present, |fit| fit.prior);
        // Points that nearly coincide make the covariance singular, and a little noise mends that.
        let best = best.or_else(|| {
            evidence.fit(Prior { roughness: 2.0 * MOST_ROUGHNESS, noise: present.noise.max(MENDING_NOISE) }, None)
        })?;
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
        let squares = changes.map(|changes| {
            let smoother = evidence.into_smoother(best);
            let jacobian = changes.combined(&smoother.for_slopes(&vec![0.0; n]));
            let gram = gram(&jacobian, 2.0 / sample.unit);
            posterior.hessian = Matrix::from_fn(self.cpu, n, n, |i, j| gram[(i, j)] + posterior.hessian[(i, j)]);
            posterior.true_rises = moved(&moved(&posterior.true_rises, 1.0, &sample.values), -1.0, &values);
            SumOfSquares { changes, smoother, jacobian }
        });
        posterior.is_finite().then_some(FittedModel { sample, posterior, prior, squares, constraints })
    }

    /// Keeps the prior and the Hessian, and moves the metric towards that. The model is worth this many `steps`.
    pub fn remember(&mut self, model: &FittedModel, steps: usize) {
        (self.prior, self.fits) = (model.prior, self.fits + 1);
        self.merit = model.constraints.as_ref().map_or(&self.merit, |models| &models.merit).clone();
        let Some((values, axes)) = model.curvature().eigen() else { return };
        let (n, largest) = (values.len(), values.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        let is_settled = model.sample.members.len() > n && largest.is_normal();
        let rate = if is_settled {
            (if model.constraints.is_some() { crate::t("CRATE", METRIC_RATE) } else { METRIC_RATE })
                * (steps.min(n) as f64 / n as f64).sqrt()
        } else {
            0.0
        };
        let sizes: Vec<f64> =
            values.iter().map(|h| h.abs() + FLATTEST_CURVATURE * largest + f64::MIN_POSITIVE).collect();
        // A large problem's metric mostly follows the diagonal, which is the part that the points fix best.
        let turned = self.metric.turned(self.cpu, &axes, &vec![1.0; n]);
        let of_variables = stretches(&turned.curvatures_of_variables(&sizes), rate * (1.0 - smallness(n)));
        let moved = self
            .metric
            .turned(self.cpu, &axes, &stretches(&sizes, rate * smallness(n)))
            .rescaled(self.cpu, &of_variables);
        if moved.distortion() <= self.metric.distortion().max(1.0) {
            self.metric = moved;
        }
        // Near a minimum, negative curvature is an error of the fit.
        let convex = Matrix::diagonal(self.cpu, &values.iter().map(|h| h.max(0.0)).collect::<Vec<_>>());
        self.hessian = convex.congruent(&turned.to_local.times(&self.metric.from_local));
        self.hessian_unit = model.sample.unit;
    }

    pub fn resize(&mut self, factor: f64) {
        let radius = (self.metric.radius * factor).clamp(f64::MIN_POSITIVE, 1e300);
        let square = ((radius / self.metric.radius) * (radius / self.metric.radius)).min(1e100);
        self.metric.radius = radius;
        self.hessian.scale(square);
        if self.prior.noise > 0.0 {
            self.prior.noise = limited_noise(self.prior.noise / (square * square));
        }
    }

    /// From now on the likelihood also tunes the size of the noise.
    pub fn expect_noise(&mut self) {
        self.prior = Prior { noise: FIRST_NOISE, roughness: self.prior.roughness.max(LEAST_NOISY_ROUGHNESS) };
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
            let Some(model) = wide.fit(history).filter(|model| model.prior != wide.prior) else { break };
            wide.prior = model.prior;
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

fn limited_noise(variance: f64) -> f64 {
    variance.clamp(LEAST_NOISE, MOST_NOISE)
}
