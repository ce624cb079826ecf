//! What is carried from one fit to the next: the prior, the last Hessian and the metric.

use super::constraints::{Observed, in_play, models_of};
use super::covariance::{Prior, Structure, smallness};
use super::design::Design;
use super::fitted::Model;
use super::held::HeldSlopes;
use super::likelihood::{Factorised, Likelihood, Workspace};
use super::metric::Metric;
use super::posterior::Quadratic;
use super::regression::Regression;
use super::residuals::{Changes, SumOfSquares, gram};
use super::sample::Sample;
use super::smoother::Smoother;
use super::tracker::Tracker;
use super::tuner::PriorTuner;
use crate::dense::{Cpu, Matrix, add_multiple, blank_list, largest, moved, norm, ranked, scaled};
use crate::methods::archive::Archive;
use crate::methods::tuning::*;
use crate::objective::Objective;
use crate::strategy::{Derivatives, Task};

pub(crate) struct Fitter {
    cpu: Cpu,
    pub metric: Metric,
    residuals: usize,
    objective: Objective,
    workspace: Workspace,
    tuner: PriorTuner,
    /// The last Hessian in local coordinates, and its unit.
    hessian: Matrix,
    hessian_unit: f64,
    held: HeldSlopes,
    pub fits: u64,
    /// How alike the variables' slopes were in the first model that knew them all.
    evenness: Option<f64>,
    /// That of the values, in F's unit.
    pub precision: f64,
    tracker: Option<Tracker>,
    /// How far the metric is to move towards the last Hessian, once no tracker needs it to stay.
    owed_rate: Option<f64>,
}

impl Fitter {
    pub fn new(metric: Metric, residuals: usize, objective: Objective) -> Self {
        let (cpu, n) = (metric.to_local.cpu, metric.to_local.rows());
        Self {
            cpu,
            metric,
            residuals,
            objective,
            workspace: Workspace::default(),
            tuner: PriorTuner::default(),
            hessian: Matrix::blank(cpu, n, n),
            hessian_unit: 1.0,
            held: HeldSlopes::default(),
            fits: 0,
            evenness: None,
            precision: 0.0,
            tracker: None,
            owed_rate: None,
        }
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
            .min((ARCHIVE_MEMORY / KEPT_WINDOWS / self.residuals.max(1)).max(2 * n + 1))
    }

    /// The share of the last Hessian that the prior keeps. It must stand in for the points that no longer fit the window.
    fn memory(&self, archive: &Archive) -> f64 {
        let unheld = if archive.working().len() > self.window() {
            1.0 - FORGETTING * self.window() as f64 / self.full() as f64
        } else {
            0.0
        };
        unheld.max(HESSIAN_MEMORY * smallness(self.hessian.rows()))
    }

    /// `None` if no point near the centre is usable, or the arithmetic breaks down.
    pub fn fit(&self, archive: &Archive, centre: usize) -> Option<Model> {
        self.fit_to(archive, centre, self.window())
    }

    pub fn fit_to(&self, archive: &Archive, centre: usize, window: usize) -> Option<Model> {
        Some(self.fit_anew(archive, centre, window, &mut Workspace::default())?.0)
    }

    /// The model for the next step: the last fit with the new points added, for as long as that serves.
    pub fn next(&mut self, archive: &Archive, centre: usize) -> Option<Model> {
        if let Some(model) = self.tracker.as_mut().and_then(|tracker| tracker.update(archive, &self.metric)) {
            return Some(model);
        }
        self.drop_tracker();
        let mut workspace = std::mem::take(&mut self.workspace);
        let (model, regression) = self.fit_anew(archive, centre, self.window(), &mut workspace)?;
        let (n, count) = (self.hessian.rows(), model.sample.members.len());
        let room = ((count * count) as f64 / (POINTS_FOR_TRACKING * POINTS_FOR_TRACKING))
            .min(TRACKED_SHARE * count as f64)
            .min(MOST_TRACKED.max(0.5 * n as f64)) as usize;
        let may_track = room > 0 && count >= n && model.sample.failures.is_empty() && model.constraints.is_empty();
        // A fit to random values changes too much with each point. In few variables, so does one to rounded values.
        let is_steady = |fit: &Factorised| fit.prior.noise == 0.0 || (n > SMALL_PROBLEM && !self.models_noise());
        match regression {
            Some(regression) if may_track && is_steady(&regression.fit) => {
                self.tracker = Some(Tracker::new(regression, &model, archive, &self.metric, room));
            }
            _ => workspace.spare_factors.extend(regression.map(|regression| regression.fit.factor)),
        }
        self.workspace = workspace;
        Some(model)
    }

    pub fn drop_tracker(&mut self) {
        self.workspace.spare_factors.extend(self.tracker.take().map(|tracker| tracker.regression.fit.factor));
        self.follow_curvature();
    }

