//! The lines along which a claim among constraints is audited: along the active ones, and away from each inequality.

use super::constrained::LocalProblem;
use super::merit::Merit;
use super::model::FittedModel;
use super::region::Region;
use super::surrogate::Limit;
use crate::dense::{Matrix, dot, moved, norm, scaled};
use crate::methods::tuning::*;
use crate::methods::verdict::Axis;

/// A constraint that holds the centre.
struct Active<'a> {
    normal: Vec<f64>,
    multiplier: f64,
    is_equality: bool,
    /// If it is nonlinear.
    limit: Option<&'a Limit<'a>>,
}

/// Gram–Schmidt on the active normals. Each that is kept has a dual: a way that moves it and no other.
#[derive(Default)]
struct Frame<'a> {
    basis: Vec<Vec<f64>>,
    kept: Vec<(Active<'a>, Vec<f64>)>,
}

impl<'a> Frame<'a> {
    fn rest_of(&self, v: &[f64]) -> Vec<f64> {
        self.basis.iter().chain(&self.basis).fold(v.to_vec(), |v, q| moved(&v, -dot(q, &v), q))
    }

    fn keep(&mut self, active: Active<'a>, rest: &[f64]) {
        let dual = scaled(1.0 / dot(rest, rest), rest);
        self.kept.iter_mut().for_each(|(_, other)| *other = moved(other, -dot(other, &active.normal), &dual));
        self.basis.push(scaled(1.0 / norm(rest), rest));
        self.kept.push((active, dual));
    }

    /// An orthonormal basis of the directions that move none.
    fn complete(&mut self, n: usize) -> Vec<Vec<f64>> {
        while self.basis.len() < n {
            let rests = (0..n).map(|i| self.rest_of(&(0..n).map(|j| f64::from(i == j)).collect::<Vec<_>>()));
            let rest = rests.max_by(|a, b| norm(a).total_cmp(&norm(b))).expect("there is a variable");
            self.basis.push(scaled(1.0 / norm(&rest), &rest));
        }
        self.basis.split_off(self.kept.len())
    }
}

/// The flattest come first. They are for the Lagrangian, whose multipliers and stiffness this sets in the `merit`.
pub(super) fn axes(model: &FittedModel, region: &Region, merit: &mut Merit) -> Vec<Axis> {
    let (problem, unit, n) = (LocalProblem::new(model, region), model.sample.unit, model.posterior.gradient.len());
    let step = problem.least();
    let (of_limits, of_rows) = step.multipliers.split_at(problem.limits.len());
    merit.multipliers = problem.multipliers(&step, merit.sides.len(), unit);
    merit.stiffness.fill(0.0);
    let is_equality = |k: usize| merit.sides.lower[k] == merit.sides.upper[k];
    let rows = problem.rows.iter().zip(of_rows).filter(|(row, y)| **y > 0.0 || row.limit < MET);
    let rows = rows.map(|(row, &multiplier)| Active {
        normal: row.normal.clone(),
        multiplier,
        is_equality: false,
        limit: None,
    });
    let limits = problem.limits.iter().zip(of_limits).map(|(limit, &multiplier)| {
        let normal = scaled(limit.rate, &limit.constraint.gradient);
        Active { normal, multiplier, is_equality: is_equality(limit.number), limit: Some(limit) }
    });
    let mut actives: Vec<Active> =
        rows.chain(limits.filter(|active| active.multiplier > 0.0 || active.is_equality)).collect();
    actives.sort_by(|a, b| b.is_equality.cmp(&a.is_equality).then(b.multiplier.total_cmp(&a.multiplier)));

    let (mut frame, mut hessian) = (Frame::default(), problem.within(1.0).curvature(1.0, of_limits));
    let size = hessian.largest().max(model.posterior.signal());
    for active in actives {
        let rest = frame.rest_of(&active.normal);
        let sine = norm(&rest) / norm(&active.normal);
        let is_independent = sine > if active.limit.is_some() { DEPENDENT_NORMAL } else { MET };
        match active.limit {
            // It may only look independent, so it gets a line too, along which it makes the Lagrangian convex.
            Some(limit) if is_independent && active.is_equality && sine < DOUBTFUL_NORMAL => {
                let (stiffness, a) = (STIFFNESS * size / dot(&rest, &rest), &active.normal);
                merit.stiffness[limit.number] += stiffness * limit.rate * limit.rate * unit;
                hessian.add_outer(stiffness, a);
            }
            _ if is_independent => frame.keep(active, &rest),
            _ => {}
        }
    }
    let free = frame.complete(n);
    let face = Matrix::from_fn(hessian.cpu, free.len(), n, |k, i| free[k][i]);
    let turn = (!free.is_empty()).then(|| hessian.congruent(&face.transposed()).eigen()).flatten();
    let face = turn.map_or(face.clone(), |(_, turn)| turn.times(&face));

    let inequalities = || frame.kept.iter().filter(|(active, _)| !active.is_equality);
    let axis = |z: &[f64], is_one_sided: bool| {
        let counts = |(limit, _): &(&Limit, &f64)| is_equality(limit.number) || !is_one_sided;
        let slopes = problem
            .limits
            .iter()
            .zip(of_limits)
            .filter(counts)
            .map(|(limit, y)| y * limit.rate * dot(&limit.constraint.gradient, z));
        let slope = dot(&problem.objective.gradient, z) + slopes.sum::<f64>();
        // A line curves so as to stay inside the inequalities, beyond which F may fail.
        let bent = |limit: &Limit| INWARD_BEND * (limit.rate * dot(z, &limit.constraint.hessian.apply(z))).max(0.0);
        let inwards =
            |bend: Vec<f64>, (active, dual): &(Active, Vec<f64>)| moved(&bend, -active.limit.map_or(0.0, bent), dual);
        let bend = if is_one_sided { Vec::new() } else { region.way(&inequalities().fold(vec![0.0; n], inwards)) };
        Axis {
            way: region.way(z),
            bend,
            slope: slope * unit,
            curvature: dot(z, &hessian.apply(z)) * unit,
            is_one_sided,
        }
    };
    let along = (0..face.rows()).rev().map(|k| axis(face.row(k), false));
    along.chain(inequalities().map(|(_, dual)| axis(&scaled(-1.0 / norm(dual), dual), true))).collect()
}
