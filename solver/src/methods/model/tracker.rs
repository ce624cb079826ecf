//! A fit that is kept for several steps. Its origin, metric and prior stay, so a new point only adds a row to the
//! factor. The model at a later centre is the Taylor series of the same posterior mean.

use super::covariance::Covariance;
use super::fitted::Model;
use super::metric::Metric;
use super::posterior::{Posterior, Transform};
use super::regression::{Factorised, Regression};
use super::sample::Sample;
use super::tuner::PriorTuner;
use crate::dense::{Matrix, dot, moved, norm, scaled};
use crate::methods::archive::Archive;
use crate::methods::tuning::*;

/// What is kept of a fresh fit, in its own local coordinates.
pub(super) struct KeptFit {
    fit: Factorised,
    to_axes: Matrix,
    expected: Matrix,
    /// A row for each point, in the variables' own axes.
    in_axes: Matrix,
}

impl KeptFit {
    /// A fit to noise changes too much with each point.
    pub fn of(Regression { to_axes, expected, in_axes, .. }: Regression, fit: Factorised) -> Option<Self> {
        let may_keep = fit.covariance.prior.noise == 0.0;
        may_keep.then_some(Self { fit, to_axes, expected, in_axes })
    }
}

pub(super) struct Tracker {
    kept: KeptFit,
    tuner: PriorTuner,
    origin: Vec<f64>,
    origin_value: f64,
    radius: f64,
    unit: f64,
    points: Matrix,
    squares: Vec<f64>,
    /// The factor's rows for the later points, each ending in its pivot.
    later: Vec<Vec<f64>>,
    /// The covariances of the gradient with the whitened data, and what is known of the gradient at the origin.
    slopes: Matrix,
    gradient: Vec<f64>,
    uncertainty: Matrix,
    /// How many points the archive had at the last update, and how many more may be taken.
    seen: usize,
    room: usize,
}

impl Tracker {
    pub fn new(kept: KeptFit, model: &Model, archive: &Archive, metric: &Metric, room: usize) -> Self {
        Self {
            slopes: kept.fit.factor.whitened_sides(),
            kept,
            tuner: model.tuner,
            origin: archive[model.sample.centre].x.clone(),
            origin_value: model.sample.centre_value,
            radius: metric.radius,
            unit: model.sample.unit,
            points: model.sample.points.clone(),
            squares: model.sample.points.each_row().map(|z| dot(z, z)).collect(),
            later: Vec::new(),
            gradient: model.objective.gradient.clone(),
            uncertainty: model.objective.uncertainty.clone(),
            seen: archive.len(),
            room,
        }
    }

