//! The iterations.

use super::history::History;
use super::metric::Metric;
use super::opening::Opening;
use super::posterior::{Evidence, Posterior, Prior};
use super::region::{Region, Step};
use super::sample::Sample;
use crate::ending::Ending;
use crate::linalg::{Cpu, Matrix, dot, norm};
use crate::search;
use crate::strategy::{Derivatives, Strategy, Task};

#[derive(Clone, Copy)]
enum Role {
    Opening,
    /// A step to the model's least point within `reach` radii, from where the true value is thought to be `from`.
    Descent { reach: f64, length: f64, from: f64, predicted: f64, was_poor: bool, is_detour: bool, noise: f64 },
    Geometry,
    NoiseProbe { from: f64, smooth_limit: f64 },
}

struct Local<C: Cpu> {
    sample: Sample<C>,
    posterior: Posterior<C>,
}

pub(super) struct Machine<C: Cpu> {
    cpu: C,
    task: Task,
    history: History,
    opening: Opening,
    metric: Metric<C>,
    prior: Prior,
    /// The last Hessian in local coordinates, and its unit.
    curvatures: Vec<f64>,
    curvature_unit: f64,
    round: Vec<(Vec<f64>, Role)>,
    fits: u64,
    last_step_failed: bool,
    geometry_run: usize,
    failed_free_steps: usize,
    failures_in_a_row: usize,
    detours_left: usize,
    has_news: bool,
    is_noisy: bool,
    noise: Option<f64>,
    probe_below: f64,
    poor_steps: usize,
    is_finishing: bool,
}

impl<C: Cpu> Machine<C> {
    pub fn new(cpu: C, task: Task) -> Self {
        let n = task.start.len();
        Self {
            cpu,
            history: History::new(n),
            opening: Opening::new(n, n as f64 >= knob!(TWOSIDED, 200)),
            metric: Metric::new(cpu, n, task.initial_radius),
            prior: Prior { warp: 1.0, roughness: knob!(CUBIC, 0.01), noise: if task.is_noisy { knob!(NOISE0, 1e-6) } else { 0.0 } },
            curvatures: vec![0.0; n],
            curvature_unit: 1.0,
            round: Vec::new(),
            fits: 0,
            last_step_failed: false,
            geometry_run: 0,
            failed_free_steps: 0,
            failures_in_a_row: 0,
            detours_left: 0,
            has_news: false,
            is_noisy: task.is_noisy,
            noise: None,
            probe_below: f64::INFINITY,
            poor_steps: 0,
            is_finishing: false,
            task,
        }
    }

    fn n(&self) -> usize {
        self.task.start.len()
    }

    fn window(&self) -> usize {
        let n = self.n() as f64;
        let full = (n + 1.0) * (n + 2.0) / 2.0;
        let size = (knob!(CAPN, 4) * n).max(knob!(CAPQ, 1.5) * full).min(knob!(CAPMAX, 300).max(knob!(CAPL, 6) * n));
        (if self.noise.is_some() { (size * knob!(NOISEWIN, 2)).max(60.0).min(size.max(200.0)) } else { size }) as usize
    }

    /// The share of the last Hessian that the prior keeps.
    fn memory(&self) -> f64 {
        if self.n() as f64 >= knob!(LARGE, 200) { knob!(KEEPL, 1.0) } else { knob!(KEEP, 0.3) }
    }

