//! The structures and constants of the modern interface. Their layouts are frozen; the options and the details may grow at the end.

#![expect(non_camel_case_types, reason = "the names in the header")]
#![expect(dead_code, reason = "the header needs the codes as literals, and a test compares them with the core's")]

use std::ffi::{c_char, c_int, c_void};

use bobyqa_solver::Outcome;
use bobyqa_solver::internal::Name;

/// The method that needs the fewest evaluations. A later release may choose other points.
pub const BOBYQA_METHOD_DEFAULT: c_int = 0;
/// Powell's method, which takes far less time of its own. With both radii given, it evaluates what bobyqa_ does.
pub const BOBYQA_METHOD_2009: c_int = 1;

/// Finds a local minimum, by descent from the start.
pub const BOBYQA_SEARCH_LOCAL: c_int = 0;
/// Spends the whole budget on finding the best minimum within the bounds, which must be finite.
pub const BOBYQA_SEARCH_GLOBAL: c_int = 1;

/// The point has passed the test of a local minimum, to the tolerance. With BOBYQA_METHOD_2009 and an initial_radius
/// but no tolerance, it only says that the final radius has been reached.
pub const BOBYQA_CONVERGED: c_int = 0;
/// A value is at or below the target.
pub const BOBYQA_TARGET_REACHED: c_int = 1;
/// The budget of evaluations is spent.
pub const BOBYQA_MAX_EVALUATIONS: c_int = 2;
/// The time is up.
pub const BOBYQA_TIME_LIMIT: c_int = 3;
/// The progress callback asked to stop.
pub const BOBYQA_STOPPED: c_int = 4;
/// Rounding errors prevent further progress. The point is usually as good as the arithmetic allows.
pub const BOBYQA_ROUNDING_LIMIT: c_int = 5;
/// The budget or the time ran out while noise in the values limited the accuracy. x minimises a quadratic
/// fitted to the values, and f is that quadratic's value there.
pub const BOBYQA_NOISE_LIMIT: c_int = 6;
/// The objective gave minus infinity, or fell until a variable passed 1e20 times its scale.
pub const BOBYQA_UNBOUNDED: c_int = 7;
/// The run has not ended yet.
pub const BOBYQA_RUNNING: c_int = 8;
/// No better point was found, but x is not confirmed as a minimum: the objective fails beside it, or its slope or
/// its value jumps there, or it is constant. The message says which.
pub const BOBYQA_STALLED: c_int = 9;
/// No point was found that meets the constraints. x has the least violation, and the message names the worst.
pub const BOBYQA_INFEASIBLE: c_int = 10;
/// An argument or an option makes no sense. Nothing was evaluated.
pub const BOBYQA_INVALID_ARGUMENT: c_int = -1;
/// Memory ran out. If anything was evaluated, the best point so far is returned.
pub const BOBYQA_OUT_OF_MEMORY: c_int = -2;
/// The objective failed at every point.
pub const BOBYQA_NO_USABLE_VALUE: c_int = -3;
/// The journal was refused, or could not be written.
pub const BOBYQA_JOURNAL_ERROR: c_int = -4;
/// bobyqa_tell was given a ticket that bobyqa_ask has not issued, or that was told already. The run is unharmed.
pub const BOBYQA_MISUSE: c_int = -5;
/// A fault in this library. The best point so far is returned.
pub const BOBYQA_INTERNAL_ERROR: c_int = -6;
/// bobyqa_ask has no new point until bobyqa_tell has the value of an earlier one. The run is unharmed.
pub const BOBYQA_PENDING: c_int = -7;

/// The variable has a standard error that has been confirmed. This and the next four are a variable's marks.
pub const BOBYQA_DETERMINED: c_int = 0;
/// Its bounds are equal, or it is discrete. Its row and column of the covariance are zero.
pub const BOBYQA_FIXED: c_int = 1;
/// A bound or other constraints hold it. Its row and column are NaN, and the others' errors are those with it held there.
pub const BOBYQA_ON_BOUND: c_int = 2;
/// The data do not determine it. Its variance is +Inf, and the rest of its row and column NaN.
pub const BOBYQA_UNDETERMINED: c_int = 3;
/// Its error could not be confirmed, or the run ended before that. Its numbers are a rough guide, or NaN.
pub const BOBYQA_UNRELIABLE: c_int = 4;

