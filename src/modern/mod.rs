//! The modern interface: `bobyqa_minimize`, and ask and tell.

pub(crate) mod handle;
mod options;
pub(crate) mod types;

use std::ffi::{c_char, c_int, c_void};
use std::ptr;

use handle::{Function, bobyqa_solver};
use types::*;

use crate::guard::guarded;

/// The release of the library that is running, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn bobyqa_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Minimises `objective` over the n variables in x, which holds the start and then the best point.
///
/// `lower`, `upper` and `options` may be NULL. A bound may be infinite, and a variable whose bounds are equal is fixed.
/// If the arguments are refused, x is untouched. With one worker, the callbacks may throw or longjmp.
///
/// # Safety
/// Each pointer is null or points to what is stated. With several workers, the objective is thread-safe.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_minimize(
    n: usize,
    x: *mut f64,
    lower: *const f64,
    upper: *const f64,
    objective: bobyqa_objective,
    data: *mut c_void,
    options: *const bobyqa_options,
) -> bobyqa_result {
    let Some(objective) = objective else { return bobyqa_result::new(BOBYQA_INVALID_ARGUMENT, "objective is NULL") };
    // SAFETY: the caller's promise.
    unsafe {
        bobyqa_solver::for_whole_run(&bobyqa_problem::scalar(n, lower, upper), x, options).solve(
            Function::Scalar(objective),
            data,
            x,
        )
    }
}

/// The same for a problem that may have residuals or constraints. With residuals, the result's f is the sum of
/// their squares, or of their losses.
///
/// # Safety
/// As for bobyqa_minimize.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_solve(
    problem: *const bobyqa_problem,
    x: *mut f64,
    function: bobyqa_function,
    data: *mut c_void,
    options: *const bobyqa_options,
) -> bobyqa_result {
    let Some(function) = function else { return bobyqa_result::new(BOBYQA_INVALID_ARGUMENT, "function is NULL") };
    // SAFETY: the caller's promise.
    unsafe { bobyqa_solver::for_whole_run(problem, x, options).solve(Function::Vector(function), data, x) }
}

/// Starts a run to be driven by bobyqa_ask and bobyqa_tell. The arguments are those of bobyqa_minimize.
///
/// If they are refused, bobyqa_ask gives the negative status and bobyqa_get_result the message. Either way, the solver
/// must be passed to bobyqa_destroy.
///
/// # Safety
/// Each pointer is null or points to what is stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_create(
    n: usize,
    x: *const f64,
    lower: *const f64,
    upper: *const f64,
    options: *const bobyqa_options,
) -> *mut bobyqa_solver {
    // SAFETY: the caller's promise.
    Box::into_raw(Box::new(unsafe { bobyqa_solver::new(&bobyqa_problem::scalar(n, lower, upper), x, options) }))
}

/// The same with the arguments of bobyqa_solve. Residuals are told by bobyqa_tell_values.
///
/// # Safety
/// Each pointer is null or points to what is stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_create_problem(
    problem: *const bobyqa_problem,
    x: *const f64,
    options: *const bobyqa_options,
) -> *mut bobyqa_solver {
    // SAFETY: the caller's promise.
    Box::into_raw(Box::new(unsafe { bobyqa_solver::new(problem, x, options) }))
}

/// Puts the next point to evaluate in x, and returns its ticket: a positive number that names the point in
/// bobyqa_tell. Returns 0 once the run has ended.
///
/// A point is "out" from bobyqa_ask to bobyqa_tell.
/// Up to options.workers points may be out at once. Then this returns BOBYQA_PENDING, until one value has been told in
/// an asynchronous run, or else all.
///
/// # Safety
/// `solver` is null or from bobyqa_create, and x is null or has room for n numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_ask(solver: *mut bobyqa_solver, x: *mut f64) -> i64 {
    // SAFETY: the caller's promise.
    let Some(solver) = unsafe { solver.as_mut() }.filter(|_| !x.is_null()) else {
        return BOBYQA_INVALID_ARGUMENT.into();
    };
    // SAFETY: x has room for the point.
    solver.ask(|point| unsafe { ptr::copy_nonoverlapping(point.as_ptr(), x, point.len()) })
}

