//! The lines along which a claim is certified: along the active constraints, and away from each inequality. Bounds,
//! linear rows and nonlinear constraints are all alike here.

use super::problem::ModelProblem;
use super::surrogate::Limit;
use crate::constraints::Sides;
use crate::dense::{NullSpace, dot, moved, multiple_within, norm, scaled};
use crate::memory::expect_lists;
use crate::methods::merit::Merit;
use crate::methods::model::Transform;
use crate::methods::tuning::*;
use crate::strategy::Value;

/// A line through the incumbent, with what a model says of the Lagrangian along it.
#[derive(Clone)]
pub(crate) struct Line {
    pub way: Vec<f64>,
    /// What is added for the square of the multiple, if anything.
    pub bend: Vec<f64>,
    /// For one step of `way`, before the transform is undone, and in the unit that follows that.
    pub slope: f64,
    pub curvature: f64,
    pub transform: (Transform, f64),
    /// Whether it leads away from an inequality, so that F need only rise.
    pub is_one_sided: bool,
}

impl Line {
    pub fn straight(way: Vec<f64>, curvature: f64, is_one_sided: bool) -> Self {
        Self { way, bend: Vec::new(), slope: 0.0, curvature, transform: (Transform::NONE, 1.0), is_one_sided }
    }

    pub fn rise(&self, t: f64) -> f64 {
        self.transform.0.invert(t * (self.slope + 0.5 * t * self.curvature)) * self.transform.1
    }

    /// The multiple at which the model has risen by `level`, if it ever does.
    pub fn length_for(&self, level: f64) -> f64 {
        let level = self.transform.0.apply(level / self.transform.1);
        let by_slope = if self.is_one_sided && self.slope > 0.0 { level / self.slope } else { f64::MAX };
        by_slope.min(if self.curvature > 0.0 { (2.0 * level / self.curvature).sqrt() } else { f64::MAX })
    }
}

/// What must rise along the lines.
#[derive(Clone, Default)]
pub(crate) struct Lagrangian {
    sides: Sides,
    pub multipliers: Vec<f64>,
    /// The curvature that it is given in each equality.
    stiffness: Vec<f64>,
}

impl Lagrangian {
    /// On a line that `leaves_inequality`, F itself must rise, so only the excesses of inequalities count.
    pub fn of(&self, value: &Value, leaves_inequality: bool) -> f64 {
        let term = |(k, (&value, &y)): (usize, (&f64, &f64))| {
            let (lower, upper) = (self.sides.lower[k], self.sides.upper[k]);
            match y {
                _ if lower == upper => (y + 0.5 * self.stiffness[k] * (value - lower)) * (value - lower),
                0.0 => 0.0,
                _ if leaves_inequality => PENALTY_MARGIN * y.abs() * self.sides.excess(k, value).max(0.0),
                _ => y * (value - if y > 0.0 { upper } else { lower }),
            }
        };
        value.constraints.iter().zip(&self.multipliers).enumerate().map(term).fold(value.f, |sum, term| sum + term)
    }
}

/// n independent lines, the flattest first.
pub(crate) struct Face {
    pub lines: Vec<Line>,
    pub lagrangian: Lagrangian,
    /// What a move on to the active constraints would gain.
    pub gap: f64,
}

impl Face {
    /// By the model, on the flattest line: how much the Lagrangian bends until some variable has moved by its length.
    pub fn least_change(&self, lengths: &[f64]) -> f64 {
        let bend = |line: &Line| {
            let t = multiple_within(&line.way, |i| lengths[i]);
            0.5 * line.curvature * t * t * line.transform.1
        };
        let least = self.lines.iter().filter(|line| !line.is_one_sided).map(bend).reduce(f64::min);
        least.filter(|change| change.is_finite()).map_or(0.0, |change| change.max(0.0))
    }
}

/// A constraint that holds the centre.
#[derive(Clone)]
struct Active<'a> {
    normal: Vec<f64>,
    multiplier: f64,
    is_equality: bool,
    /// If it is nonlinear.
    limit: Option<&'a Limit<'a>>,
}

