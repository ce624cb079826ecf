//! What a run needs from a method. A method sees only the free variables, scaled, and never the budget, so a larger
//! budget only lengthens a run.

use crate::constraints::{Feasibility, Polytope, Sides};
use crate::dense::{dot, sum_of_pairs};
use crate::objective::Objective;
use crate::problem::Axis;
use crate::spread::Sensitivity;
use crate::value::Outputs;
pub(crate) use crate::value::Value;

/// Each point of a run has its own, from 1 on.
pub(crate) type Ticket = u64;

/// The problem as a method sees it. The start is finite and within the bounds, and no variable is fixed.
#[derive(Clone)]
pub(crate) struct Task {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Each variable's first step, in initial radii. The rest of its scale is a power of two, which loses no digit.
    pub units: Vec<f64>,
    /// The length of 1 in each of the caller's variables.
    pub ones: Vec<f64>,
    /// For each variable, its legal values if it is discrete.
    pub lattice: Vec<Option<Axis>>,
    /// The same if it is continuous, but written with few digits.
    pub rounded: Vec<Option<Axis>>,
    /// Whether the units are guesses, which the objective may prove wrong.
    pub has_guessed_units: bool,
    pub initial_radius: f64,
    pub final_radius: f64,
    /// Whether the caller has set the final radius, and the absolute and the relative tolerance on F.
    pub has_final_radius: bool,
    pub tolerances: [f64; 2],
    /// The errors that the caller has declared for the outputs: absolute, and relative.
    pub precisions: [f64; 2],
    /// If they have been read from text: what each has since had subtracted, and then been divided by.
    pub printed: Vec<(f64, f64)>,
    pub residuals: usize,
    pub objective: Objective,
    /// As the caller has set it, if at all.
    pub wants_covariance: Option<bool>,
    /// The nonlinear constraints, by how much a feasible point may violate them, and the linear ones.
    pub sides: Sides,
    pub constraint_tolerance: f64,
    pub polytope: Polytope,
    pub is_noisy: bool,
    /// The most points that are out at once, and whether they come back one by one.
    pub workers: usize,
    pub is_asynchronous: bool,
}

impl Task {
    pub fn is_constrained(&self) -> bool {
        self.sides.len() + self.polytope.rows.len() > 0
    }

    pub fn width(&self, i: usize) -> f64 {
        self.upper[i] - self.lower[i]
    }

    pub fn outputs(&self) -> Outputs {
        Outputs { residuals: self.residuals, constraints: self.sides.len() }
    }

    /// The greatest multiple of `sign·way` that stays within the bounds and the rows. A way along one of them is not
    /// stopped by its rounding errors, which are those of steps as long as the `reaches`.
    pub fn room(&self, x: &[f64], way: &[f64], sign: f64, reaches: &[f64]) -> f64 {
        const PARALLEL: f64 = 1e-8;
        let bound = |i: usize| if sign * way[i] > 0.0 { self.upper[i] } else { self.lower[i] };
        let of_bounds = (0..x.len()).map(|i| ((bound(i) - x[i]).abs(), way[i].abs(), reaches[i]));
        let of_rows = self.polytope.rows.iter().map(|row| {
            (
                (-row.excess(x)).max(0.0),
                sign * dot(&row.normal, way),
                sum_of_pairs(&row.normal, reaches, |a, reach| (a * reach).abs()),
            )
        });
        let meeting = of_bounds.chain(of_rows).filter(|(_, speed, reach)| *speed > PARALLEL * reach);
        meeting.fold(f64::MAX, |least, (distance, speed, _)| (distance / speed).min(least))
    }

    /// The nearest point that may be evaluated, in units of a `length` for each variable.
    pub fn admit(&self, mut x: Vec<f64>, length: &dyn Fn(usize) -> f64) -> Vec<f64> {
        x.iter_mut().enumerate().for_each(|(i, x)| *x = self.confine(i, *x));
        let x = self.polytope.admit(x, (&self.lower, &self.upper), length);
        let legal =
            if self.discrete().next().is_none() { Some(self.as_written(x)) } else { self.on_lattice(x, length) };
        legal.unwrap_or_else(|| self.start.clone())
    }