/// Gives the value for a ticket: NaN if the evaluation failed. Only in an asynchronous run does the order matter.
///
/// Returns 0, or BOBYQA_MISUSE if the ticket is not out.
///
/// # Safety
/// `solver` is null or from bobyqa_create. The progress callback does not use it.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_tell(solver: *mut bobyqa_solver, ticket: i64, f: f64) -> c_int {
    // SAFETY: the caller's promise.
    let Some(solver) = (unsafe { solver.as_mut() }) else { return BOBYQA_INVALID_ARGUMENT };
    solver.tell(|solver| solver.tell(ticket as u64, f))
}

/// The same for all that a bobyqa_function would store. NULL says that the worker was lost: bobyqa_ask gives its point
/// again.
///
/// # Safety
/// As for bobyqa_tell, and `values` is null or points to that many numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_tell_values(
    solver: *mut bobyqa_solver,
    ticket: i64,
    values: *const f64,
) -> c_int {
    // SAFETY: the caller's promise.
    let Some(solver) = (unsafe { solver.as_mut() }) else { return BOBYQA_INVALID_ARGUMENT };
    // SAFETY: the caller's promise.
    match unsafe { options::array(values, if solver.is_refused() { 0 } else { solver.outputs.count() }) } {
        Some(values) => solver.tell(|solver| solver.tell_values(ticket as u64, values)),
        None => solver.guarded(|solver| solver.lose(ticket as u64)).err().unwrap_or(0),
    }
}

/// Asks, evaluates and tells, on as many threads as there are workers, until the run ends or `function` returns
/// BOBYQA_INTERRUPT. Points that are out on entry are evaluated anew.
///
/// Returns 0, or the status of a refusal.
///
/// # Safety
/// As for bobyqa_tell. With several workers, the function is thread-safe, and no callback throws or jumps.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_run(
    solver: *mut bobyqa_solver,
    function: bobyqa_function,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the caller's promise.
    let (Some(solver), Some(function)) = (unsafe { solver.as_mut() }, function) else { return BOBYQA_INVALID_ARGUMENT };
    // SAFETY: the caller's promise.
    unsafe { solver.run(Function::Vector(function), data, ptr::null_mut()) }.err().unwrap_or(0)
}

/// Ends a run as BOBYQA_STOPPED. The values of points that are out may still be told.
///
/// # Safety
/// `solver` is null or from bobyqa_create.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_stop(solver: *mut bobyqa_solver) {
    // SAFETY: the caller's promise.
    if let Some(solver) = unsafe { solver.as_mut() } {
        solver.stop();
    }
}

/// Fills in the details of a run, at any time. Returns 0, or a negative status.
///
/// # Safety
/// `solver` is null or from bobyqa_create, and `details` is null or has the size that it states.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_get_details(solver: *mut bobyqa_solver, details: *mut bobyqa_details) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { solver.as_mut().map_or(BOBYQA_INVALID_ARGUMENT, |solver| solver.details(details).err().unwrap_or(0)) }
}

/// The state of the run, at any time. x, gradient and hessian may each be NULL.
///
/// x receives the best point. gradient (n numbers) and hessian (n by n) receive the model's derivatives there, in the
/// caller's units: zero for a fixed variable, and NaN if there is no model yet. The model is fitted to find the
/// minimum, not to measure curvature, so its Hessian is a rough guide at best.
///
/// # Safety
/// `solver` is null or from bobyqa_create, and each array is null or as long as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_get_result(
    solver: *mut bobyqa_solver,
    x: *mut f64,
    gradient: *mut f64,
    hessian: *mut f64,
) -> bobyqa_result {
    // SAFETY: the caller's promise.
    match unsafe { solver.as_mut() } {
        // SAFETY: the caller's promise.
        Some(solver) => unsafe { solver.result([x, gradient, hessian]) },
        None => bobyqa_result::new(BOBYQA_INVALID_ARGUMENT, "solver is NULL"),
    }
}

/// Frees a solver, at any point of its run.
///
/// # Safety
/// `solver` is null or from bobyqa_create, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_destroy(solver: *mut bobyqa_solver) {
    if !solver.is_null() {
        // SAFETY: the caller's promise.
        guarded(|| drop(unsafe { Box::from_raw(solver) }));
    }
}
