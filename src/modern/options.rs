//! Turns the caller's arrays and options into a `Problem`.

use std::ffi::{CStr, c_char};
use std::mem::offset_of;
use std::path::PathBuf;
use std::time::Duration;
use std::{ptr, slice};

use bobyqa_solver::internal::options::LOSSES;
use bobyqa_solver::{Error, Method, Problem, Search};

use super::types::*;
use crate::environment;

/// More variables than this, fixed ones included, is surely a wrong argument.
const MOST_VARIABLES: usize = 1_000_000;

/// The sizes that the options have had in releases.
const SIZES: [usize; 4] = [
    offset_of!(bobyqa_options, asynchronous),
    offset_of!(bobyqa_options, worker_data_size),
    offset_of!(bobyqa_options, log_scale),
    size_of::<bobyqa_options>(),
];

/// The same for the details, but for the present size.
pub(super) const EARLIER_DETAILS: [usize; 2] =
    [offset_of!(bobyqa_details, tolerance), offset_of!(bobyqa_details, minima)];

unsafe extern "C" {
    /// In `defaults.c`.
    safe static BOBYQA_DEFAULTS: bobyqa_options;
}

/// Fills in the defaults, for callers without BOBYQA_OPTIONS_INIT. `size` is that of their structure.
///
/// Returns 0, or BOBYQA_INVALID_ARGUMENT if no release up to this one has had that size.
///
/// # Safety
/// `options` is null, or has room for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_options_init(options: *mut bobyqa_options, size: usize) -> std::ffi::c_int {
    if options.is_null() || !SIZES.contains(&size) {
        return BOBYQA_INVALID_ARGUMENT;
    }
    let defaults = bobyqa_options { size, ..BOBYQA_DEFAULTS };
    // SAFETY: both have at least that many bytes.
    unsafe { ptr::copy_nonoverlapping((&raw const defaults).cast::<u8>(), options.cast(), size) };
    0
}

pub(super) fn invalid<T>(message: impl Into<String>) -> Result<T, Error> {
    Err(Error::InvalidArgument(message.into()))
}

/// # Safety
/// `options` is null, or points to as many bytes as its first field says.
pub(super) unsafe fn read(options: *const bobyqa_options) -> Result<bobyqa_options, Error> {
    let mut all = BOBYQA_DEFAULTS;
    if options.is_null() {
        return Ok(all);
    }
    // SAFETY: every version of the structure starts with its size.
    match unsafe { options.cast::<usize>().read() } {
        size if SIZES.contains(&size) => {
            // SAFETY: each version is the start of the next.
            unsafe { ptr::copy_nonoverlapping(options.cast::<u8>(), (&raw mut all).cast(), size) };
            Ok(all)
        }
        size if size > all.size && size < 4096 => {
            invalid(format!("options.size = {size}: the program was compiled for a later release of the library"))
        }
        size => invalid(format!("options.size = {size}: start from BOBYQA_OPTIONS_INIT")),
    }
}

impl bobyqa_problem {
    pub(super) fn scalar(n: usize, lower: *const f64, upper: *const f64) -> Self {
        let none = ptr::null();
        Self {
            size: size_of::<Self>(),
            n,
            lower,
            upper,
            residuals: 0,
            constraints: 0,
            constraint_lower: none,
            constraint_upper: none,
            linear_constraints: 0,
            linear_matrix: none,
            linear_lower: none,
            linear_upper: none,
        }
    }
}

/// # Safety
/// `pointer` is null, or points to a structure that starts with its own size.
pub(super) unsafe fn sized<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, Error> {
    // SAFETY: the caller's promise.
    match unsafe { pointer.cast::<usize>().as_ref() } {
        // SAFETY: it is as long as this version.
        Some(&size) if size == size_of::<T>() => Ok(unsafe { &*pointer }),
        Some(size) => invalid(format!("{name}.size = {size}: start from BOBYQA_{}_INIT", name.to_ascii_uppercase())),
        None => invalid(format!("{name} is NULL")),
    }
}

/// The caller's details, with zeros after their end if they are of an earlier release.
///
/// # Safety
/// As for `sized`.
pub(super) unsafe fn details(pointer: *const bobyqa_details) -> Result<bobyqa_details, Error> {
    // SAFETY: the caller's promise. Zeros are valid in every field.
    unsafe {
        let Some(&size) = pointer.cast::<usize>().as_ref().filter(|size| EARLIER_DETAILS.contains(size)) else {
            return sized(pointer, "details").map(|_| pointer.read());
        };
        let mut whole: bobyqa_details = std::mem::zeroed();
        (&raw mut whole).cast::<u8>().copy_from(pointer.cast(), size);
        Ok(whole)
    }
}

