//! Constraints: more outputs of the same regression, and the weight of the merit.

use super::merit::Merit;
use super::model::FittedModel;
use super::region::{Region, Step};
use super::surrogate::{Limit, Quadratic, Stationary, Surrogate};
use crate::dense::{HalfSpace, Matrix, norm};
use crate::methods::tuning::*;

/// The models of the nonlinear constraints in their own units, and the merit by which steps are judged.
pub(super) struct ConstraintModels {
    pub quadratics: Vec<Quadratic>,
    pub merit: Merit,
    /// The length of the task's variables that the sizes refer to, for one radius.
    pub radius: f64,
    /// The step that the weight was chosen for.
    pub step: Option<Stationary>,
}

impl ConstraintModels {
    /// The sides, with their excesses in radii.
    fn limits(&self) -> Vec<Limit<'_>> {
        let Merit { sides, sizes, .. } = &self.merit;
        let both = |(number, constraint)| {
            let rate: f64 = 1.0 / (sizes[number] * self.radius);
            [(sides.lower[number], -rate), (sides.upper[number], rate)].map(|(side, rate)| Limit {
                number,
                constraint,
                side,
                rate,
            })
        };
        self.quadratics.iter().enumerate().flat_map(both).filter(|limit| limit.side.is_finite()).collect()
    }

    /// The merit's change for a step, less the objective's, in F's own unit.
    pub fn change(&self, z: &[f64]) -> f64 {
        let violation = |z: &[f64]| self.merit.violation(&self.at(z));
        self.merit.weight * (violation(z) - violation(&vec![0.0; z.len()]))
    }

    pub fn at(&self, z: &[f64]) -> Vec<f64> {
        self.quadratics.iter().map(|quadratic| quadratic.at(z)).collect()
    }

    pub fn is_feasible(&self, tolerance: f64) -> bool {
        self.quadratics.iter().enumerate().all(|(k, q)| self.merit.sides.excess(k, q.value) <= tolerance)
    }
}

/// The model's problem in local terms and the sample's unit.
pub(super) struct LocalProblem<'a> {
    pub objective: Quadratic,
    pub limits: Vec<Limit<'a>>,
    pub rows: Vec<HalfSpace>,
    guesses: Vec<f64>,
    weight: f64,
}

impl<'a> LocalProblem<'a> {
    pub fn new(model: &'a FittedModel, region: &Region) -> Self {
        let (posterior, unit) = (&model.posterior, model.sample.unit);
        let limits = model.constraints.as_ref().map_or(Vec::new(), ConstraintModels::limits);
        let guess = |limit: &Limit| {
            model
                .constraints
                .as_ref()
                .map_or(0.0, |models| (models.merit.multipliers[limit.number] / limit.rate / unit).max(0.0))
        };
        Self {
            objective: Quadratic {
                value: 0.0,
                gradient: posterior.gradient.clone(),
                hessian: posterior.hessian.clone(),
            },
            rows: region.rows(),
            guesses: limits.iter().map(guess).collect(),
            weight: model.constraints.as_ref().map_or(0.0, |models| models.merit.weight * models.radius / unit),
            limits,
        }
    }

    pub fn least(&self) -> Stationary {
        self.within(1.0).solve(1.0, self.weight, &self.guesses)
    }

    pub fn within(&self, reach: f64) -> Surrogate<'_> {
        Surrogate { objective: &self.objective, limits: &self.limits, rows: &self.rows, reach }
    }

    /// In the constraints' and F's own units, and positive on an upper side.
    pub fn multipliers(&self, step: &Stationary, count: usize, unit: f64) -> Vec<f64> {
        let mut multipliers = vec![0.0; count];
        self.limits
            .iter()
            .zip(&step.multipliers)
            .for_each(|(limit, y)| multipliers[limit.number] += y * limit.rate * unit);
        multipliers
    }

    /// Both sides of an equality may be active in a program, so this is what is left of their multipliers.
    fn needed_weight(&self, step: &Stationary) -> f64 {
        let mut net = vec![0.0; self.limits.last().map_or(0, |limit| limit.number + 1)];
        self.limits.iter().zip(&step.multipliers).for_each(|(limit, y)| net[limit.number] += y * limit.rate.signum());
        net.iter().map(|y: &f64| y.abs()).sum()
    }
}