/// Least squares. A residual r adds c^2 rho(z) to F, where z = (r/c)^2 and c is f_scale. Here rho = z.
pub const BOBYQA_LOSS_LINEAR: c_int = 0;
/// rho = 2 (sqrt(1 + z) - 1).
pub const BOBYQA_LOSS_SOFT_L1: c_int = 1;
/// rho = z up to 1, and 2 sqrt(z) - 1 beyond.
pub const BOBYQA_LOSS_HUBER: c_int = 2;
/// rho = log(1 + z).
pub const BOBYQA_LOSS_CAUCHY: c_int = 3;

/// What a bobyqa_function returns to leave the loop without a value. bobyqa_run can go on from there.
pub const BOBYQA_INTERRUPT: c_int = -2147483647;

/// Leaves a radius to the library.
pub const BOBYQA_AUTO_RADIUS: f64 = -1.2345e300;
/// Leaves a count to the library.
pub const BOBYQA_AUTO_COUNT: c_int = -2147483647;

/// The function to minimise. It returns NaN or +Inf where it fails. `x` is finite and within the bounds.
pub type bobyqa_objective = Option<unsafe extern "C-unwind" fn(n: usize, x: *const f64, data: *mut c_void) -> f64>;

/// Stores m values: the objective or the residuals, and then the constraints. It returns 0, or nonzero where it fails.
pub type bobyqa_function = Option<
    unsafe extern "C-unwind" fn(n: usize, x: *const f64, m: usize, values: *mut f64, data: *mut c_void) -> c_int,
>;

/// The state of a run after a round: a batch of up to one evaluation for each worker.
#[repr(C)]
pub struct bobyqa_progress {
    /// The number of evaluations so far.
    pub evaluations: i64,
    /// The number of variables.
    pub n: usize,
    /// The best point so far. It is valid during the callback.
    pub x: *const f64,
    /// The value at x, or NaN if none was usable.
    pub f: f64,
    /// The trust-region radius: how long a step may be, in the same units as initial_radius.
    pub radius: f64,
}

/// Called after each round, which with one worker or in an asynchronous run is each evaluation, and now and then
/// while a long journal is replayed.
/// It returns nonzero to stop the run.
pub type bobyqa_progress_callback =
    Option<unsafe extern "C-unwind" fn(progress: *const bobyqa_progress, data: *mut c_void) -> c_int>;

