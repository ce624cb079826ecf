//! The problem: the builder that describes it, its checks, and the map to a method's variables.

mod axis;
mod checks;
mod kinds;
mod known;
mod linear;
#[expect(missing_docs, reason = "only `internal` makes any of it public")]
pub mod options;
mod scales;
mod space;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use axis::{Axis, Values};
use bobyqa_powell::linalg::VectorWidth;
pub(crate) use checks::require;
pub(crate) use kinds::Kinds;
pub(crate) use known::KnownPoints;
pub(crate) use linear::Reduction;
pub(crate) use space::{ROW_SLACK, Space};

use crate::constraints::Sides;
use crate::objective::{Loss, Objective};
use crate::value::Outputs;

/// Which method chooses the points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The one that needs the fewest evaluations. A later release may choose other points.
    #[default]
    Default,
    /// Powell's method of 2009, which takes far less time of its own. With both radii given, it evaluates the same
    /// points as his Fortran.
    Powell2009,
}

/// How much of the box is searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// The run goes down from the start, and ends at a minimum.
    #[default]
    Local,
    /// It spends the budget on the whole box, which must be finite.
    Global,
}

/// A start, and whatever else is known or wanted. Every setting may be left alone.
///
/// ```
/// use bobyqa_solver::{Problem, Status};
///
/// let outcome = Problem::new(&[0.0, 0.0]).upper(&[5.0, 1.5]).minimize(|x| (x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2))?;
/// assert_eq!(outcome.status, Status::Converged);
/// assert!((outcome.x[0] - 1.0).abs() < 1e-4 && outcome.x[1] == 1.5);
/// # Ok::<(), bobyqa_solver::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem {
    pub(crate) start: Vec<f64>,
    pub(crate) lower: Option<Vec<f64>>,
    pub(crate) upper: Option<Vec<f64>>,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) kinds: Kinds,
    /// For messages.
    pub(crate) variable_names: Vec<String>,
    pub(crate) method: Method,
    pub(crate) search: Search,
    pub(crate) seed: u64,
    pub(crate) initial_radius: Option<f64>,
    pub(crate) final_radius: Option<f64>,
    pub(crate) interpolation_points: Option<usize>,
    pub(crate) max_evaluations: Option<u64>,
    pub(crate) target: f64,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) noisy: bool,
    pub(crate) verbose: bool,
    pub(crate) workers: usize,
    pub(crate) journal: Option<PathBuf>,
    pub(crate) trust_journal: bool,
    pub(crate) known_journal: Option<PathBuf>,
    pub(crate) known: KnownPoints,
    pub(crate) asynchronous: bool,
    pub(crate) absolute_tolerance: f64,
    pub(crate) relative_tolerance: f64,
    pub(crate) absolute_precision: f64,
    pub(crate) relative_precision: f64,
    /// If the outputs have been read from text: what each has since had subtracted, and then been divided by.
    pub(crate) printed: Vec<(f64, f64)>,
    pub(crate) residuals: usize,
    pub(crate) objective: Objective,
    pub(crate) covariance: Option<bool>,
    pub(crate) covariance_factor: f64,
    pub(crate) sides: Sides,
    /// What messages call the nonlinear constraints, if not by their numbers.
    pub(crate) constraint_names: Vec<String>,
    pub(crate) matrix: Vec<f64>,
    pub(crate) linear_sides: Sides,
    pub(crate) constraint_tolerance: f64,
    /// The stack that the process is given, in bytes.
    pub(crate) stack_limit: Option<usize>,
    /// As in `Solver`.
    pub(crate) pauses_replay: bool,
    pub(crate) vector_width: VectorWidth,
}