    fn fit(&mut self) -> Option<Local<C>> {
        let sample = Sample::gather(self.cpu, &self.history, &self.metric, self.window())?;
        let keep = self.memory() * (self.curvature_unit / sample.unit);
        let curvatures = self.curvatures.iter().map(|h| keep * h).map(|h| if h.abs() < 1e8 { h } else { 0.0 }).collect();
        let evidence = Evidence::new(self.cpu, &sample, curvatures);
        self.fits += 1;
        let Prior { roughness, noise, warp } = self.prior;
        let f = knob!(STEP, 2);
        let neighbours = if self.is_noisy && self.fits % 2 == 0 {
            [knob!(NSTEP, 4), 1.0 / knob!(NSTEP, 4)].map(|f| Prior { warp, roughness, noise: (noise * f).clamp(1e-12, 1e6) })
        } else if knob!(SMAX, 1) > 1.0 && self.fits % 2 == 1 {
            [3.0, 1.0 / 3.0].map(|f| Prior { roughness, noise, warp: (warp * f).clamp(knob!(SMIN, 0.1), knob!(SMAX, 1)) })
        } else {
            [f, 1.0 / f].map(|f| Prior { warp, roughness: (roughness * f).clamp(knob!(CMIN, 1e-8), knob!(CMAX, 0.1)), noise })
        };
        let mut best = evidence.fit(self.prior);
        for prior in neighbours.into_iter().filter(|&prior| prior != self.prior) {
            if let Some(fit) = evidence.fit(prior)
                && best.as_ref().is_none_or(|best| fit.log_likelihood > best.log_likelihood + 1e-3)
            {
                best = Some(fit);
                break;
            }
        }
        let best = best.or_else(|| evidence.fit(Prior { warp, roughness: 0.1, noise: noise.max(1e-6) }).map(|mut fit| { fit.prior.noise = noise; fit }))?;
        self.prior = best.prior;
        let posterior = evidence.posterior(&best);
        (norm(&posterior.gradient) + norm(posterior.hessian.numbers())).is_finite().then_some(Local { sample, posterior })
    }

    fn resize(&mut self, factor: f64) {
        let radius = (self.metric.radius * factor).clamp(f64::MIN_POSITIVE, 1e300);
        let factor = radius / self.metric.radius;
        self.metric.radius = radius;
        self.curvatures.iter_mut().for_each(|h| *h *= factor * factor);
        self.prior.roughness = (self.prior.roughness * libm::pow(factor, knob!(FOLLOW, 0))).clamp(1e-8, knob!(CMAX, 0.1));
        if self.is_noisy {
            self.prior.noise = (self.prior.noise / libm::pow(factor, knob!(NFOLLOW, 4))).clamp(1e-12, 1e6);
        }
    }

    /// Keeps the Hessian for the next prior, and moves the metric towards it.
    fn remember(&mut self, local: &Local<C>) {
        let n = self.n();
        let Some((values, axes)) = local.posterior.hessian.eigen() else { return };
        let largest = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let is_settled = self.history.len() as f64 > knob!(SETTLE, 2) * n as f64 + 1.0 && largest > 0.0;
        let rate = 0.5 * knob!(RATE, 0.15) / libm::pow(n as f64, knob!(RATEN, 0.5)) / if n as f64 >= knob!(LARGE, 200) { knob!(SLOW, 3) } else { 1.0 };
        let rate = rate * libm::pow(self.task.workers.min(n) as f64, knob!(RATEW, 0.5));
        let floor = knob!(FLOOR, 0.01) * largest + knob!(GFLOOR, 0) * norm(&local.posterior.gradient);
        let logs: Vec<f64> = values.iter().map(|value| if is_settled { rate * libm::log(value.abs() + floor) } else { 0.0 }).collect();
        let mean = logs.iter().sum::<f64>() / n as f64;
        let mut factors: Vec<f64> = logs.iter().map(|log| libm::exp(log - mean)).collect();
        let old = Metric { radius: self.metric.radius, to_local: self.metric.to_local.transposed().transposed(), from_local: self.metric.from_local.transposed().transposed() };
        self.metric.turn_and_stretch(self.cpu, &axes, &factors);
        let widest = |m: &Metric<C>| m.from_local.largest() * m.to_local.largest();
        if (self.metric.skewness() > knob!(SKEW, 1e5) && self.metric.skewness() > old.skewness()) || (widest(&self.metric) > 1e12 && widest(&self.metric) > widest(&old)) {
            factors.fill(1.0);
            self.metric = old;
            self.metric.turn_and_stretch(self.cpu, &axes, &factors);
        }
        self.curvatures = values.iter().zip(&factors).map(|(h, factor)| (if *h < 0.0 { knob!(NEG, 1) * h } else { *h }) / (factor * factor)).collect();
        self.curvature_unit = local.sample.unit;
        if self.history.len() > 3 * self.window() {
            self.history.retain(local.sample.ranking[..2 * self.window()].to_vec());
        }
    }

    fn ending(&self) -> Option<Ending> {
        let centre = self.history.centre_point();
        let size = |x: f64| if x == 0.0 { f64::EPSILON * self.task.initial_radius } else { x.abs() };
        if self.metric.radius <= self.task.final_radius {
            Some(Ending::Converged)
        } else if (0..self.n()).all(|i| self.metric.reach(i) <= f64::EPSILON * size(centre[i])) || self.metric.radius <= f64::MIN_POSITIVE {
            Some(Ending::Resolved)
        } else {
            None
        }
    }