impl bobyqa_details {
    pub(super) fn has_room_for_errors(&self) -> bool {
        [self.covariance, self.standard_errors, self.correlation].iter().any(|room| !room.is_null())
    }
}

/// Whether the error bars are to be measured, as far as the options say.
pub(super) fn asks_for_errors(options: &bobyqa_options, details: Option<bobyqa_details>, is_fit: bool) -> Option<bool> {
    let is_for_errors = |details: bobyqa_details| {
        details.has_room_for_errors() || (is_fit && !(details.marks.is_null() && details.jacobian.is_null()))
    };
    match options.measure_covariance {
        0 => (!options.covariance.is_null() || details.is_some_and(is_for_errors)).then_some(true),
        given => Some(given > 0),
    }
}

/// # Safety
/// `pointer` is null, or points to `length` numbers.
pub(super) unsafe fn array<'a, T>(pointer: *const T, length: usize) -> Option<&'a [T]> {
    // SAFETY: the caller's promise.
    (!pointer.is_null()).then(|| unsafe { slice::from_raw_parts(pointer, length) })
}

/// # Safety
/// `pointer` is null, or points to a string that ends in NUL.
unsafe fn path(pointer: *const c_char) -> Option<PathBuf> {
    // SAFETY: the caller's promise.
    (!pointer.is_null()).then(|| environment::path(unsafe { CStr::from_ptr(pointer) }.to_bytes()))
}

fn with<T>(problem: Problem, value: Option<T>, set: impl FnOnce(Problem, T) -> Problem) -> Problem {
    match value {
        Some(value) => set(problem, value),
        None => problem,
    }
}

/// # Safety
/// The pointers, those in the options too, are null or point to what the header says.
pub(super) unsafe fn problem(
    given: &bobyqa_problem,
    x: *const f64,
    options: &bobyqa_options,
) -> Result<Problem, Error> {
    let &bobyqa_problem { n, lower, upper, residuals, constraints, linear_constraints: rows, .. } = given;
    let width = residuals.max(1).saturating_add(constraints);
    if constraints.max(rows) > MOST_VARIABLES || rows.saturating_mul(n) > i32::MAX as usize {
        return invalid(format!(
            "constraints = {} or linear_constraints = {} is past the limit on size",
            constraints as isize, rows as isize
        ));
    } else if n > MOST_VARIABLES {
        return invalid(format!("n = {} is not between 1 and the limit of {MOST_VARIABLES}", n as isize));
    } else if !options.deviations.is_null() && residuals > i32::MAX as usize {
        return invalid(format!("residuals = {} is past the limit on size", residuals as isize));
    } else if options.known_count.saturating_mul(n.max(width)) > i32::MAX as usize {
        return invalid(format!("known_count = {} is past the limit on size", options.known_count as isize));
    }
    // SAFETY: the caller's promise, for lengths that have just been found sensible.
    let ([x, lower, upper, scales], known_x, known_f, [journal, known_journal]) = unsafe {
        (
            [x, lower, upper, options.scales].map(|pointer| array(pointer, n)),
            array(options.known_x, options.known_count * n),
            array(options.known_f, if n > 0 { options.known_count * width } else { 0 }),
            [options.journal, options.known_journal].map(|pointer| path(pointer)),
        )
    };
    let Some(x) = x else { return invalid("x is NULL") };
    ::bobyqa_solver::internal::check_room_for(rows * (n + 2) + 2 * constraints)?;
    let mut problem = settings(Problem::new(x).residuals(residuals), options)?;
    // SAFETY: the caller's promise.
    let side =
        |pointer, count, none| unsafe { array(pointer, count) }.map_or_else(|| vec![none; count], <[f64]>::to_vec);
    let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
    // SAFETY: the caller's promise.
    let Some(matrix) = unsafe { array(given.linear_matrix, rows * n) }.or((rows == 0).then_some(&[])) else {
        return invalid("linear_constraints is not 0, but linear_matrix is NULL");
    };
    problem = problem
        .constraints(&side(given.constraint_lower, constraints, low), &side(given.constraint_upper, constraints, high));
    problem =
        problem.linear_constraints(matrix, &side(given.linear_lower, rows, low), &side(given.linear_upper, rows, high));
    problem = with(problem, lower, Problem::lower);
    problem = with(problem, upper, Problem::upper);
    problem = with(problem, scales, Problem::scales);
    // SAFETY: the caller's promise.
    problem = with(problem, unsafe { array(options.deviations, residuals) }, Problem::deviations);
    // SAFETY: the caller's promise.
    problem = unsafe { kinds(problem, n, options) }?;
    problem = with(problem, journal, Problem::journal);
    problem = with(problem, known_journal, Problem::known_journal);
    match (known_x, known_f) {
        (Some(points), Some(values)) => Ok(points
            .chunks(n.max(1))
            .zip(values.chunks(width))
            .fold(problem, |problem, (x, f)| problem.known_values(x, f))),
        _ if options.known_count > 0 => invalid("known_count is not 0, but known_x or known_f is NULL"),
        _ => Ok(problem),
    }
}