    /// Coordinate `i` of a point, made finite and moved within the bounds.
    pub fn confine(&self, i: usize, x: f64) -> f64 {
        if x.is_nan() { self.start[i] } else { x }.clamp(self.lower[i], self.upper[i]).clamp(f64::MIN, f64::MAX)
    }
}

/// Why a method has no more points to ask for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Converged(Certificate),
    /// Powell's own ending, or that of a problem without a free variable. It comes with no evidence.
    FinalRadius,
    /// Rounding errors prevent further progress.
    Rounding,
    /// No better point was found, but this one could not be shown to be a minimum.
    Stalled(Obstacle),
    /// F has fallen for as far as a variable can sensibly go.
    Unbounded,
    NothingUsable,
}

/// The evidence for a minimum, and a bound on what is left to gain there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Certificate {
    pub proof: Proof,
    pub left: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Proof {
    /// F rises along n independent lines.
    Lines,
    /// It lies above tangent planes from all sides.
    Planes,
    /// A sum of squares has no more than itself to gain.
    ExactFit,
    /// Every variable is discrete, and no next value of one is better.
    Neighbours,
    /// There is no other point.
    Exhaustion,
}

/// What keeps a point from being certified. Of several, the last in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obstacle {
    /// F falls along some line.
    Slope,
    /// The model's lengths are far from the truth, so its lines prove nothing.
    Misscaled,
    /// The least merit is at a point that violates the constraints.
    Infeasibility,
    /// F does not change in any direction.
    Plateau,
    /// F rises like the distance, and not like its square.
    Kink,
    /// F jumps, however short the step.
    Roughness,
    /// F fails right beside the point.
    Edge,
}

/// In F's unit: how much may be left to gain at the end, and the least change that means something.
#[derive(Clone, Copy, Default)]
pub(crate) struct Accuracy {
    pub tolerance: f64,
    pub precision: f64,
    /// The typical change in F when a variable moves by its scale.
    pub relief: f64,
}

/// A point that a method puts forward as the answer, with its value or an estimate of that.
#[derive(Clone)]
pub(crate) struct Estimate {
    pub x: Vec<f64>,
    pub value: Value,
}

pub(crate) struct Arrival {
    pub ticket: Ticket,
    pub value: Value,
}

pub(crate) trait Strategy: Send {
    /// Points for up to so many free `slots`, which get the tickets from `first` on. None means that it must wait for
    /// a value that is out.
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending>;
    /// Takes one value as it arrives, or a whole round in the order of its tickets. The budget may have cut a round short.
    fn observe(&mut self, arrivals: &[Arrival]);
    /// Takes a value that it has not asked for. No point is out.
    fn learn(&mut self, point: &[f64], value: &Value);
    /// The points that are out will get no values.
    fn call_off(&mut self);
    /// Changes whenever the method would choose other points.
    fn version(&self) -> u32;
    fn radius(&self) -> f64;
    /// What it is doing, for the log.
    fn stage(&self) -> &'static str {
        "search"
    }
    fn accuracy(&self) -> Option<Accuracy> {
        None
    }
    /// If the constraints have too few digits for the caller's tolerance: the rule with theirs, and its best point.
    fn relaxed_answer(&self) -> Option<(Feasibility, Estimate)> {
        None
    }
    /// The size of the noise in the values, if that has been holding the radius up.
    fn limiting_noise(&self) -> Option<f64> {
        None
    }
    fn estimate(&self) -> Option<Estimate> {
        None
    }
    /// A point that has been evaluated, and is a better answer to a fit than the one with the least value.
    fn trend(&self) -> Option<Estimate> {
        None
    }
    /// Those of the nonlinear constraints, and then those of the polytope's rows.
    fn multipliers(&self) -> Option<Vec<f64>> {
        None
    }
    /// How the search has ended, if the method has only gone on to measure the error bars.
    fn verdict(&self) -> Option<Ending> {
        None
    }
    fn sensitivity(&self) -> Option<Sensitivity> {
        None
    }
    /// Those that a global search has certified, the best first.
    fn minima(&self) -> Option<Vec<Estimate>> {
        None
    }
    /// The model, if there is one yet. A good Hessian may take many fits.
    fn model(&mut self, needs_hessian: bool) -> Option<Derivatives>;
}

/// A quadratic's derivatives at `centre`. The Hessian is n by n.
#[derive(Clone)]
pub(crate) struct Derivatives {
    pub centre: Vec<f64>,
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
}
