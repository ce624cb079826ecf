//! What passes between the method and its run: points, values and reports.

use super::Regression;
use crate::dense::Matrix;
use crate::methods::regression::metric::Metric;
use crate::methods::regression::planner::{Role, Trial};
use crate::methods::regression::region::Region;
use crate::methods::tuning::*;
use crate::methods::verdict::LocalSearch;
use crate::strategy::{Arrival, Derivatives, Ending, Estimate, Strategy, Ticket, Value};

/// Changes whenever the method would choose other points.
const VERSION: u32 = 2;

impl Strategy for Regression {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        if std::mem::take(&mut self.has_news) {
            self.take_bearings();
        }
        let mut trials: Vec<Trial> = self.noise.confirmation(&self.history).into_iter().collect();
        // A test for noise does not make a round.
        while trials.len() < slots && trials.iter().all(|trial| trial.role.is_noise_test()) {
            if let Some(first_points) = self.open(slots - trials.len())? {
                trials.extend(first_points);
                break;
            }
            trials.extend(self.iterate(slots - trials.len())?);
        }
        let points = trials.iter().map(|trial| trial.x.clone()).collect();
        self.out.extend((first..).zip(trials));
        Ok(points)
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        let (mut best_descent, mut probes) = (None, Vec::new());
        for Arrival { ticket, value } in arrivals {
            let Ok(place) = self.out.binary_search_by_key(ticket, |(ticket, _)| *ticket) else { continue };
            let ((_, Trial { x, role, constraints }), f) = (self.out.remove(place), value.f);
            let merit = self.merit(value);
            let change = |from: f64| if self.history.is_unusable(f) { 0.0 } else { (f - from).abs() };
            match role {
                // Values that have been rounded are noisy too, but they do not change at all.
                Role::NoiseTest { from, limit } if self.task.is_noisy && (f == from || change(from) > limit) => {
                    self.fitter.expect_noise()
                }
                Role::NoiseTest { from, limit } if change(from) > limit => {
                    self.noise.to_confirm = Some((x.clone(), change(from)))
                }
                Role::NoiseConfirmation { from, limit } if change(from) > limit => self.fitter.expect_noise(),
                Role::Descent(forecast) if best_descent.is_none_or(|(_, least)| merit < least) => {
                    let is_close = self.fitter.metric.radius < KINKED_RADIUS * self.task.initial_radius
                        && self.fitter.merit.violation(&value.constraints) < FARTHER * forecast.radius
                        && !self.fitter.models_noise();
                    self.fitter.merit.compare(
                        &constraints,
                        &value.constraints,
                        forecast.length * forecast.radius,
                        is_close,
                    );
                    best_descent = Some((forecast, merit))
                }
                Role::Probe(probe) => probes.push((probe, f)),
                _ => {}
            }
            if !role.is_noise_test() {
                self.history.record(&x, value);
                self.may_claim = true;
            }
        }
        self.history.has_start = true;
        for (probe, f) in probes {
            self.opening.iter_mut().for_each(|opening| opening.observe(&self.task, &self.history, probe, f));
        }
        if let Some((forecast, f)) = best_descent.filter(|_| self.ending.is_none()) {
            self.judge(forecast, f);
        }
    }

    fn learn(&mut self, point: &[f64], value: &Value) {
        self.note(point, value);
        self.history.has_start |= point == self.task.start;
        for (_, trial) in self.out.drain(..).rev() {
            if let (Role::Probe(probe), Some(opening)) = (trial.role, &mut self.opening) {
                opening.call_off(probe);
            }
        }
        (self.has_news, self.ending) = (true, None);
    }

    fn version(&self) -> u32 {
        VERSION
    }

    fn radius(&self) -> f64 {
        self.fitter.metric.radius
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.noise.limiting
    }

    fn estimate(&self) -> Option<Estimate> {
        let (model, centre) =
            (self.fitter.fit_to(&self.history, KEPT_WINDOWS * self.fitter.window())?, self.history.centre_point());
        let step = model.least_within(&Region::new(self.cpu, &self.task, centre, &self.fitter.metric), ESTIMATE_REACH);
        let change = model.change(&step.z) - model.posterior.centre_noise;
        // Near failures the model may lead over the edge.
        let (x, change) = if model.sample.failures.is_empty() {
            (step.x, change)
        } else {
            (centre.to_vec(), -model.posterior.centre_noise)
        };
        Some(Estimate { x, f: self.history.centre_value() + change * model.sample.unit })
            .filter(|estimate| estimate.f.is_finite())
    }

    fn multipliers(&self) -> Option<Vec<f64>> {
        let model = (self.task.is_constrained() && self.history.centre_value().is_finite())
            .then(|| self.fitter.fit(&self.history))??;
        Some(model.multipliers(&self.region()))
    }

    fn jacobian(&self) -> Option<Matrix> {
        let model = self.history.centre_value().is_finite().then(|| self.fitter.fit(&self.history))??;
        let Metric { to_local, radius, .. } = &self.fitter.metric;
        let mut jacobian = to_local
            .transposed()
            .times(&model.squares.filter(|_| model.sample.members.len() >= to_local.rows())?.jacobian);
        jacobian.scale(1.0 / radius);
        Some(jacobian)
    }

    fn model(&mut self) -> Option<Derivatives> {
        self.history.centre_value().is_finite().then(|| self.fitter.derivatives(&self.history))?
    }
}
