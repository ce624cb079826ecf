//! What is carried from one fit to the next: the prior, the last Hessian and the metric.

use super::evidence::{Evidence, Prior};
use super::history::History;
use super::metric::Metric;
use super::posterior::Posterior;
use super::sample::Sample;
use crate::linalg::{Cpu, Matrix};
use crate::strategy::Derivatives;

/// A model of the objective round the centre.
pub(super) struct Local<C: Cpu> {
    pub sample: Sample<C>,
    pub posterior: Posterior<C>,
    prior: Prior,
}

pub(super) struct Learner<C: Cpu> {
    cpu: C,
    pub metric: Metric<C>,
    prior: Prior,
    /// The last Hessian, which is diagonal in local coordinates, and its unit.
    curvatures: Vec<f64>,
    curvature_unit: f64,
    pub fits: u64,
}

impl<C: Cpu> Learner<C> {
    pub fn new(cpu: C, n: usize, radius: f64) -> Self {
        let (metric, prior) = (Metric::new(cpu, n, radius), Prior { roughness: knob!(CUBIC, 0.003), noise: 0.0 });
        Self { cpu, metric, prior, curvatures: vec![0.0; n], curvature_unit: 1.0, fits: 0 }
    }

    /// The number of coefficients of a quadratic.
    fn full(&self) -> usize {
        (self.curvatures.len() + 1) * (self.curvatures.len() + 2) / 2
    }

    /// How many points a fit takes: twice what a quadratic needs, or more to average noise, as far as time allows.
    pub fn window(&self) -> usize {
        let n = self.curvatures.len();
        let wanted = (knob!(CAPN, 8) as usize * n).max((knob!(CAPQ, 2) * self.full() as f64) as usize);
        let wanted = if self.prior.noise > 0.0 { wanted.max(knob!(NWIN, 150) as usize) } else { wanted };
        wanted.min((knob!(CAPL, 6) as usize * n).max(knob!(CAPMAX, 360) as usize))
    }

    /// The share of the last Hessian that the prior keeps. It matters more, the less the window can hold of a Hessian.
    fn memory(&self, history: &History) -> f64 {
        let unheld = if history.len() > self.window() { 1.0 - knob!(HELD, 1) * self.window() as f64 / self.full() as f64 } else { 0.0 };
        unheld.max(knob!(KEEP, 0.2))
    }

    /// The prior and its neighbours. With noise, its two parts take turns.
    fn priors(&self) -> [Prior; 3] {
        let Prior { roughness, noise } = self.prior;
        if noise > 0.0 && self.fits % 2 == 1 {
            [1.0, knob!(NSTEP, 4), 1.0 / knob!(NSTEP, 4)].map(|factor| Prior { roughness, noise: limited_noise(factor * noise) })
        } else {
            [1.0, knob!(STEP, 2), 1.0 / knob!(STEP, 2)].map(|factor| Prior { roughness: (factor * roughness).clamp(1e-8, knob!(CMAX, 0.05)), noise })
        }
    }

    /// `None` if no point near the centre is usable, or the arithmetic breaks down.
    pub fn fit(&self, history: &History) -> Option<Local<C>> {
        let sample = Sample::gather(self.cpu, history, &self.metric, self.window())?;
        let keep = self.memory(history) * (self.curvature_unit / sample.unit);
        let curvatures = self.curvatures.iter().map(|h| keep * h).map(|h| if h < 1e8 { h } else { 0.0 }).collect();
        let evidence = Evidence::new(self.cpu, &sample, self.metric.to_axes(self.cpu), curvatures);

        let [present, neighbours @ ..] = self.priors();
        let fit = evidence.fit(present);
        let to_beat = fit.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood + 1e-3);
        let others = neighbours.into_iter().filter(|&prior| prior != present).filter_map(|prior| evidence.fit(prior));
        let best = { others }.find(|fit| fit.log_likelihood > to_beat).or(fit);
        let prior = best.as_ref().map_or(present, |fit| fit.prior);
        // Points that nearly coincide make the covariance singular, and a little noise mends that.
        let best = best.or_else(|| evidence.fit(Prior { roughness: 0.1, noise: present.noise.max(1e-6) }))?;
        let posterior = evidence.posterior(&best);
        posterior.is_finite().then_some(Local { sample, posterior, prior })
    }

    /// Keeps the prior and the Hessian, and moves the metric towards that. The model is worth this many `steps`.
    pub fn remember(&mut self, local: &Local<C>, steps: usize) {
        (self.prior, self.fits) = (local.prior, self.fits + 1);
        let Some((values, axes)) = local.posterior.hessian.eigen() else { return };
        let (n, largest) = (values.len(), values.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        let is_settled = local.sample.members.len() > n && largest.is_normal();
        let rate = if is_settled { knob!(RATE, 0.125) * libm::pow(steps.min(n) as f64, knob!(RATEW, 0.5)) / libm::pow(n as f64, knob!(RATEN, 0.5)) } else { 0.0 };
        let logs: Vec<f64> = values.iter().map(|h| rate * libm::log(h.abs() + knob!(FLOOR, 0.01) * largest + f64::MIN_POSITIVE)).collect();
        let mean = logs.iter().sum::<f64>() / n as f64;
        let mut factors: Vec<f64> = logs.iter().map(|log| libm::exp(log - mean)).collect();
        let mut metric = self.metric.turned(self.cpu, &axes, &factors);
        if metric.distortion() > self.metric.distortion().max(1.0) {
            factors.fill(1.0);
            metric = self.metric.turned(self.cpu, &axes, &factors);
        }
        // Near a minimum, negative curvature is an error of the fit.
        self.curvatures = values.iter().zip(&factors).map(|(h, factor)| h.max(0.0) / (factor * factor)).collect();
        (self.metric, self.curvature_unit) = (metric, local.sample.unit);
    }

    pub fn resize(&mut self, factor: f64) {
        let radius = (self.metric.radius * factor).clamp(f64::MIN_POSITIVE, 1e300);
        let square = (radius / self.metric.radius) * (radius / self.metric.radius);
        self.metric.radius = radius;
        self.curvatures.iter_mut().for_each(|h| *h *= square);
        if self.prior.noise > 0.0 {
            self.prior.noise = limited_noise(self.prior.noise / (square * square));
        }
    }

    /// From now on the likelihood also tunes the size of the noise.
    pub fn expect_noise(&mut self) {
        self.prior.noise = knob!(NOISE0, 0.01);
    }

    /// The model's derivatives with respect to the task's variables, without the transform.
    pub fn derivatives(&self, history: &History) -> Option<Derivatives> {
        let (Local { sample, posterior, .. }, Metric { radius, to_local, .. }) = (self.fit(history)?, &self.metric);
        let (g, n) = (&posterior.gradient, self.curvatures.len());
        let hessian = Matrix::from_fn(self.cpu, n, n, |i, j| posterior.hessian[(i, j)] + g[i] * g[j] / posterior.transform.depth);
        let (hessian, slope) = (hessian.congruent(to_local), sample.unit / radius);
        (sample.members.len() >= n).then(|| Derivatives {
            centre: history.centre_point().to_vec(),
            gradient: to_local.apply_transposed(g).iter().map(|g| g * slope).collect(),
            hessian: (0..n * n).map(|entry| hessian[(entry / n, entry % n)] * slope / radius).collect(),
        })
    }
}

fn limited_noise(variance: f64) -> f64 {
    variance.clamp(1e-12, 1e6)
}
