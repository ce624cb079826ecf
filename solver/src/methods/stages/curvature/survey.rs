//! The derivatives that one stencil of points gives, and the errors of the variables that follow from them.

use std::cell::LazyCell;

use super::chord::blindness;
use super::site::{Site, null_space};
use crate::dense::{Matrix, NullSpace, dot, moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::spread::Spread;
use crate::strategy::Derivatives;

/// In the coordinates of its basis.
pub(super) struct Survey {
    pub basis: Matrix,
    /// A row for each line, and a column for each output.
    pub slopes: Matrix,
    /// Over a step z, the Lagrangian or a fit's sum of squares rises by `goal·<z, form·z>`.
    pub goal: f64,
    pub form: Matrix,
    /// For each line, what errors and higher derivatives may have added, as a share of the change that was aimed at.
    pub irregularities: Vec<f64>,
    /// The lines that rise without a second derivative.
    pub flat_bottoms: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Active {
    Wall,
    /// By its place among the site's.
    Curve(usize),
}

/// What a survey says.
pub(super) struct Analysis {
    pub spread: Spread,
    /// A whole basis for the next survey. It leaves those constraints that hold by chance.
    pub outline: Spread,
    /// About the greatest relative error of a standard error.
    pub doubt: f64,
}

impl Survey {
    /// With Gauss–Newton's curvature, if there are residuals.
    pub fn new(basis: Matrix, slopes: Matrix, residuals: usize, goal: f64) -> Self {
        let scaled = Matrix::from_fn(basis.cpu, residuals, basis.rows(), |j, k| slopes[(k, j)] / goal.sqrt());
        let form = scaled.gram();
        // The rounding of the product hides the least singular values.
        let irregularities = vec![(ROUNDING * form.largest()).sqrt(); basis.rows()];
        Self { basis, slopes, goal, form, irregularities, flat_bottoms: Vec::new() }
    }

    /// From a model's Jacobian, along the rows of a frame.
    pub fn of_model(frame: &Matrix, jacobian: &Matrix, residuals: usize) -> Self {
        let unit = |edge: &[f64]| {
            Some(1.0 / norm(&jacobian.apply_transposed(edge)[..residuals])).filter(|unit| unit.is_normal())
        };
        let rows: Vec<Vec<f64>> = frame.each_row().map(|edge| scaled(unit(edge).unwrap_or(1.0), edge)).collect();
        let basis = Matrix::of_rows(frame.cpu, &rows);
        let irregularities = vec![MODEL_ERROR; rows.len()];
        Self { irregularities, ..Self::new(basis.clone(), basis.times(jacobian), residuals, 1.0) }
    }

    /// The derivatives of the residuals, with a row for each variable.
    pub fn jacobian(&self, residuals: usize) -> Option<Matrix> {
        let slopes = Matrix::from_fn(self.basis.cpu, self.basis.rows(), residuals, |k, j| self.slopes[(k, j)]);
        self.basis.inverse().filter(|_| residuals > 0).map(|inverse| inverse.times(&slopes))
    }

    /// Those of a likelihood. Its Hessian is known only if it is the Lagrangian's.
    pub fn derivatives(&self, seen: &Context, site: &Site) -> Option<Derivatives> {
        let (n, inverse) =
            (seen.n(), self.basis.inverse().filter(|_| seen.task.residuals == 0 && site.curves.is_empty())?);
        let hessian = self.form.congruent(&inverse.transposed());
        Some(Derivatives {
            centre: seen.archive[site.centre].x.clone(),
            gradient: inverse.apply(&self.gradient(seen, site)),
            hessian: (0..n * n).map(|entry| 2.0 * self.goal * hessian[(entry / n, entry % n)]).collect(),
        })
    }

    /// The errors of an inner solver make dents in a fit's F, and the search ends in one. Long steps see the trend. This
    /// is its least point, by Gauss–Newton, if that is a telling share of a standard error away.
    pub fn trend(&self, seen: &Context, site: &Site, spread: &Spread) -> Option<Vec<f64>> {
        let (centre, task) = (&seen.archive[site.centre], &seen.task);
        let gradient = self
            .basis
            .inverse()
            .filter(|_| task.residuals > 0 && task.sides.len() == 0)?
            .apply(&self.gradient(seen, site));
        let multiples: Vec<f64> = spread.steps.iter().map(|step| -0.5 * dot(&gradient, step)).collect();
        let variance = task.objective.variance(centre.value.residuals.as_deref()?, multiples.len())?;
        let x = spread.steps.iter().zip(&multiples).fold(centre.x.clone(), |x, (step, &t)| moved(&x, t, step));
        (norm(&multiples) > TELLING_OFFSET * variance.sqrt()).then(|| task.admit(x, &|i| seen.lengths[i]))
    }

    pub fn irregularity(&self) -> f64 {
        crate::dense::largest(&self.irregularities)
    }

    /// What the precision of the values alone would make of that.
    pub fn least_irregularity(&self, seen: &Context) -> f64 {
        let noise = match seen.task.residuals {
            0 => seen.resolution() / self.goal,
            _ => seen.precision.of_residuals(&seen.archive.best().value) / self.goal.sqrt(),
        };
        noise / ERROR_OVER_DEVIATION
    }

    fn slopes_of(&self, output: usize) -> Vec<f64> {
        self.slopes.each_row().map(|row| row[output]).collect()
    }

    fn gradient(&self, seen: &Context, site: &Site) -> Vec<f64> {
        match seen.archive[site.centre].value.residuals.as_deref() {
            Some(residuals) => scaled(2.0, &self.slopes.apply(&seen.task.objective.influences(residuals))),
            None => self.slopes_of(0),
        }
    }

    /// The active constraints with their normals.
    fn actives(&self, site: &Site) -> Vec<(Active, Vec<f64>)> {
        let walls = site.walls.iter().filter(|wall| wall.is_active);
        let curves = site.curves.iter().enumerate();
        walls
            .map(|wall| (Active::Wall, self.basis.apply(&wall.normal)))
            .chain(curves.map(|(k, &(output, _))| (Active::Curve(k), self.slopes_of(output))))
            .collect()
    }

    /// The site's nonlinear constraints, with the multipliers that the slopes give.
    pub fn curves(&self, seen: &Context, site: &Site) -> Vec<(usize, f64)> {
        let gradient = self.gradient(seen, site);
        let curve = |(active, dual): &(Active, Vec<f64>)| match *active {
            Active::Curve(k) => Some((site.curves[k].0, -dot(&gradient, dual))),
            Active::Wall => None,
        };
        null_space(self.actives(site).into_iter()).kept.iter().filter_map(curve).collect()
    }

    pub fn analysis(&self, seen: &Context, site: &Site) -> Analysis {
        let actives = self.actives(site);
        let all = null_space(actives.iter().map(|active| (active, active.1.clone())));
        // A constraint with next to no multiplier does not keep the variables from going where the data leave them free.
        let (gradient, level) = (self.gradient(seen, site), self.goal.max(LEVEL * seen.tolerance()));
        let is_firm = |((active, _), dual): &&(&(Active, Vec<f64>), Vec<f64>)| {
            let is_equality = |k: usize| seen.task.sides.is_equality(site.curves[k].0 - seen.task.residuals.max(1));
            matches!(*active, Active::Curve(k) if is_equality(k))
                || dot(&gradient, dual).abs() > 2.0 * (level * self.goal).sqrt() * norm(dual)
        };
        let firm = null_space(all.kept.iter().filter(is_firm).map(|((_, normal), _)| ((), normal.clone())));
        let ((spread, doubt), (outline, other)) = (self.spread(seen, &all), self.spread(seen, &firm));
        Analysis { spread: Spread { free: outline.free.clone(), ..spread }, outline, doubt: doubt.max(other) }
    }

    fn spread<T>(&self, seen: &Context, space: &NullSpace<T>) -> (Spread, f64) {
        let step = |z: &[f64], rise: f64| scaled(1.0 / (rise * self.goal).sqrt(), &self.basis.apply_transposed(z));
        let held = space.kept.iter().map(|(_, dual)| step(dual, dot(dual, dual))).collect();
        let (mut spread, mut doubt) = (Spread { held, ..Spread::default() }, 0.0_f64);
        // The end of a long step is rounded, which moves it along the other directions too.
        let inverse = LazyCell::new(|| self.basis.inverse());
        let rise_by_rounding = |way: &[f64]| {
            let shift = |inverse: &Matrix, k: usize| {
                f64::EPSILON * way.iter().enumerate().map(|(i, part)| (part * inverse[(i, k)]).abs()).sum::<f64>()
            };
            let rise = |inverse: &Matrix| (0..way.len()).map(|k| self.form[(k, k)] * shift(inverse, k).powi(2)).sum();
            inverse.as_ref().map_or(0.0, rise)
        };
        for z in space.tangents(&self.form).iter().flat_map(Matrix::each_row) {
            let rise = dot(z, &self.form.apply(z));
            let error = norm(&z.iter().zip(&self.irregularities).map(|(z, e)| z * e).collect::<Vec<_>>());
            // The errors of residuals count beside the root of the rise.
            let (error, blur) = if seen.task.residuals > 0 {
                (error / rise.sqrt(), (PRECISION_MARGIN * error).powi(2))
            } else {
                (error / rise, PRECISION_MARGIN * error)
            };
            // A direction has had its chance if it was long or has bent, or if the errors are next to none.
            let way = self.basis.apply_transposed(z);
            let is_tried = seen.multiple_within_size(&way) * blindness(seen) < PRECISION_MARGIN
                || !(SHARP_RISE..SMALL_SHARE).contains(&blur);
            let is_flat = self.flat_bottoms.iter().map(|&k| z[k] * z[k]).sum::<f64>() > 0.5;
            if is_flat || (is_tried && rise <= FAINT_RISE && (rise <= blur || rise <= rise_by_rounding(&way))) {
                spread.free.push(step(z, 1.0));
            } else {
                doubt = doubt.max(if rise > 0.0 { error } else { f64::INFINITY });
                spread.steps.push(step(z, rise.max(blur.min(FAINT_RISE))));
            }
        }
        (purified(seen, spread), doubt)
    }
}

/// The same spread, with steps that are orthogonal in units of the variables' sizes, the longest first. A long step is
/// the one that bends, so the others must have no part of it.
fn purified(seen: &Context, Spread { steps, free, held }: Spread) -> Spread {
    let sizes: Vec<f64> = (0..seen.n()).map(|i| seen.size(i)).collect();
    let relative = |step: &Vec<f64>| step.iter().zip(&sizes).map(|(part, size)| part / size).collect::<Vec<_>>();
    let absolute = |step: &[f64]| step.iter().zip(&sizes).map(|(part, size)| part * size).collect::<Vec<_>>();
    let space = null_space(free.iter().map(|step| ((), relative(step))));
    let rests: Vec<Vec<f64>> = steps.iter().map(|step| space.rest_of(&relative(step))).collect();
    let turned = (!rests.is_empty())
        .then(|| Matrix::of_rows(seen.cpu, &rests))
        .map(|rests| rests.transposed().gram().eigen().map_or(rests.clone(), |(_, turn)| turn.times(&rests)));
    Spread { steps: turned.iter().flat_map(Matrix::each_row).map(absolute).collect(), free, held }
}