/// Start from BOBYQA_OPTIONS_INIT, and set what you need. The inputs are copied when the run starts.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bobyqa_options {
    /// The size of this structure when the program was compiled, so that it can grow.
    pub size: usize,
    /// BOBYQA_METHOD_DEFAULT or BOBYQA_METHOD_2009.
    pub method: c_int,
    /// Nonzero says that the values are noisy, which saves the default method from finding that out.
    pub noisy: c_int,
    /// The length of the first steps.
    pub initial_radius: f64,
    /// The length of the last steps: roughly the accuracy. 0 means as far as rounding allows. If this is not set, the
    /// tolerance on F ends the run.
    pub final_radius: f64,
    /// The typical size of each variable, in which the radii are then measured. If neither this nor initial_radius is
    /// set, scales are inferred from the start and the bounds.
    pub scales: *const f64,
    /// The budget, by default 1000 max(n+1, workers), or less once noise limits the run.
    /// One evaluation is always made.
    pub max_evaluations: i64,
    /// Stop at a value that is this low.
    pub target: f64,
    /// Start no further round (with one worker, no further evaluation) after this many seconds. They count from the
    /// end of a journal's replay.
    pub time_limit: f64,
    /// Powell's NPT, for BOBYQA_METHOD_2009. By default 2n+1, for n free variables.
    pub interpolation_points: c_int,
    /// How many points may be evaluated at once. bobyqa_minimize calls the objective on that many threads.
    pub workers: c_int,
    /// Nonzero prints a line to stderr whenever the best value improves.
    pub verbose: c_int,
    /// Nonzero skips the evaluation that checks a journal against the objective.
    pub trust_journal: c_int,
    /// The path of a CSV file that receives every evaluation. If it exists, the run goes on from where it stopped.
    pub journal: *const c_char,
    /// The path of another run's journal, whose points are taken as known. It is only read.
    pub known_journal: *const c_char,
    /// The number of points whose values are known. They seed the default method, and are never evaluated.
    pub known_count: usize,
    /// Those points, one after another.
    pub known_x: *const f64,
    /// Their values: for each point, all that the function would store.
    pub known_f: *const f64,
    /// Called after each round.
    pub progress: bobyqa_progress_callback,
    /// Passed to `progress`. If it is NULL, bobyqa_minimize passes the objective's data.
    pub progress_data: *mut c_void,
    /// Room for n numbers, where bobyqa_minimize puts the final model's gradient; see bobyqa_get_result.
    pub gradient: *mut f64,
    /// Room for n by n numbers, for its Hessian.
    pub hessian: *mut f64,
    /// Nonzero uses each value as it arrives, so that no worker waits for another. The run then depends on their order.
    pub asynchronous: c_int,
    /// End once F is within about this of a local minimum. With 0 it is about 1e-8 |F|, or 1e-12 near F = 0.
    pub absolute_tolerance: f64,
    /// The same, as a multiple of |F|.
    pub relative_tolerance: f64,
    /// Room for n by n numbers, where bobyqa_minimize and bobyqa_solve put the covariance; see bobyqa_details.
    pub covariance: *mut f64,
    /// Where bobyqa_minimize and bobyqa_solve put what bobyqa_get_details gives.
    pub details: *mut bobyqa_details,
    /// By how much a feasible point may violate a constraint. 0 leaves it at 1e-6.
    pub constraint_tolerance: f64,
    /// If this is not 0, the function's data is an array with an element of this many bytes for each worker, and each
    /// call gets the element of the worker that makes it. No two calls have the same one at once.
    pub worker_data_size: usize,
    /// The objective, each residual and each constraint may be wrong by this much.
    /// With 0 the precision is measured.
    pub absolute_precision: f64,
    /// The same, as a multiple of the output's size.
    pub relative_precision: f64,
    /// Positive ends the run by measuring the error bars, and negative does not. With 0 it does so if the options
    /// have room for them.
    pub measure_covariance: c_int,
    /// What is summed in place of the residuals' squares: a constant from BOBYQA_LOSS_LINEAR on.
    pub loss: c_int,
    /// The size of residual beyond which a robust loss sees an outlier. 0 leaves it at 1.
    pub f_scale: f64,
    /// The standard deviation of each residual, which is divided by it. The covariance is then not scaled by s^2.
    pub deviations: *const f64,
    /// What the inverse Hessian is multiplied by: 2 if F is a deviance or a chi-squared. 0 leaves it at 1.
    pub covariance_factor: f64,
    /// For each variable, nonzero if it is searched by its logarithm. It then needs a positive lower bound. Its
    /// start, bounds and results are not logarithms; the radii are.
    pub log_scale: *const c_int,
    /// For each variable, nonzero if it is a whole number.
    pub integrality: *const c_int,
    /// For each variable, the length of the list of the only values that it may take, or 0 if it has no such list.
    pub value_counts: *const usize,
    /// Those lists, one after another.
    pub values: *const f64,
    /// BOBYQA_SEARCH_LOCAL or BOBYQA_SEARCH_GLOBAL.
    pub search: c_int,
    /// The seed of a global search's random numbers. It is not negative.
    pub seed: c_int,
}