/// # Safety
/// As for `problem`.
unsafe fn kinds(mut problem: Problem, n: usize, options: &bobyqa_options) -> Result<Problem, Error> {
    let flags = |pointer| {
        // SAFETY: the caller's promise.
        unsafe { array(pointer, n) }.map(|flags: &[_]| flags.iter().map(|&flag| flag != 0).collect::<Vec<_>>())
    };
    problem = with(problem, flags(options.log_scale).as_deref(), Problem::log_scale);
    problem = with(problem, flags(options.integrality).as_deref(), Problem::integrality);
    // SAFETY: the caller's promise.
    let counts = unsafe { array(options.value_counts, n) }.unwrap_or_default();
    let total = counts.iter().fold(0, |total: usize, &count| total.saturating_add(count));
    if total > i32::MAX as usize {
        return invalid("value_counts is past the limit on size");
    } else if (total > 0 && options.values.is_null()) || (options.value_counts.is_null() && !options.values.is_null()) {
        return invalid("value_counts and values go together");
    }
    // SAFETY: the caller's promise, for a length that has just been found sensible.
    let mut values = unsafe { array(options.values, total) }.unwrap_or_default();
    for (i, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        problem = problem.values(i, values.split_off(..count).unwrap_or_default());
    }
    Ok(problem)
}

/// The options that are plain numbers.
fn settings(mut problem: Problem, options: &bobyqa_options) -> Result<Problem, Error> {
    let method = match options.method {
        BOBYQA_METHOD_DEFAULT => Method::Default,
        BOBYQA_METHOD_2009 => Method::Powell2009,
        method => return invalid(format!("method = {method} is neither BOBYQA_METHOD_DEFAULT nor BOBYQA_METHOD_2009")),
    };
    let search = match options.search {
        BOBYQA_SEARCH_LOCAL => Search::Local,
        BOBYQA_SEARCH_GLOBAL => Search::Global,
        search => return invalid(format!("search = {search} is neither BOBYQA_SEARCH_LOCAL nor BOBYQA_SEARCH_GLOBAL")),
    };
    if options.time_limit.is_nan() || options.time_limit < 0.0 {
        return invalid(format!("time_limit = {} is NaN or negative", options.time_limit));
    }
    let size =
        |name: &str, count: i32| usize::try_from(count).or_else(|_| invalid(format!("{name} = {count} is negative")));
    let Some(&loss) = usize::try_from(options.loss).ok().and_then(|number| LOSSES.get(number)) else {
        return invalid(format!("loss = {} is none of the constants from BOBYQA_LOSS_LINEAR on", options.loss));
    };
    let unless_zero = |number: f64| Some(number).filter(|&number| number != 0.0);
    problem = with(problem, unless_zero(options.constraint_tolerance), Problem::constraint_tolerance);
    problem = with(problem, unless_zero(options.f_scale), Problem::f_scale);
    problem = with(problem, unless_zero(options.covariance_factor), Problem::covariance_factor);
    let radius = |radius: f64| Some(radius).filter(|&radius| radius != BOBYQA_AUTO_RADIUS);
    let budget = Some(options.max_evaluations).filter(|&count| count != i64::from(BOBYQA_AUTO_COUNT));
    let points = Some(options.interpolation_points).filter(|&count| count != BOBYQA_AUTO_COUNT);
    problem = with(problem, radius(options.initial_radius), Problem::initial_radius);
    problem = with(problem, radius(options.final_radius), Problem::final_radius);
    problem = with(problem, budget.map(|count| count.max(1) as u64), Problem::max_evaluations);
    problem = with(
        problem,
        points.map(|count| size("interpolation_points", count)).transpose()?,
        Problem::interpolation_points,
    );
    problem = with(problem, Duration::try_from_secs_f64(options.time_limit).ok(), Problem::time_limit);
    Ok(problem
        .method(method)
        .search(search)
        .seed(size("seed", options.seed)? as u64)
        .loss(loss)
        .target(options.target)
        .workers(size("workers", options.workers)?)
        .asynchronous(options.asynchronous != 0)
        .absolute_tolerance(options.absolute_tolerance)
        .relative_tolerance(options.relative_tolerance)
        .absolute_precision(options.absolute_precision)
        .relative_precision(options.relative_precision)
        .noisy(options.noisy != 0)
        .verbose(options.verbose != 0)
        .trust_journal(options.trust_journal != 0))
}
