//! The structures and constants of the modern interface. Their layouts are frozen; the options may grow at the end.

#![expect(non_camel_case_types, reason = "the names in the header")]

use std::ffi::{c_char, c_int, c_void};

use bobyqa_solver::{Error, Outcome, Status};

/// The method that needs the fewest evaluations. A later release may choose other points.
pub const BOBYQA_METHOD_DEFAULT: c_int = 0;
/// Powell's method, which takes far less time of its own. With both radii given, it evaluates what bobyqa_ does.
pub const BOBYQA_METHOD_2009: c_int = 1;

/// The final radius has been reached.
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
/// The budget or the time ran out while noise in the values kept the radius from shrinking.
pub const BOBYQA_NOISE_LIMIT: c_int = 6;
/// The objective gave minus infinity.
pub const BOBYQA_UNBOUNDED: c_int = 7;
/// The run has not ended yet.
pub const BOBYQA_RUNNING: c_int = 8;
/// An argument or an option makes no sense. Nothing was evaluated.
pub const BOBYQA_INVALID_ARGUMENT: c_int = -1;
/// Memory ran out. If anything was evaluated, the best point so far is returned.
pub const BOBYQA_OUT_OF_MEMORY: c_int = -2;
/// The objective failed at every point.
pub const BOBYQA_NO_USABLE_VALUE: c_int = -3;
/// The journal was refused, or could not be written.
pub const BOBYQA_JOURNAL_ERROR: c_int = -4;
/// bobyqa_tell was given a ticket that is not out. The run is unharmed.
pub const BOBYQA_MISUSE: c_int = -5;
/// A fault in this library. The best point so far is returned.
pub const BOBYQA_INTERNAL_ERROR: c_int = -6;
/// bobyqa_ask has no point to give until a value that is out has been told. The run is unharmed.
pub const BOBYQA_PENDING: c_int = -7;

/// What a bobyqa_function returns to leave the loop without a value. bobyqa_run can go on from there.
pub const BOBYQA_INTERRUPT: c_int = -2147483647;

/// Leaves a radius to the library.
pub const BOBYQA_AUTO_RADIUS: f64 = -1.2345e300;
/// Leaves a count to the library.
pub const BOBYQA_AUTO_COUNT: c_int = -2147483647;

/// The function to minimise. It returns NaN or +Inf where it fails. `x` is finite and within the bounds.
pub type bobyqa_objective = Option<unsafe extern "C-unwind" fn(n: usize, x: *const f64, data: *mut c_void) -> f64>;

/// Stores m values: the objective, or the residuals. It returns 0, or nonzero where it fails.
pub type bobyqa_function =
    Option<unsafe extern "C-unwind" fn(n: usize, x: *const f64, m: usize, values: *mut f64, data: *mut c_void) -> c_int>;

/// The state of a run after a round of evaluations.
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
    /// The radius, in the units of the radii in the options.
    pub radius: f64,
}

/// Called after each round, which with one worker or in an asynchronous run is each evaluation.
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
    /// The length of the last steps: roughly the accuracy. 0 means as far as rounding allows.
    pub final_radius: f64,
    /// The typical size of each variable, in which the radii are then measured. If neither this nor initial_radius is
    /// set, scales are inferred from the start and the bounds.
    pub scales: *const f64,
    /// The budget, by default 1000 max(n+1, workers), or less once noise limits the run.
    /// One evaluation is always made.
    pub max_evaluations: i64,
    /// Stop at a value that is this low.
    pub target: f64,
    /// Start no further round after this many seconds.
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
    /// Their values.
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
    /// Where bobyqa_minimize puts what bobyqa_get_details gives.
    pub details: *mut bobyqa_details,
}

/// What bobyqa_result has no room for. Start from BOBYQA_DETAILS_INIT.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct bobyqa_details {
    /// The size of this structure when the program was compiled, so that it can grow.
    pub size: usize,
    /// How many of the evaluations failed.
    pub failures: i64,
    /// The standard deviation of the noise that has been found in the values, or 0.
    pub noise: f64,
    /// The radius, in the units of the radii in the options.
    pub radius: f64,
    /// The width of the vector instructions that are in use.
    pub vector_bits: c_int,
}

/// How a run ended.
#[repr(C)]
pub struct bobyqa_result {
    /// One of the constants from BOBYQA_CONVERGED on. It is negative for an error.
    pub status: c_int,
    /// The least value, or NaN if none was usable.
    pub f: f64,
    /// The number of evaluations, those read from the journal included.
    pub evaluations: i64,
    /// The status in words, with its cause.
    pub message: [c_char; 256],
}

pub(super) fn error_code(error: &Error) -> c_int {
    match error {
        Error::InvalidArgument(_) => BOBYQA_INVALID_ARGUMENT,
        Error::OutOfMemory => BOBYQA_OUT_OF_MEMORY,
        Error::Journal(_) => BOBYQA_JOURNAL_ERROR,
        Error::Pending => BOBYQA_PENDING,
        Error::Misuse(_) => BOBYQA_MISUSE,
        _ => BOBYQA_INTERNAL_ERROR,
    }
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
        let status = match outcome.status {
            Status::Converged => BOBYQA_CONVERGED,
            Status::TargetReached => BOBYQA_TARGET_REACHED,
            Status::MaxEvaluations => BOBYQA_MAX_EVALUATIONS,
            Status::TimeLimit => BOBYQA_TIME_LIMIT,
            Status::Stopped => BOBYQA_STOPPED,
            Status::RoundingLimit => BOBYQA_ROUNDING_LIMIT,
            Status::NoiseLimit => BOBYQA_NOISE_LIMIT,
            Status::Unbounded => BOBYQA_UNBOUNDED,
            Status::Running => BOBYQA_RUNNING,
            Status::NoUsableValue => BOBYQA_NO_USABLE_VALUE,
            Status::JournalError => BOBYQA_JOURNAL_ERROR,
            Status::OutOfMemory => BOBYQA_OUT_OF_MEMORY,
            _ => BOBYQA_INTERNAL_ERROR,
        };
        Self { f: outcome.f, evaluations: outcome.evaluations as i64, ..Self::new(status, &outcome.message) }
    }
}