    fn iterate(&mut self) -> Result<(), Ending> {
        let n = self.n();
        while self.round.is_empty() {
            if self.is_finishing {
                return Err(self.ending().unwrap_or(Ending::Converged));
            }
            let ending = self.ending();
            let Some(local) = self.fit() else {
                if let Some(ending) = ending { return Err(ending); }
                self.resize(0.1);
                self.curvatures.fill(0.0);
                self.opening = Opening::new(n, false);
                self.round = self.opening.propose(&self.task, &self.history, self.metric.radius)?.into_iter().map(|x| (x, Role::Opening)).collect();
                return Ok(());
            };
            let Local { sample, posterior } = &local;
            let mut region = Region::new(self.cpu, &self.task, self.history.centre_point(), &self.metric);
            let is_detour = self.detours_left > 0 && !sample.failures.is_empty();
            if is_detour {
                region.avoid_failures(sample);
            }
            let (variances, directions) = posterior.uncertainty.eigen().unwrap_or_else(|| (vec![0.0; n], Matrix::diagonal(self.cpu, &vec![1.0; n])));
            let doubt0 = posterior.amplitude * variances[0].max(0.0).sqrt();
            let (hv, ha) = posterior.hessian.eigen().unwrap_or_else(|| (vec![0.0; n], Matrix::diagonal(self.cpu, &vec![1.0; n])));
            let mean = hv.iter().map(|h| h.abs()).sum::<f64>() / n as f64;
            let unknown = (1.0 - sample.members.len() as f64 / ((n * (n + 3) / 2) as f64)).max(0.0);
            let sigma = knob!(CVXD, 0) * doubt0 + knob!(CVXM, 0) * mean * unknown + knob!(CVXA, 0) * posterior.amplitude * (unknown * n as f64).sqrt();
            let hh = if sigma > 0.0 { Matrix::diagonal(self.cpu, &hv.iter().map(|h| 0.5 * (h + (h * h + 4.0 * sigma * sigma).sqrt())).collect::<Vec<_>>()).congruent(&ha) } else { posterior.hessian.transposed() };
            let sign = if dot(&posterior.gradient, directions.row(0)) > 0.0 { 1.0 } else { -1.0 };
            let gg: Vec<f64> = (0..n).map(|i| posterior.gradient[i] + knob!(THOM, 0) * doubt0 * sign * directions[(0, i)]).collect();
            let mut step = region.minimise(&gg, Some(&hh), 1.0);
            if knob!(KICK, 0) > 0.0 { let l = norm(&step.z); let mut t = knob!(KICK, 0) * l;
                for _ in 0..4 { let other = region.at(&(0..n).map(|i| step.z[i] - sign * t * directions[(0, i)]).collect::<Vec<_>>());
                  if posterior.change(&other.z) < knob!(KEEPGAIN, 0.7) * posterior.change(&step.z) { step = other; break; } t *= 0.6; } }
            if !(posterior.change(&step.z) < 0.0) { step = region.minimise(&posterior.gradient, Some(&hh), 1.0); }
            for _ in 0..knob!(FULL, 0) as usize {
                let (g, h) = posterior.expand(self.cpu, sample, &step.z);
                let next = region.minimise(&g, Some(&h), 1.0);
                let mut cands = vec![next.clone()];
                for t in [0.5, 0.25] { cands.push(region.at(&step.z.iter().zip(&next.z).map(|(a, b)| a + t * (b - a)).collect::<Vec<_>>())); }
                let before = posterior.full(sample, &step.z);
                match cands.into_iter().find(|c| posterior.full(sample, &c.z) < before) { Some(c) => step = c, None => break }
            }
            let change = |z: &[f64]| posterior.unwarp(if knob!(FULL, 0) > 0.0 { posterior.full(sample, z) } else { posterior.change(z) });
            if self.failures_in_a_row > 0 && self.history.contains(&step.x) {
                step = region.minimise(&posterior.gradient, Some(&posterior.hessian), 0.7 * norm(&step.z).max(1e-3));
            }
            let (length, predicted) = (norm(&step.z), change(&step.z));
            let is_new = predicted < 0.0 && !self.history.contains(&step.x);
            let from = self.history.centre_value() - posterior.centre_noise * sample.unit;
            let noise = posterior.noise * sample.unit;
            let signal = norm(&posterior.gradient) + 0.5 * (0..n).map(|i| posterior.hessian[(i, i)].abs()).sum::<f64>() / n as f64;
            let doubt = posterior.amplitude * variances[0].max(0.0).sqrt();
            let is_poor = variances[0] > knob!(POOR, 1) && doubt > knob!(DOUBT, 0) * signal && (self.geometry_run as f64) < knob!(GRUN, 1) * n as f64;
            let is_short = length < knob!(SHORT, 0.05) || !is_new;
            let descent = |step: Step, reach: f64| {
                let role = Role::Descent { reach, length: norm(&step.z), from, predicted: change(&step.z) * sample.unit, was_poor: is_poor, is_detour, noise };
                (step.x, role)
            };
            let downhill = |k: usize| -> Vec<f64> {
                let sign = if dot(&posterior.gradient, directions.row(k)) > 0.0 { -1.0 } else { 1.0 };
                directions.row(k)[..n].iter().map(|entry| sign * entry).collect()
            };
            let is_drowned = self.is_noisy && -predicted < knob!(DROWN, 2) * posterior.noise && posterior.noise > knob!(NMIN, 1e-3) * signal && noise > 1e-13 * from.abs();
            let (mut round, mut factor) = (Vec::new(), 1.0);
            if let Some(ending) = ending {
                if !is_new { return Err(ending); }
                round.push(descent(step.clone(), 1.0));
                self.is_finishing = true;
            } else if is_drowned {
                self.noise = Some(noise);
                if self.geometry_run as f64 >= knob!(NGEO, 1) && is_new {
                    round.push((step.x.clone(), Role::Geometry));
                    self.geometry_run = 0;
                } else {
                    let mut direction = downhill(0);
                    direction.iter_mut().enumerate().for_each(|(i, d)| *d += knob!(NRAND, 0.5) * (search::uniform(self.fits, i as u64) - 0.5) * (12.0 / n as f64).sqrt());
                    let l = norm(&direction); direction.iter_mut().for_each(|d| *d /= l);
                    round.push((region.along(&direction, 1.0).x, Role::Geometry));
                    self.geometry_run += 1;
                }
                factor = if signal < knob!(SNR, 30) * posterior.noise && self.metric.radius < 3.0 * self.task.initial_radius { knob!(NGROW, 1.2) } else { 1.0 / knob!(NSHRINK, 1.1) };
            } else if !self.is_noisy && self.poor_steps as f64 >= knob!(PROBE, 4) && self.metric.radius < self.probe_below && signal * sample.unit > 0.0 && signal * sample.unit < knob!(PROBESIG, 1) * from.abs() && signal * sample.unit > 1e-9 * from.abs() {
                let probe = region.along(&downhill(0), 1e-5);
                self.probe_below = knob!(PROBEGAP, 0.03) * self.metric.radius;
                round.push((probe.x, Role::NoiseProbe { from, smooth_limit: 1e-3 * signal.max(1.0) * sample.unit }));
            } else if self.task.workers == 1 && (self.last_step_failed || is_short) && is_poor {
                if !is_detour && !sample.failures.is_empty() { region.avoid_failures(sample); }
                let mut point = region.along(&downhill(0), knob!(GEO, 0.5));
                if knob!(GEOA, 0) > 0.0 { point = region.at(&(0..n).map(|i| point.z[i] + knob!(GEOA, 0) * step.z[i]).collect::<Vec<_>>()); }
                let point = point.x;
                if !self.history.contains(&point) { round.push((point, Role::Geometry)); self.geometry_run += 1; } else { self.geometry_run = usize::MAX / 2; }
                self.last_step_failed = false;
            } else if is_short && !(is_new && length > knob!(TAKE, 1)) && !(self.task.workers > 1 && is_poor) {
                (factor, self.geometry_run) = (knob!(SHRINKSHORT, 0.3), 0);
                self.detours_left = self.detours_left.saturating_sub(1);
            } else {
                round.push(descent(step.clone(), 1.0));
                if !is_poor { self.geometry_run = 0; } else if self.task.workers > 1 { self.geometry_run += self.task.workers; }
            }
            if !round.is_empty() && !self.is_finishing && self.task.workers > 1 {
                let workers = self.task.workers;
                let reaches = [knob!(R1, 2.5), knob!(R2, 0.4) * length.max(0.1), knob!(R3, 6), 0.15 * length.max(0.1), 1.6, 0.65 * length.max(0.1), 15.0];
                let count = ((workers as f64 * knob!(RSHARE, 0.25)) as usize).max(workers.saturating_sub(n + 1) / 2);
                for reach in reaches.into_iter().take(if is_drowned { 0 } else { count }) {
                    let other = region.minimise(&posterior.gradient, Some(&posterior.hessian), reach);
                    let is_apart = (norm(&other.z) - length).abs() > 0.1 * length && (reach < 1.0 || norm(&other.z) > 0.5 * reach);
                    if is_apart && posterior.change(&other.z) < 0.0 && !self.history.contains(&other.x) { round.push(descent(other, reach)); }
                }
                for k in 0..4 * workers {
                    if round.len() == workers { break; }
                    let mut direction = downhill(k % n);
                    if k >= n { direction.iter_mut().enumerate().for_each(|(i, d)| *d = -*d + (k / n) as f64 * (search::uniform(self.fits * 1000 + k as u64, i as u64) - 0.5)); }
                    let spread = if is_drowned { 1.0 } else { knob!(BGEO, 0.3) * length.max(knob!(BMIN, 0.3)) } / norm(&direction);
                    let at = |sign: f64| region.at(&step.z.iter().zip(&direction).map(|(z, d)| knob!(BAHEAD, 1) * z + sign * spread * d).collect::<Vec<_>>());
                    let gap = |s: &Step| (dot(&s.z, &direction) - dot(&step.z, &direction)).abs();
                    let (a, b) = (at(1.0), at(-1.0));
                    let point = if gap(&b) > 1.5 * gap(&a) { b } else { a }.x;
                    if !self.history.contains(&point) && round.iter().all(|(x, _)| *x != point) { round.push((point, Role::Geometry)); }
                }
            }
            if is_drowned || self.noise.is_some() {
                let rated = (0..sample.members.len()).filter(|&a| norm(sample.points.row(a)) < 1.5).map(|a| (sample.members[a], sample.values[a] - posterior.member_noise[a] + posterior.centre_noise));
                if let Some((k, _)) = rated.filter(|(_, rise)| *rise < 0.0).min_by(|a, b| a.1.total_cmp(&b.1)) { self.history.centre = k; }
                if posterior.noise < 1e-4 * signal { self.noise = None; }
            }
            if knob!(TR, 0) > 0.0 { eprintln!("{} f={from:.9e} r={:.1e} len={length:.2} pred={:.1e} var={:.1e} doubt={:.1e} c={:.0e} w={:.0e} noise={noise:.1e} {}", self.history.len(), self.metric.radius, predicted * sample.unit, variances[0], doubt / signal, self.prior.roughness, posterior.warp, match round.first() { Some((_, Role::Geometry)) => "geo", Some(_) => "step", None => "shrink" }); }
            self.history.follows_least = self.noise.is_none();
            self.round = round;
            self.remember(&local);
            self.resize(factor);
        }
        Ok(())
    }

