//! What is carried from one fit to the next: the prior, the last Hessian and the metric.

use super::evidence::{Evidence, Prior};
use super::history::History;
use super::metric::Metric;
use super::posterior::Posterior;
use super::sample::Sample;
use super::smallness;
use crate::dense::{Cpu, Matrix, norm};
use crate::strategy::Derivatives;

/// In one variable, the power of the curvature by which a step would stretch the metric.
const METRIC_RATE: f64 = 0.125;

/// A model of the objective round the centre.
pub(super) struct FittedModel {
    pub sample: Sample,
    pub posterior: Posterior,
    prior: Prior,
}

pub(super) struct ModelFitter {
    cpu: Cpu,
    pub metric: Metric,
    prior: Prior,
    /// The last Hessian in local coordinates, and its unit.
    hessian: Matrix,
    hessian_unit: f64,
    pub fits: u64,
}

impl ModelFitter {
    pub fn new(cpu: Cpu, n: usize, radius: f64) -> Self {
        let (metric, prior) = (Metric::new(cpu, n, radius), Prior { roughness: 0.003, noise: 0.0 });
        Self {
            cpu,
            metric,
            prior,
            hessian: Matrix::blank(cpu, n, n),
            hessian_unit: 1.0,
            fits: 0,
        }
    }

    /// The number of coefficients of a quadratic.
    fn full(&self) -> usize {
        (self.hessian.rows() + 1) * (self.hessian.rows() + 2) / 2
    }

    /// How many points a fit takes: twice what a quadratic needs, or more to average noise, as far as time allows.
    pub fn window(&self) -> usize {
        let n = self.hessian.rows();
        let wanted = (8 * n).max(2 * self.full()).max(if self.prior.noise > 0.0 { 150 } else { 0 });
        wanted.min((6 * n).max(360))
    }

    /// The share of the last Hessian that the prior keeps. It must stand in for the points that no longer fit the window.
    fn memory(&self, history: &History) -> f64 {
        let unheld = if history.len() > self.window() { 1.0 - self.window() as f64 / self.full() as f64 } else { 0.0 };
        unheld.max(0.2 * smallness(self.hessian.rows()))
    }

    /// The prior and its neighbours. With noise, its two parts take turns.
    fn priors(&self) -> [Prior; 3] {
        let Prior { roughness, noise } = self.prior;
        if noise > 0.0 && self.fits % 2 == 1 {
            [1.0, 4.0, 0.25].map(|factor| Prior { roughness, noise: limited_noise(factor * noise) })
        } else {
            [1.0, 2.0, 0.5].map(|factor| Prior { roughness: (factor * roughness).clamp(1e-8, 0.05), noise })
        }
    }

    /// `None` if no point near the centre is usable, or the arithmetic breaks down.
    pub fn fit(&self, history: &History) -> Option<FittedModel> {
        let sample = Sample::gather(self.cpu, history, &self.metric, self.window())?;
        let keep = self.memory(history) * (self.hessian_unit / sample.unit);
        let (n, is_plausible) = (self.hessian.rows(), keep * self.hessian.largest() < 1e8);
        let expected =
            Matrix::from_fn(self.cpu, n, n, |i, j| if is_plausible { keep * self.hessian[(i, j)] } else { 0.0 });
        let evidence = Evidence::new(&sample, self.metric.to_axes(self.cpu), expected);

        let [present, neighbours @ ..] = self.priors();
        let fit = evidence.fit(present, None);
        let transform = fit.as_ref().map(|fit| fit.transform);
        let to_beat = fit.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood + 1e-3);
        let others =
            neighbours.into_iter().filter(|&prior| prior != present).filter_map(|prior| evidence.fit(prior, transform));
        let best = { others }.find(|fit| fit.log_likelihood > to_beat).or(fit);
        let prior = best.as_ref().map_or(present, |fit| fit.prior);
        // Points that nearly coincide make the covariance singular, and a little noise mends that.
        let best = best.or_else(|| evidence.fit(Prior { roughness: 0.1, noise: present.noise.max(1e-6) }, None))?;
        let posterior = evidence.posterior(&best);
        posterior.is_finite().then_some(FittedModel { sample, posterior, prior })
    }

    /// Keeps the prior and the Hessian, and moves the metric towards that. The model is worth this many `steps`.
    pub fn remember(&mut self, local: &FittedModel, steps: usize) {
        (self.prior, self.fits) = (local.prior, self.fits + 1);
        let Some((values, axes)) = local.posterior.hessian.eigen() else { return };
        let (n, largest) = (values.len(), values.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        let is_settled = local.sample.members.len() > n && largest.is_normal();
        let rate = if is_settled { METRIC_RATE * (steps.min(n) as f64 / n as f64).sqrt() } else { 0.0 };
        let sizes: Vec<f64> = values.iter().map(|h| h.abs() + 0.01 * largest + f64::MIN_POSITIVE).collect();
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
        self.hessian_unit = local.sample.unit;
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
        self.prior.noise = 0.01;
    }

    /// The derivatives to report. The last steps are too short to show curvature, above all across an active bound, so the
    /// Hessian comes from a new fit on the scale of the points that can fix one.
    pub fn derivatives(&self, history: &History) -> Option<Derivatives> {
        let present = self.present_derivatives(history)?;
        if self.prior.noise > 0.0 || self.window() < self.full().min(history.len()) {
            return Some(present);
        }
        let distance =
            |k: usize| norm(&history.point(k).iter().zip(&present.centre).map(|(x, c)| x - c).collect::<Vec<_>>());
        let mut distances: Vec<f64> = (0..history.len()).map(distance).collect();
        distances.sort_by(f64::total_cmp);
        let mut wide = Self::new(
            self.cpu,
            self.hessian.rows(),
            (0.01 * distances[(2 * self.full()).min(history.len() - 1)]).max(f64::MIN_POSITIVE),
        );
        for _ in 0..25 {
            let Some(local) = wide.fit(history).filter(|local| local.prior != wide.prior) else { break };
            wide.prior = local.prior;
        }
        let hessian = wide.present_derivatives(history).map_or(present.hessian, |wide| wide.hessian);
        Some(Derivatives { hessian, ..present })
    }

    /// With respect to the task's variables, and without the transform.
    fn present_derivatives(&self, history: &History) -> Option<Derivatives> {
        let (FittedModel { sample, posterior, .. }, Metric { radius, to_local, .. }) = (self.fit(history)?, &self.metric);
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

/// Factors with a product of 1 that make these curvatures a little more alike.
fn stretches(curvatures: &[f64], rate: f64) -> Vec<f64> {
    let logs: Vec<f64> = curvatures.iter().map(|&h| rate * libm::log(h)).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    logs.iter().map(|log| libm::exp(log - mean)).collect()
}

fn limited_noise(variance: f64) -> f64 {
    variance.clamp(1e-12, 1e6)
}