impl FittedModel {
    pub fn least_within_constraints(&self, region: &Region, reach: f64) -> Step {
        let chosen = self
            .constraints
            .as_ref()
            .and_then(|models| models.step.as_ref())
            .filter(|_| reach == 1.0 && !region.has_wall());
        let mut problem = LocalProblem::new(self, region);
        let solve = |problem: &LocalProblem| problem.within(reach).solve(1.0, problem.weight, &problem.guesses).z;
        let mut z = chosen.map_or_else(|| solve(&problem), |step| step.z.clone());
        if let Some(models) = self.constraints.as_ref().filter(|_| !self.sample.failures.is_empty()) {
            let is_inequality = |k: usize| models.merit.sides.lower[k] < models.merit.sides.upper[k];
            for limit in problem.limits.iter_mut().filter(|limit| is_inequality(limit.number)) {
                limit.side -=
                    EDGE_MARGIN * norm(&z).min(-limit.excess(&vec![0.0; z.len()]).min(0.0) * 10.0) / limit.rate;
            }
            z = solve(&problem);
        }
        region.snapped(&z)
    }

    /// Raises the merit's weight until its step does enough for feasibility, or lowers it if it is more than is needed.
    pub fn steer(&mut self, region: &Region) {
        let (Some(models), problem, unit) = (&self.constraints, LocalProblem::new(self, region), self.sample.unit)
        else {
            return;
        };
        let surrogate = problem.within(1.0);
        let signal = self.posterior.signal().max(1e-6);
        let (present, mut least) = (surrogate.violation(&vec![0.0; self.posterior.gradient.len()]), None);
        let mut weight =
            if problem.weight > 0.0 { problem.weight.clamp(1e-6 * signal, FIRST_WEIGHT * signal) } else { signal };
        let mut step = surrogate.solve(1.0, weight, &problem.guesses);
        for _ in 0..PENALTY_RAISES {
            let left = surrogate.violation(&step.z);
            if left <= MET {
                break;
            }
            let least =
                *least.get_or_insert_with(|| surrogate.violation(&surrogate.solve(0.0, 1.0, &[]).z).min(present));
            let gain = -problem.objective.at(&step.z) + weight * (present - left);
            let allowed = if least <= MET { 0.01 * present } else { present - STEERING * (present - least) };
            if (left <= allowed.max(models.merit.doubt * norm(&step.z)) + MET
                && gain >= 0.1 * weight * (present - left)
                && (left <= 0.9 * present || -problem.objective.at(&step.z) > 0.0 || least > 0.9 * present))
                || weight > 1e12 * signal
            {
                break;
            }
            weight *= PENALTY_GROWTH;
            step = surrogate.solve(1.0, weight, &step.multipliers);
        }
        if surrogate.violation(&step.z) <= MET {
            weight = (PENALTY_MARGIN * problem.needed_weight(&step))
                .max(PENALTY_DECAY * weight)
                .min(PENALTY_MARGIN * weight);
        }
        let (multipliers, radius) = (problem.multipliers(&step, models.quadratics.len(), unit), models.radius);
        if let Some(models) = &mut self.constraints {
            (models.merit.weight, models.merit.multipliers, models.step) =
                (weight * unit / radius, multipliers, Some(step));
        }
    }

    /// The Hessian of the Lagrangian, which is the curvature that a step along the constraints meets.
    pub fn curvature(&self) -> Matrix {
        let mut sum = self.posterior.hessian.clone();
        for (quadratic, y) in
            self.constraints.iter().flat_map(|models| models.quadratics.iter().zip(&models.merit.multipliers))
        {
            sum.add_multiple(y / self.sample.unit, &quadratic.hessian);
        }
        sum
    }

    /// Those of the nonlinear constraints, and then those of the polytope's rows, which come first among the region's.
    pub fn multipliers(&self, region: &Region) -> Vec<f64> {
        let (problem, unit) = (LocalProblem::new(self, region), self.sample.unit);
        let step = problem.least();
        let of_rows = region
            .lengths_of_rows()
            .into_iter()
            .zip(&step.multipliers[problem.limits.len()..])
            .map(|(length, y)| y * unit / length);
        let count = self.constraints.as_ref().map_or(0, |models| models.quadratics.len());
        problem.multipliers(&step, count, unit).into_iter().chain(of_rows).collect()
    }
}