    fn judge(&mut self, round: &[(Vec<f64>, Role)], values: &[f64]) {
        let descents = round.iter().zip(values).filter(|((_, role), _)| matches!(role, Role::Descent { .. }));
        if let Some(((x, Role::Descent { reach, length, from, predicted, was_poor, is_detour, noise }), &value)) = descents.min_by(|a, b| a.1.total_cmp(b.1)).map(|((x, role), value)| ((x, *role), value)) {
            let _ = (x, reach);
            let is_failure = self.history.is_unusable(value) || (self.history.badness(value) > 1.0 && value - from > -1e4 * predicted);
            if is_failure {
                self.failures_in_a_row += 1;
                if !is_detour {
                    self.failed_free_steps += 1;
                }
                self.detours_left = self.detours_left.max(self.failed_free_steps.min(8));
                self.resize(if self.failures_in_a_row > 1 || value.is_finite() { knob!(FAILSHRINK, 0.7) * length.clamp(0.3, 1.0) } else { 1.0 });
                return;
            }
            self.failures_in_a_row = 0;
            self.detours_left = self.detours_left.saturating_sub(1);
            if !is_detour { self.failed_free_steps = 0; }
            let slack = knob!(SLACK, 1) * noise;
            let ratio = (value - from - slack) / (predicted - slack);
            self.last_step_failed = !(ratio > 0.1);
            self.poor_steps = if ratio > 0.5 && ratio < 2.0 { self.poor_steps.saturating_sub(2) } else { self.poor_steps + 1 };
            let factor = if self.last_step_failed {
                if was_poor { knob!(SHRINKPOOR, 0.8) } else { (knob!(SHRINK, 0.5) * length.min(1.0)).max(0.25) }
            } else if ratio > knob!(GOOD, 0.7) {
                (if reach > 1.0 { knob!(BGROW, 1.5) } else { knob!(GROW, 3) } * length).max(knob!(LEAST, 0.5))
            } else {
                length.max(0.5)
            };
            if !self.is_finishing { self.resize(factor); }
        }
        for ((_, role), &value) in round.iter().zip(values) {
            if let Role::NoiseProbe { from, smooth_limit } = *role && !self.history.is_unusable(value) && (value - from).abs() > smooth_limit.max(1e-10 * from.abs()) {
                self.is_noisy = true;
                self.prior.noise = ((value - from) / (smooth_limit * 1e3)).powi(2).min(1.0);
            }
        }
    }