    /// A part of the last Hessian, and the slopes that hold variables on their bounds. Several outputs share a mean of 0.
    fn prior_mean(&self, archive: &Archive, sample: &Sample, has_one_output: bool) -> Quadratic {
        let (n, keep) = (self.hessian.rows(), self.memory(archive) * (self.hessian_unit / sample.unit));
        let mut hessian = Matrix::blank(self.cpu, n, n);
        if !has_one_output {
            return Quadratic { value: 0.0, gradient: blank_list(n), hessian };
        }
        if keep * self.hessian.largest() < PLAUSIBLE_PRIOR {
            hessian.add_multiple(keep, &self.hessian);
        }
        let gradient = self.held.gradient(&self.metric, &archive[sample.centre].x, sample.unit);
        Quadratic { value: 0.0, gradient, hessian }
    }

    fn fit_anew(
        &self,
        archive: &Archive,
        centre: usize,
        window: usize,
        workspace: &mut Workspace,
    ) -> Option<(Model, Option<Regression>)> {
        let sample = Sample::gather(archive, centre, &self.metric, window, self.models_noise())?;
        let (changes, observed) =
            ((self.residuals > 0).then(|| Changes::new(archive, &sample)), in_play(archive, &sample));
        let linear_part =
            |changes: &Changes| scaled(2.0 / sample.unit, &changes.along(&self.objective.influences(&changes.centre)));
        let of_residuals = changes.as_ref().map(linear_part);
        let values = of_residuals.as_ref().unwrap_or(&sample.values);
        let sketches = sketches(archive, &sample, self.residuals, values, &observed);
        let prior_mean = self.prior_mean(archive, &sample, sketches.is_empty());
        let error = self.precision / sample.unit;
        let least_noise = Some((KNOWN_NOISE * error * error).min(1.0))
            .filter(|&noise| noise > VASTLY_OVER * NUGGET && !self.models_noise())
            .unwrap_or(0.0);

        let structure = Structure::new(self.hessian.rows(), self.evenness.unwrap_or(0.0));
        let (design, mut tuner) = (Design::new(structure, sample.points.clone(), self.metric.to_axes()), self.tuner);
        let mut likelihood = Likelihood::new(&design, workspace, &sketches, least_noise);
        if sketches.is_empty() {
            likelihood.take_values(values, &prior_mean.at_each(&sample.points), tuner.rung);
        }
        let fit = tuner.fit(&mut likelihood, self.fits)?;
        let data = likelihood.data(&fit, values);
        let regression = Regression::new(design, fit, prior_mean, data);
        let mut objective = regression.posterior(values);
        let (constraints, mut squares, mut kept) = (models_of(&observed, &regression, archive, &sample), None, None);
        if let Some(changes) = changes {
            let smoother = Smoother::new(regression);
            let jacobian = changes.combined(&smoother.for_slopes(&vec![0.0; self.hessian.rows()]));
            let weights = changes.centre.iter().map(|&r| self.objective.stiffness(r));
            objective.hessian.add_multiple(1.0, &gram(&jacobian, weights, 2.0 / sample.unit));
            objective.true_rises = moved(&moved(&objective.true_rises, 1.0, &sample.values), -1.0, values);
            squares = Some(SumOfSquares { objective: self.objective.clone(), changes, smoother, jacobian });
        } else {
            kept = Some(regression);
        }
        objective
            .is_finite()
            .then_some((Model { sample, objective, tuner, squares, constraints, is_fresh: true }, kept))
    }

    /// Keeps the slopes across bounds for the next fit. The metric must still be the model's.
    pub fn hold_slopes(&mut self, model: &Model, archive: &Archive, task: &Task) {
        self.held = self.held.renewed(model, &self.metric, &archive[model.sample.centre].x, task);
    }

    /// Keeps the prior and the Hessian, and moves the metric towards that. The model is worth this many `steps`.
    pub fn remember(&mut self, model: &Model, multipliers: &[f64], steps: usize) {
        (self.tuner, self.fits) = (model.tuner, self.fits + 1);
        (self.hessian, self.hessian_unit) = (model.curvature(multipliers), model.sample.unit);
        let n = self.hessian.rows();
        if self.evenness.is_none() && model.sample.members.len() >= n {
            self.evenness = Some(self.metric.evenness(&model.objective.gradient));
        }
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
        let (small, largest) = (smallness(values.len()), largest(&values));
        let rate = if largest.is_normal() { rate.min(MOST_METRIC_RATE) } else { 0.0 };
        let sizes: Vec<f64> =
            values.iter().map(|h| h.abs() + FLATTEST_CURVATURE * largest + f64::MIN_POSITIVE).collect();
        // A large problem's metric mostly follows the diagonal, which is the part that the points fix best.
        let rates = [rate * small.max(LEAST_TURNING), rate * (1.0 - small)];
        let axes = match self.metric.moved_towards(&axes, &sizes, rates) {
            Some(moved) => {
                axes.times(&std::mem::replace(&mut self.metric, moved).to_local).times(&self.metric.from_local)
            }
            None => axes,
        };
        // Near a minimum, negative curvature is an error of the fit.
        self.hessian.scale(0.0);
        self.hessian.add_gram(&axes, |k| values[k].max(0.0));
    }

    /// Keeps only the prior, and takes a region of these half-widths.
    pub fn reshape(&mut self, model: Option<&Model>, lengths: &[f64]) {
        (self.tuner, self.fits) = (model.map_or(self.tuner, |model| model.tuner), self.fits + 1);
        self.metric = Metric::of_lengths(self.cpu, lengths);
    }

