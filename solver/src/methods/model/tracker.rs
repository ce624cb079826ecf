//! A fit that is kept for several steps. Its origin, metric and prior stay, so a new point only adds a row to the
//! factor. The model at a later centre is the Taylor series of the same posterior mean.

use super::fitted::Model;
use super::metric::Metric;
use super::regression::Regression;
use super::sample::Sample;
use super::tuner::PriorTuner;
use crate::dense::norm;
use crate::methods::archive::Archive;
use crate::methods::tuning::*;

pub(super) struct Tracker {
    pub regression: Regression,
    tuner: PriorTuner,
    origin: Vec<f64>,
    origin_value: f64,
    radius: f64,
    unit: f64,
    /// How many points the archive had at the last update, and how many more may be taken.
    seen: usize,
    room: usize,
}

impl Tracker {
    pub fn new(regression: Regression, model: &Model, archive: &Archive, metric: &Metric, room: usize) -> Self {
        Self {
            regression,
            tuner: model.tuner,
            origin: archive[model.sample.centre].x.clone(),
            origin_value: model.sample.centre_value,
            radius: metric.radius,
            unit: model.sample.unit,
            seen: archive.len(),
            room,
        }
    }

    fn local(&self, metric: &Metric, x: &[f64]) -> Vec<f64> {
        let mut z = metric.local(&self.origin, x);
        z.iter_mut().for_each(|z| *z *= metric.radius / self.radius);
        z
    }

    /// `None` once a fresh fit is due. The metric has kept its shape.
    pub fn update(&mut self, archive: &Archive, metric: &Metric) -> Option<Model> {
        let (centre, ratio) = (self.local(metric, &archive.best().x), metric.radius / self.radius);
        let news = std::mem::replace(&mut self.seen, archive.len())..archive.len();
        self.room = self.room.checked_sub(news.len())?;
        if norm(&centre) > TRACKED_TRAVEL || !(1.0 / TRACKED_DRIFT..TRACKED_DRIFT).contains(&ratio) {
            return None;
        }
        for k in news {
            let is_plain = archive.is_usable_beside(k, 0.0) && archive.merit.rule.holds(&archive[k].value);
            let rise = is_plain.then(|| (archive[k].value.f - self.origin_value) / self.unit)?;
            self.regression.add(&self.local(metric, &archive[k].x), rise)?;
        }
        let objective =
            self.regression.posterior_at(&centre, (archive.best().value.f - self.origin_value) / self.unit, ratio);
        let (sample, tuner) = (Sample::empty(objective.hessian.cpu, archive, self.unit), self.tuner);
        objective.is_finite().then_some(Model {
            sample,
            objective,
            tuner,
            squares: None,
            constraints: Vec::new(),
            is_fresh: false,
        })
    }
}
