//! How a run ended, or why it could not start.

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point has been seen to be a local minimum, to the tolerance.
    Converged,
    /// A value is at or below the target.
    TargetReached,
    /// The budget of evaluations is spent.
    MaxEvaluations,
    /// The time is up.
    TimeLimit,
    /// The caller asked to stop.
    Stopped,
    /// Rounding errors prevent further progress. The point is usually as good as the arithmetic allows.
    RoundingLimit,
    /// The budget or the time ran out while noise in the values kept the radius from shrinking.
    NoiseLimit,
    /// The objective gave −∞, or fell until a variable passed 1e20 times its scale.
    Unbounded,
    /// The run has not ended yet.
    Running,
    /// The objective failed at every point.
    NoUsableValue,
    /// The journal is stale, or could not be written.
    JournalError,
    /// A fault in this library.
    InternalError,
    /// Memory ran out during the run.
    OutOfMemory,
    /// No better point was found, but failures, a kink, rough values or a plateau may hide one. The message says which.
    Stalled,
    /// No point was found that meets the constraints. The answer has the least violation, and the message names the worst.
    Infeasible,
    /// The call was refused, and has left the run as it was. The message says why.
    InvalidArgument,
}

/// The best point so far, and the state of the run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the run stopped.
    pub status: Status,
    /// The first point with the least value. If no value was usable, the first point. With [`Status::NoiseLimit`] it is
    /// the model's least point instead, and [`Progress`] has the least value.
    pub x: Vec<f64>,
    /// The value at `x`, or NaN if none was usable. With [`Status::NoiseLimit`] it is the model's estimate.
    pub f: f64,
    /// The number of evaluations, those read from the journal included.
    pub evaluations: u64,
    /// How many of them failed.
    pub failures: u64,
    /// The standard deviation of the noise that has been found in the values, or 0.
    pub noise: f64,
    /// How much of F may be left to gain when the run converges, and the least change of F that means something. Both
    /// are 0 where the method does not say.
    pub tolerance: f64,
    /// See `tolerance`.
    pub precision: f64,
    /// The status in words, with its cause.
    pub message: String,
}

/// A local minimum that a global search has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// The point.
    pub x: Vec<f64>,
    /// The value there.
    pub f: f64,
}

/// The state of a run after a round of evaluations.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The number of evaluations so far.
    pub evaluations: u64,
    /// The best point so far.
    pub x: &'a [f64],
    /// The value at `x`, or NaN if none was usable.
    pub f: f64,
    /// The radius, in the units of the radii that the caller may set.
    pub radius: f64,
}

/// The quadratic model's derivatives at the best point, in the caller's units. Those of a fixed variable are zero.
///
/// The model is fitted to find the minimum, not to measure curvature. Its Hessian is a rough guide at best, unless
/// the [`covariance`](crate::Problem::covariance) of a likelihood has been measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// n numbers.
    pub gradient: Vec<f64>,
    /// n by n numbers, symmetric.
    pub hessian: Vec<f64>,
}

/// The constraints at the best point: the nonlinear ones, and then the linear.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constraints {
    /// The greatest amount by which one is violated.
    pub violation: f64,
    /// Their values, which are NaN where nothing was usable.
    pub values: Vec<f64>,
    /// λ in ∇F + Σ λ·∇c = 0: positive on an upper side, negative on a lower. NaN where no model says, as for a linear
    /// equality, off which F is never seen.
    pub multipliers: Vec<f64>,
}

/// What the data say of one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// It has a standard error.
    Determined,
    /// Its bounds are equal, or it is discrete. Its row and column of the covariance are zero.
    Fixed,
    /// A bound or other constraints hold it. Its row and column are NaN, and the others' errors are those with it held there.
    OnBound,
    /// The data do not fix it. Its variance is +∞, and the rest of its row and column NaN.
    Undetermined,
    /// Its error could not be confirmed, or the run ended before that. Its numbers are a rough guide, or NaN.
    Unreliable,
}

/// How well the data fix the variables, in the caller's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorBars {
    /// n by n numbers: s²(JᵀJ)⁻¹ for a fit, and the inverse Hessian for a likelihood, along the active constraints.
    pub covariance: Vec<f64>,
    /// The square roots of its diagonal.
    pub standard_errors: Vec<f64>,
    /// n by n numbers, which are NaN for a variable without a positive and finite error.
    pub correlation: Vec<f64>,
    /// The number of residuals less that of the directions which they determine. It is 0 for a likelihood.
    pub degrees_of_freedom: usize,
    /// One for each variable.
    pub marks: Vec<Mark>,
}

/// A least-squares fit at the best point, in the caller's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// m numbers.
    pub residuals: Vec<f64>,
    /// m by n numbers, row by row. A fixed variable's column is zero.
    pub jacobian: Vec<f64>,
    /// As in [`ErrorBars`].
    pub covariance: Vec<f64>,
    /// As in [`ErrorBars`].
    pub marks: Vec<Mark>,
}

/// A refusal. Nothing has been evaluated or changed because of the call that gives it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or an option makes no sense. The text names it.
    #[error("{0}")]
    InvalidArgument(String),
    /// The solver's memory cannot be had.
    #[error("there is not enough memory for a problem of this size")]
    OutOfMemory,
    /// A journal is damaged, in use, unreadable, or belongs to another problem.
    #[error("{0}")]
    Journal(String),
    /// There is no point to give until a value that is out has been told.
    #[error("every point of this round is out: tell their values first")]
    Pending,
    /// `tell` was given a ticket that is not out.
    #[error("{0}")]
    Misuse(String),
}