    /// After points that it did not choose: fits the radius to them, and lets the prior and the metric settle.
    fn take_bearings(&mut self) {
        let n = self.n();
        if self.history.usable_count() > n {
            self.opening.skip();
            for _ in 0..if n > 30 { 4 } else { 20 } {
                let Some(local) = self.fit() else { return };
                let nearby = norm(local.sample.points.row((n / 2).min(local.sample.members.len() - 1)));
                self.remember(&local);
                let least = 10.0 * self.task.final_radius / self.metric.radius;
                self.resize(nearby.max(least).min(self.task.initial_radius / self.metric.radius));
            }
        }
    }
}

impl<C: Cpu> Strategy for Machine<C> {
    fn propose(&mut self, points: &mut Vec<f64>) -> Result<(), Ending> {
        if std::mem::take(&mut self.has_news) {
            self.take_bearings();
        }
        let opening = self.opening.propose(&self.task, &self.history, self.metric.radius)?;
        self.round = opening.into_iter().map(|x| (x, Role::Opening)).collect();
        if self.round.is_empty() && self.fits == 0 && knob!(SENS, 0) > 0.0 && self.history.len() == self.n() + 1 {
            let n = self.n();
            let v = &self.history.values;
            let logs: Vec<f64> = (0..n).map(|i| libm::log((v[i + 1] - v[..=i].iter().fold(f64::INFINITY, |a, b| a.min(*b))).abs().clamp(1e-300, 1e300))).collect();
            let mut sorted = logs.clone(); sorted.sort_by(f64::total_cmp);
            let mid = 0.5 * (sorted[n / 2] + sorted[(n - 1) / 2]);
            let dz = libm::log(knob!(SENSZ, 10));
            let l: Vec<f64> = logs.iter().map(|l| (knob!(SENS, 0) * (l - mid - (l - mid).clamp(-dz, dz))).clamp(-knob!(SENSLO, 2), 5.0)).collect();
            self.metric.turn_and_stretch(self.cpu, &Matrix::diagonal(self.cpu, &vec![1.0; n]), &l.iter().map(|l| libm::exp(*l)).collect::<Vec<_>>());
        }
        self.iterate()?;
        points.extend(self.round.iter().flat_map(|(x, _)| x));
        Ok(())
    }

    fn absorb(&mut self, values: &[f64]) {
        let round = std::mem::take(&mut self.round);
        for ((x, role), &value) in round.iter().zip(values) {
            if !matches!(role, Role::NoiseProbe { .. }) { self.history.record(x, value); }
        }
        self.history.has_start = true;
        self.opening.absorb(&self.history, values);
        self.judge(&round, values);
    }

    fn learn(&mut self, point: &[f64], value: f64) {
        self.history.follows_least = true;
        self.history.record(point, value);
        self.history.has_start |= point == self.task.start;
        self.opening.call_off();
        (self.has_news, self.is_finishing) = (true, false);
    }

    fn radius(&self) -> f64 {
        self.metric.radius
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.noise
    }

    fn model(&mut self) -> Option<Derivatives> {
        None
    }
}