/// Further results: residuals, error bars, constraints and minima. The caller supplies each array that it wants.
/// Start from BOBYQA_DETAILS_INIT.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bobyqa_details {
    /// The size of this structure when the program was compiled, so that it can grow.
    pub size: usize,
    /// How many of the evaluations failed.
    pub failures: i64,
    /// The standard deviation of the noise that has been found in the values, or 0.
    pub noise: f64,
    /// The trust-region radius: how long a step may be, in the same units as initial_radius.
    pub radius: f64,
    /// The width of the vector instructions that are in use.
    pub vector_bits: c_int,
    /// The least value that was seen. It differs from the result's f when x minimises a smooth fit to noisy or
    /// irregular values.
    pub least_f: f64,
    /// Room for n numbers, for the point of least_f. This and the arrays that follow may each be NULL.
    pub least_x: *mut f64,
    /// Room for the m residuals at the answer. Where they are not known, these, the jacobian and the covariance are
    /// NaN, and the marks are BOBYQA_UNRELIABLE.
    pub residuals: *mut f64,
    /// Room for their derivatives: m by n numbers, row by row.
    pub jacobian: *mut f64,
    /// Room for n by n numbers: the covariance, with the active constraints held as equalities. For a fit it is
    /// s^2 (J^T J)^-1, where s^2 is the sum of squares over its degrees of freedom. Any other F is a negative
    /// log-likelihood, and it is the inverse Hessian.
    pub covariance: *mut f64,
    /// Room for n of the constants from BOBYQA_DETERMINED on.
    pub marks: *mut c_int,
    /// The greatest amount by which the answer violates a constraint.
    pub violation: f64,
    /// Room for the constraints' values there: the nonlinear ones, and then the linear.
    pub constraints: *mut f64,
    /// Room for their multipliers y, where the gradient of F + y.c is zero. NaN for a linear equality.
    pub multipliers: *mut f64,
    /// The tolerance in use: at convergence F is within about this of the local minimum. 0 if the method has none.
    pub tolerance: f64,
    /// The size of the errors in F, as declared or measured. Smaller differences are ignored.
    pub precision: f64,
    /// Room for n numbers: the square roots of the covariance's diagonal.
    pub standard_errors: *mut f64,
    /// Room for n by n numbers.
    pub correlation: *mut f64,
    /// The number of residuals minus the rank of their Jacobian. It is set with any error bars.
    pub degrees_of_freedom: usize,
    /// The number of distinct local minima that a global search has found.
    pub minima: usize,
    /// How many of them the next two have room for. The best come first.
    pub minima_room: usize,
    /// Room for their points, one after another.
    pub minima_x: *mut f64,
    /// Room for their values.
    pub minima_f: *mut f64,
}

/// What is to be solved. Start from BOBYQA_PROBLEM_INIT. The arrays are copied when the run starts.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bobyqa_problem {
    /// The size of this structure when the program was compiled, so that it can grow.
    pub size: usize,
    /// The number of variables.
    pub n: usize,
    /// Their lower bounds, or NULL.
    pub lower: *const f64,
    /// Their upper bounds, or NULL.
    pub upper: *const f64,
    /// The number of residuals, whose sum of squares is the objective. With 0, the first value is the objective itself.
    pub residuals: usize,
    /// The number of nonlinear constraints, which may be violated on the way.
    pub constraints: usize,
    /// Their lower limits, or NULL. An infinite limit is none, and equal limits make an equality.
    pub constraint_lower: *const f64,
    /// Their upper limits, or NULL.
    pub constraint_upper: *const f64,
    /// The number of linear constraints, which no evaluation violates.
    pub linear_constraints: usize,
    /// Their coefficients, row by row.
    pub linear_matrix: *const f64,
    /// Their lower limits, or NULL. An infinite limit is none, and equal limits make an equality.
    pub linear_lower: *const f64,
    /// Their upper limits, or NULL.
    pub linear_upper: *const f64,
}

/// How a run ended.
#[repr(C)]
pub struct bobyqa_result {
    /// One of the constants from BOBYQA_CONVERGED on. It is negative for an error.
    pub status: c_int,
    /// F at x, or NaN if no value was usable. Under noise it is the model's value: see least_f in the details.
    pub f: f64,
    /// The number of evaluations, those read from the journal included.
    pub evaluations: i64,
    /// The status in words, with its cause.
    pub message: [c_char; 256],
}

impl bobyqa_result {
    /// A result without a value.
    pub(super) fn new(status: c_int, text: &str) -> Self {
        let mut message = [0; 256];
        message
            .iter_mut()
            .zip(text[..text.floor_char_boundary(255)].bytes())
            .for_each(|(slot, byte)| *slot = byte as c_char);
        Self { status, f: f64::NAN, evaluations: 0, message }
    }

    pub(super) fn of(outcome: &Outcome) -> Self {
        let status = Name::of_status(outcome.status).code;
        Self { f: outcome.f, evaluations: outcome.evaluations as i64, ..Self::new(status, &outcome.message) }
    }
}