impl Problem {
    /// A problem without bounds. A start outside the bounds is moved into them.
    pub fn new(start: &[f64]) -> Self {
        Self {
            start: start.to_vec(),
            lower: None,
            upper: None,
            scales: None,
            kinds: Kinds::default(),
            variable_names: Vec::new(),
            method: Method::Default,
            search: Search::Local,
            seed: 0,
            initial_radius: None,
            final_radius: None,
            interpolation_points: None,
            max_evaluations: None,
            target: f64::NEG_INFINITY,
            time_limit: None,
            noisy: false,
            verbose: false,
            workers: 1,
            journal: None,
            trust_journal: false,
            known_journal: None,
            known: KnownPoints::new(start.len()),
            asynchronous: false,
            absolute_tolerance: 0.0,
            relative_tolerance: 0.0,
            absolute_precision: 0.0,
            relative_precision: 0.0,
            printed: Vec::new(),
            residuals: 0,
            objective: Objective::default(),
            covariance: None,
            covariance_factor: 1.0,
            sides: Sides::default(),
            constraint_names: Vec::new(),
            matrix: Vec::new(),
            linear_sides: Sides::default(),
            constraint_tolerance: 1e-6,
            stack_limit: None,
            pauses_replay: false,
            vector_width: VectorWidth::default(),
        }
    }

    /// The lower bounds, which may be −∞. A variable whose bounds are equal is fixed.
    pub fn lower(self, lower: &[f64]) -> Self {
        Self { lower: Some(lower.to_vec()), ..self }
    }

    /// The upper bounds, which may be +∞.
    pub fn upper(self, upper: &[f64]) -> Self {
        Self { upper: Some(upper.to_vec()), ..self }
    }

    /// The typical size of each variable, in which the radii are then measured. If neither this nor the initial radius
    /// is set, scales are inferred from the start and the bounds.
    pub fn scales(self, scales: &[f64]) -> Self {
        Self { scales: Some(scales.to_vec()), ..self }
    }

    /// Which variables are searched by their logarithms. Those need positive lower bounds. All but the radii
    /// stays in the variables' own units.
    pub fn log_scale(self, flags: &[bool]) -> Self {
        Self { kinds: Kinds { log_scale: Some(flags.to_vec()), ..self.kinds }, ..self }
    }

    /// Which variables are whole numbers.
    pub fn integrality(self, flags: &[bool]) -> Self {
        Self { kinds: Kinds { integrality: Some(flags.to_vec()), ..self.kinds }, ..self }
    }

    /// The only values that a variable may take, as far as they are within its bounds.
    pub fn values(mut self, variable: usize, values: &[f64]) -> Self {
        let mut list = values.to_vec();
        list.sort_by(f64::total_cmp);
        list.dedup();
        self.kinds.lists.insert(variable, list.into());
        self
    }

    /// Whether the search is local or global.
    pub fn search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Another seed gives a global search other points.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The length of the first steps.
    pub fn initial_radius(self, radius: f64) -> Self {
        Self { initial_radius: Some(radius), ..self }
    }

    /// The length of the last steps, which is roughly the accuracy of the answer. Zero means as far as rounding allows.
    /// By default the run ends by the tolerance on F instead.
    pub fn final_radius(self, radius: f64) -> Self {
        Self { final_radius: Some(radius), ..self }
    }

    /// Ends the run once F is within about this of a local minimum.
    pub fn absolute_tolerance(self, tolerance: f64) -> Self {
        Self { absolute_tolerance: tolerance, ..self }
    }

    /// Ends the run once F is within about this multiple of |F| of a local minimum.
    pub fn relative_tolerance(self, tolerance: f64) -> Self {
        Self { relative_tolerance: tolerance, ..self }
    }

    /// Each output may be wrong by this much. Without it, the precision is measured.
    pub fn absolute_precision(self, error: f64) -> Self {
        Self { absolute_precision: error, ..self }
    }

    /// The same, as a share of the output's value.
    pub fn relative_precision(self, error: f64) -> Self {
        Self { relative_precision: error, ..self }
    }

    /// Makes the objective the sum of the squares of this many residuals, which [`solve`](Self::solve) or
    /// [`Solver::tell_values`](crate::Solver::tell_values) takes. That needs far fewer evaluations than their sum alone.
    pub fn residuals(self, count: usize) -> Self {
        Self { residuals: count, ..self }
    }

    /// The residuals' standard deviations: one for each, or one for all. Each residual is divided by its own, and the
    /// covariance is then not scaled by their scatter.
    pub fn deviations(mut self, deviations: &[f64]) -> Self {
        self.objective.deviations = Some(deviations.into());
        self
    }

    /// What is summed in place of the residuals' squares.
    pub fn loss(mut self, loss: Loss) -> Self {
        self.objective.loss = loss;
        self
    }