    fn local(&self, metric: &Metric, x: &[f64]) -> Vec<f64> {
        scaled(metric.radius / self.radius, &metric.local(&self.origin, x))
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
            self.add(&self.local(metric, &archive[k].x), rise)?;
        }
        let objective = self.posterior(&centre, (archive.best().value.f - self.origin_value) / self.unit, ratio);
        let (sample, tuner) = (Sample::empty(self.points.cpu, archive, self.unit), self.tuner);
        objective.is_finite().then_some(Model {
            sample,
            objective,
            tuner,
            squares: None,
            constraints: Vec::new(),
            is_fresh: false,
        })
    }

    fn add(&mut self, z: &[f64], rise: f64) -> Option<()> {
        let KeptFit { fit, to_axes, expected, in_axes } = &mut self.kept;
        let (u, square) = (to_axes.apply(z), dot(z, z));
        let weight = 1.0 / fit.covariance.variance((z, &u)).sqrt();
        let shared = |a: usize| {
            let other = (self.points.row(a), in_axes.row(a));
            fit.covariance.between((z, &u), other, square * self.squares[a]) * weight * fit.weights[a]
        };
        let first = self.points.rows() - self.later.len();
        let mut row = fit.factor.whiten((0..first).map(shared).collect());
        for (a, other) in (first..).zip(&self.later) {
            row.push((shared(a) - dot(&row, other)) / other[a]);
        }
        let pivot = Some(1.0 + NUGGET - dot(&row, &row)).filter(|&square| square > 0.5 * NUGGET)?.sqrt();
        // A value near the transform's floor shows that to be wrong.
        let datum =
            Some(rise).filter(|&rise| rise > -0.5 * fit.transform.depth).map(|rise| fit.transform.apply(rise))?;
        let misfit = ((datum - 0.5 * dot(z, &expected.apply(z))) * weight - dot(&row, &fit.misfit)) / pivot;
        let slope = scaled(1.0 / pivot, &moved(&scaled(LINEAR * weight, z), -1.0, &self.slopes.apply_transposed(&row)));
        self.gradient = moved(&self.gradient, misfit, &slope);
        self.uncertainty.add_outer(-1.0, &slope);
        row.push(pivot);
        self.later.push(row);
        fit.weights.push(weight);
        fit.misfit.push(misfit);
        self.slopes.push_row(&slope);
        self.points.push_row(z);
        self.squares.push(square);
        in_axes.push_row(&u);
        Some(())
    }

    fn multipliers(&self) -> Vec<f64> {
        let Factorised { factor, misfit, weights, .. } = &self.kept.fit;
        let (mut all, first) = (misfit.clone(), misfit.len() - self.later.len());
        for row in self.later.iter().rev() {
            let (before, own) = all.split_at_mut(row.len() - 1);
            own[0] /= row[before.len()];
            before.iter_mut().zip(row).for_each(|(entry, r)| *entry -= own[0] * r);
        }
        factor.solve(&all).iter().chain(&all[first..]).zip(weights).map(|(y, w)| y * w).collect()
    }

    /// At `z`, where F has risen so much, and for a radius that is `ratio` times the first.
    fn posterior(&self, z: &[f64], rise: f64, ratio: f64) -> Posterior {
        let KeptFit { fit, to_axes, expected, in_axes } = &self.kept;
        let (n, c, multipliers, u) = (z.len(), fit.covariance.prior.roughness, self.multipliers(), to_axes.apply(z));
        let products = self.points.apply(z);
        let weighted = |term: &dyn Fn(f64) -> f64| {
            products.iter().zip(&multipliers).map(|(&s, y)| y * term(s)).collect::<Vec<_>>()
        };
        let mut gradient =
            self.points.apply_transposed(&weighted(&|s| s * (0.5 + c * s * (3.0 + 4.0 * QUARTIC * c * s))));
        let mut hessian = self.points.weighted_gram(&weighted(&|s| 0.5 + c * s * (6.0 + 12.0 * QUARTIC * c * s)));

        let (mut slopes, mut bends, Covariance { bowl, of_axes, .. }) = (vec![0.0; n], vec![0.0; n], fit.covariance);
        let (second, third, fourth) = (2.0 * of_axes[0], 3.0 * of_axes[1], 4.0 * of_axes[2]);
        let bowl = 2.0 * bowl * dot(&self.squares, &multipliers);
        for (a, y) in multipliers.iter().enumerate() {
            for ((slope, bend), (u, own)) in slopes.iter_mut().zip(&mut bends).zip(u.iter().zip(in_axes.row(a))) {
                let (t, share) = (u * own, y * own * own);
                *slope += share * u * (second + t * (third + fourth * t));
                *bend += share * (second + t * (2.0 * third + 3.0 * fourth * t));
            }
        }
        for part in [&self.gradient, &to_axes.apply_transposed(&slopes), &scaled(bowl, z), &expected.apply(z)] {
            gradient = moved(&gradient, 1.0, part);
        }
        hessian.add_multiple(1.0, &to_axes.weighted_gram(&bends));
        hessian.add_multiple(1.0, expected);
        (0..n).for_each(|i| hessian[(i, i)] += bowl);

        // The floor stays where it was. The gradient's error is measured against the curvature over the new radius.
        let (stretch, mut uncertainty) = (1.0 + rise / fit.transform.depth, self.uncertainty.clone());
        hessian.scale(stretch * ratio * ratio);
        uncertainty.scale(1.0 / (ratio * ratio));
        let transform = Transform { depth: fit.transform.depth + rise };
        Posterior {
            gradient: scaled(stretch * ratio, &gradient),
            hessian,
            transform,
            uncertainty,
            noise: 0.0,
            centre_noise: 0.0,
            true_rises: Vec::new(),
        }
    }
}