impl ModelProblem<'_> {
    pub fn face(&self, merit: &Merit) -> Face {
        let (rows, unit, count) = (self.region.rows(), self.model.sample.unit, merit.sizes.len());
        let step = self.stationary(&rows);
        let (of_limits, of_rows) = step.multipliers.split_at(self.limits.len());
        let mut lagrangian = Lagrangian {
            sides: merit.rule.sides.clone(),
            multipliers: self.multipliers(&step, count),
            stiffness: vec![0.0; count],
        };
        expect_lists(2 * (self.limits.len() + rows.len()), self.objective.gradient.len());
        let of_row = |(row, &multiplier): (&crate::dense::HalfSpace, &f64)| {
            (multiplier > 0.0 || row.limit < MET).then(|| Active {
                normal: row.normal.clone(),
                multiplier,
                is_equality: false,
                limit: None,
            })
        };
        let limits = self.limits.iter().zip(of_limits).map(|(limit, &multiplier)| {
            let (normal, is_equality) =
                (scaled(limit.rate, &limit.constraint.gradient), self.equalities.contains(&limit.number));
            Active { normal, multiplier, is_equality, limit: Some(limit) }
        });
        let mut actives: Vec<Active> = rows
            .iter()
            .zip(of_rows)
            .filter_map(of_row)
            .chain(limits.filter(|active| active.multiplier > 0.0 || active.is_equality))
            .collect();
        actives.sort_by(|a, b| b.is_equality.cmp(&a.is_equality).then(b.multiplier.total_cmp(&a.multiplier)));

        let (mut space, mut hessian) = (NullSpace::new(), self.surrogate(&[], 1.0).curvature(1.0, of_limits));
        let size = hessian.largest().max(self.model.objective.signal());
        for active in actives {
            let rest = space.rest_of(&active.normal);
            let sine = norm(&rest) / norm(&active.normal);
            let is_independent = sine > if active.limit.is_some() { DEPENDENT_NORMAL } else { MET };
            match active.limit {
                // It may only look independent, so it gets a line too, along which it makes the Lagrangian convex.
                Some(limit) if is_independent && active.is_equality && sine < DOUBTFUL_NORMAL => {
                    let stiffness = STIFFNESS * size / dot(&rest, &rest);
                    lagrangian.stiffness[limit.number] += stiffness * limit.rate * limit.rate * unit;
                    hessian.add_outer(stiffness, &active.normal);
                }
                _ if is_independent => space.keep(active.clone(), &active.normal, &rest),
                _ => {}
            }
        }

        let inequalities = || space.kept.iter().filter(|(active, _)| !active.is_equality);
        let line = |z: &[f64], is_one_sided: bool| {
            let counted = self
                .limits
                .iter()
                .zip(of_limits)
                .filter(|(limit, _)| self.equalities.contains(&limit.number) || !is_one_sided);
            let slopes = counted.map(|(limit, y)| y * limit.rate * dot(&limit.constraint.gradient, z));
            // A line curves so as to stay inside the inequalities, beyond which F may fail.
            let bent = |limit: &Limit| INWARD_BEND * (limit.rate * dot(z, &limit.constraint.hessian.apply(z))).max(0.0);
            let inwards = |bend: Vec<f64>, (active, dual): &(Active, Vec<f64>)| {
                moved(&bend, -active.limit.map_or(0.0, bent), dual)
            };
            Line {
                way: self.region.way(z),
                bend: if is_one_sided {
                    Vec::new()
                } else {
                    self.region.way(&inequalities().fold(vec![0.0; z.len()], inwards))
                },
                slope: dot(&self.objective.gradient, z) + slopes.sum::<f64>(),
                curvature: dot(z, &hessian.apply(z)),
                transform: (self.model.objective.transform, unit),
                is_one_sided,
            }
        };
        let tangents = space.tangents(&hessian);
        let along = tangents.iter().flat_map(|rows| (0..rows.rows()).rev().map(|k| line(rows.row(k), false)));
        let away = inequalities().map(|(_, dual)| line(&scaled(-1.0 / norm(dual), dual), true));
        // Where a constraint may be flat, only its model says that it holds the centre. A step beyond must show that too.
        let may_be_flat =
            |limit: &Limit| limit.constraint.hessian.largest() == 0.0 || limit.constraint.value == limit.side;
        let is_flat = |active: &Active| active.limit.is_some_and(may_be_flat);
        let beyond = inequalities().filter(|(active, _)| is_flat(active)).map(|(_, dual)| {
            let line = line(&scaled(1.0 / norm(dual), dual), true);
            Line { slope: -line.slope, ..line }
        });
        let origin = vec![0.0; hessian.rows()];
        let slacks = self.limits.iter().map(|limit| -limit.excess(&origin)).chain(rows.iter().map(|row| row.limit));
        let gap = slacks.zip(&step.multipliers).map(|(slack, y)| y * slack).sum::<f64>().max(0.0) * unit;
        Face { lines: along.chain(away).chain(beyond).collect(), lagrangian, gap }
    }
}