    /// The size of residual beyond which a robust [`loss`](Self::loss) sees an outlier. By default 1.
    pub fn f_scale(mut self, scale: f64) -> Self {
        self.objective.f_scale = scale;
        self
    }

    /// Whether the run ends by measuring the [error bars](crate::Solver::error_bars). An objective without
    /// residuals is then taken to be a negative log-likelihood. If this is not set, a fit measures them only if its
    /// values have few digits, and otherwise has those of its model.
    pub fn covariance(self, is_wanted: bool) -> Self {
        Self { covariance: Some(is_wanted), ..self }
    }

    /// What the inverse Hessian of a likelihood is multiplied by: 2 if the objective is a deviance or a χ². By default 1.
    pub fn covariance_factor(self, factor: f64) -> Self {
        Self { covariance_factor: factor, ..self }
    }

    pub(crate) fn wants_covariance(&self) -> bool {
        self.covariance == Some(true)
    }

    /// Nonlinear constraints `lower ≤ value ≤ upper`, whose values the function stores after the objective or the
    /// residuals. An infinite side is none, and equal sides make an equality. They may be violated on the way.
    pub fn constraints(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { sides: Sides { lower: lower.to_vec(), upper: upper.to_vec() }, ..self }
    }

    /// Linear constraints `lower ≤ matrix·x ≤ upper`, with the matrix row by row. No evaluation violates them.
    pub fn linear_constraints(self, matrix: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        Self { matrix: matrix.to_vec(), linear_sides: Sides { lower: lower.to_vec(), upper: upper.to_vec() }, ..self }
    }

    /// By how much a feasible point may violate a constraint. By default 1e-6.
    pub fn constraint_tolerance(self, tolerance: f64) -> Self {
        Self { constraint_tolerance: tolerance, ..self }
    }

    pub(crate) fn outputs(&self) -> Outputs {
        Outputs { residuals: self.residuals, constraints: self.sides.len() }
    }

    /// Powell's NPT, for [`Method::Powell2009`]: from n + 2 to (n + 1)(n + 2)/2 for n free variables. By default 2n + 1.
    pub fn interpolation_points(self, count: usize) -> Self {
        Self { interpolation_points: Some(count), ..self }
    }

    /// The budget, by default 1000 times the greater of n + 1 and the workers, or less once noise limits the run. One evaluation is always made.
    pub fn max_evaluations(self, count: u64) -> Self {
        Self { max_evaluations: Some(count), ..self }
    }

    /// Stops at a value that is this low.
    pub fn target(self, target: f64) -> Self {
        Self { target, ..self }
    }

    /// Starts no further round of evaluations after this time.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Says that the values are noisy, which saves the default method from finding that out.
    pub fn noisy(self, noisy: bool) -> Self {
        Self { noisy, ..self }
    }

    /// Prints a line to standard error after each round that improves the best value, and at the end.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    /// How many points may be evaluated at once, by [`minimize_in_parallel`](Self::minimize_in_parallel) or through
    /// [`Solver::ask`].
    pub fn workers(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    /// Uses each value as it arrives, so that no worker waits for another. The run then depends on their order.
    pub fn asynchronous(self, asynchronous: bool) -> Self {
        Self { asynchronous, ..self }
    }

    pub(crate) fn is_asynchronous(&self) -> bool {
        self.asynchronous && self.workers > 1
    }

    /// A CSV file that receives every evaluation. If it exists, the run goes on from where it stopped.
    pub fn journal(self, path: impl Into<PathBuf>) -> Self {
        Self { journal: Some(path.into()), ..self }
    }

    /// Skips the evaluation that checks a journal against the objective.
    pub fn trust_journal(self, trust_journal: bool) -> Self {
        Self { trust_journal, ..self }
    }

    /// Adds a point whose value is known. It seeds the default method, and is never evaluated.
    pub fn known(mut self, x: &[f64], f: f64) -> Self {
        self.known.push(x, &[f]);
        self
    }

    /// The same for a problem with residuals.
    pub fn known_values(mut self, x: &[f64], values: &[f64]) -> Self {
        self.known.push(x, values);
        self
    }

    /// Takes known points from another run's journal, whose start and bounds may differ. The file is only read.
    pub fn known_journal(self, path: impl Into<PathBuf>) -> Self {
        Self { known_journal: Some(path.into()), ..self }
    }
}