    pub fn resize(&mut self, factor: f64) {
        let radius = (self.metric.radius * factor).clamp(f64::MIN_POSITIVE, 1e300);
        let square = ((radius / self.metric.radius) * (radius / self.metric.radius)).min(VAST);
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
    pub fn derivatives(&self, archive: &Archive, centre: usize, needs_hessian: bool) -> Option<Derivatives> {
        let (model, working) = (self.fit(archive, centre)?, archive.working());
        let present = self.derivatives_of(archive, &model)?;
        let has_one_output = model.squares.is_none() && model.constraints.is_empty();
        if !needs_hessian || self.models_noise() || !has_one_output || self.window() < self.full().min(working.len()) {
            return Some(present);
        }
        let distances: Vec<f64> = working.iter().map(|&k| norm(&moved(&archive[k].x, -1.0, &present.centre))).collect();
        let radius = TINY_SHARE * distances[ranked(&distances)[(2 * self.full()).min(working.len() - 1)]];
        let mut wide =
            Self::new(Metric::of_lengths(self.cpu, &vec![radius; self.hessian.rows()]), 0, Objective::default());
        for _ in 0..SETTLING_FITS {
            let Some(model) = wide.fit(archive, centre).filter(|model| model.tuner.prior != wide.tuner.prior) else {
                break;
            };
            wide.tuner.prior = model.tuner.prior;
        }
        let found = wide.fit(archive, centre).and_then(|model| wide.derivatives_of(archive, &model));
        Some(Derivatives { hessian: found.map_or(present.hessian, |found| found.hessian), ..present })
    }

    /// That of a fit's outputs, with a row for each variable. The last points may be a certification's, which can lie far
    /// outside the region, so the fit is on their scale.
    pub fn jacobian(&self, archive: &Archive, centre: usize) -> Option<Matrix> {
        let sample = Sample::gather(archive, centre, &self.metric, self.hessian.rows(), false)?;
        let radius = self.metric.radius * sample.points.each_row().map(norm).fold(1.0, f64::max);
        let mut wide =
            Self { tuner: self.tuner, ..Self::new(self.metric.clone(), self.residuals, self.objective.clone()) };
        wide.resize(if self.models_noise() { 1.0 } else { radius / self.metric.radius });
        let model = wide.fit(archive, centre).filter(|model| model.sample.members.len() >= self.hessian.rows())?;
        let (of_residuals, m) = (model.squares?.jacobian, self.residuals);
        let mut local = Matrix::blank(self.cpu, of_residuals.rows(), m + archive.merit.sizes.len());
        for (i, row) in of_residuals.each_row().enumerate() {
            local.row_mut(i)[..m].copy_from_slice(row);
            model.constraints.iter().for_each(|(k, constraint)| local[(i, m + k)] = constraint.gradient[i]);
        }
        let mut jacobian = self.metric.to_local.transposed().times(&local);
        jacobian.scale(1.0 / wide.metric.radius);
        Some(jacobian)
    }

    /// With respect to the task's variables, and without the transform.
    fn derivatives_of(&self, archive: &Archive, Model { sample, objective, .. }: &Model) -> Option<Derivatives> {
        let (Metric { radius, to_local, .. }, n, mut hessian) =
            (&self.metric, self.hessian.rows(), objective.hessian.clone());
        hessian.add_outer(1.0 / objective.transform.depth, &objective.gradient);
        let (hessian, slope) = (hessian.congruent(to_local), sample.unit / radius);
        (sample.members.len() >= n).then(|| Derivatives {
            centre: archive[sample.centre].x.clone(),
            gradient: scaled(slope, &to_local.apply_transposed(&objective.gradient)),
            hessian: (0..n * n).map(|entry| hessian[(entry / n, entry % n)] * slope / radius).collect(),
        })
    }
}

/// With several outputs, a few sums that stand for all of them when the prior is tuned.
fn sketches(
    archive: &Archive,
    sample: &Sample,
    residuals: usize,
    objective: &[f64],
    constraints: &[Observed],
) -> Vec<Vec<f64>> {
    let normalised = |changes: &[f64]| scaled(1.0 / largest(changes).max(f64::MIN_POSITIVE), changes);
    let of_residuals = |s: usize| {
        let change = |&k: &usize| archive[k].sketches[s] - archive[sample.centre].sketches[s];
        normalised(&sample.members.iter().map(change).collect::<Vec<_>>())
    };
    let mut sums: Vec<_> = (0..(SKETCHES - 1).min(constraints.len())).map(|_| blank_list(objective.len())).collect();
    for (constraint, k) in constraints.iter().filter(|constraint| !constraint.is_clipped).zip((0..sums.len()).cycle()) {
        add_multiple(&mut sums[k], 1.0 / largest(&constraint.changes).max(f64::MIN_POSITIVE), &constraint.changes);
    }
    sums.extend((!constraints.is_empty()).then(|| normalised(objective)));
    (0..SKETCHES.min(residuals)).map(of_residuals).chain(sums).collect()
}
