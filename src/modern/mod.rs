//! The modern interface: `bobyqa_minimize`, and ask and tell.

mod options;
mod types;

use std::ffi::{c_int, c_void};
use std::ptr;

use ::bobyqa_solver::{Error, Solver, internal};
use types::*;

use crate::environment;
use crate::guard::Guard;

/// A run whose loop the caller owns. It may move between threads, but only one may use it at a time.
#[expect(non_camel_case_types, reason = "the name in the header")]
pub struct bobyqa_solver {
    /// The run, or why there is none.
    run: Result<Solver, (c_int, String)>,
    n: usize,
    options: Option<bobyqa_options>,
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
    let mut solver = unsafe { bobyqa_solver::new(n, [x.cast_const(), lower, upper], options) };
    let mut outputs = [x, ptr::null_mut(), ptr::null_mut()];
    if let (Ok(_), Some(options)) = (&solver.run, &mut solver.options) {
        outputs = [x, options.gradient, options.hessian];
        options.progress_data = if options.progress_data.is_null() { data } else { options.progress_data };
        let (workers, data) = (options.workers, data.expose_provenance());
        // SAFETY: the objective gets n numbers and the caller's own data.
        let evaluate = |point: &[f64]| unsafe { objective(n, point.as_ptr(), ptr::with_exposed_provenance_mut(data)) };
        // SAFETY: x has room for n numbers. Keeping the best point there means that an exception does not lose it.
        let keep_best = |best: &[f64]| unsafe { ptr::copy_nonoverlapping(best.as_ptr(), x, n) };
        if workers > 1 { solver.run_on_threads(evaluate, keep_best) } else { solver.run_here(evaluate, keep_best) }
    }
    // SAFETY: the caller's promise.
    unsafe { solver.result(outputs) }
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
    Box::into_raw(Box::new(unsafe { bobyqa_solver::new(n, [x, lower, upper], options) }))
}

/// Puts the next point to evaluate in x, and returns its ticket, which is positive. Returns 0 once the run has ended.
///
/// Up to options.workers points make a round, and may be out at once. When all of a round's points are out, this
/// returns BOBYQA_PENDING until all have been told.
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

/// Gives the value for a ticket: NaN if the evaluation failed or was lost. The order does not affect the run.
///
/// Returns 0, or BOBYQA_MISUSE if the ticket is not out.
///
/// # Safety
/// `solver` is null or from bobyqa_create. The progress callback does not use it.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_tell(solver: *mut bobyqa_solver, ticket: i64, f: f64) -> c_int {
    // SAFETY: the caller's promise.
    let Some(solver) = (unsafe { solver.as_mut() }) else { return BOBYQA_INVALID_ARGUMENT };
    let status = solver.tell(ticket, f);
    if status == 0 {
        solver.report_progress();
    }
    status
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
        drop(unsafe { Box::from_raw(solver) });
    }
}

impl bobyqa_solver {
    /// # Safety
    /// As for `bobyqa_create`.
    unsafe fn new(n: usize, arrays: [*const f64; 3], options: *const bobyqa_options) -> Self {
        let started = Guard::FULL.run(|| {
            // SAFETY: the caller's promise.
            let options = unsafe { options::read(options) }?;
            // SAFETY: the caller's promise.
            let problem = unsafe { options::problem(n, arrays, &options) }?;
            Ok::<_, Error>((internal::solver(problem, environment::vector_width(), None)?, options))
        });
        match started {
            Some(Ok((solver, options))) => Self { run: Ok(solver), n, options: Some(options) },
            Some(Err(error)) => Self { run: Err((error_code(&error), error.to_string())), n, options: None },
            None => Self { run: Err((BOBYQA_INTERNAL_ERROR, "an internal error".into())), n, options: None },
        }
    }

    /// Does some of the library's own work. An error is a negative status.
    fn guarded<R>(&mut self, work: impl FnOnce(&mut Solver) -> Result<R, Error>) -> Result<R, c_int> {
        let solver = self.run.as_mut().map_err(|(status, _)| *status)?;
        Guard::FULL.run(|| work(solver)).ok_or(BOBYQA_INTERNAL_ERROR)?.map_err(|error| error_code(&error))
    }

    fn ask(&mut self, receive: impl FnOnce(&[f64])) -> i64 {
        let ticket = self.guarded(|solver| {
            Ok(solver.ask()?.map_or(0, |request| {
                receive(request.x);
                request.ticket as i64
            }))
        });
        ticket.unwrap_or_else(i64::from)
    }

    fn tell(&mut self, ticket: i64, f: f64) -> c_int {
        self.guarded(|solver| solver.tell(ticket as u64, f)).err().unwrap_or(0)
    }

    /// The callback runs outside the guard, since its exceptions must pass.
    fn report_progress(&mut self) {
        let Some(bobyqa_options { progress: Some(callback), progress_data, .. }) = self.options else { return };
        let progress = self.guarded(|solver| {
            let ::bobyqa_solver::Progress { evaluations, x, f, radius, .. } = solver.progress();
            let progress = bobyqa_progress { evaluations: evaluations as i64, n: x.len(), x: x.as_ptr(), f, radius };
            Ok(internal::is_between_rounds(solver).then_some(progress))
        });
        // SAFETY: the progress, and the point in it, outlive the call.
        if progress.ok().flatten().is_some_and(|progress| unsafe { callback(&raw const progress, progress_data) } != 0)
        {
            let _ = self.guarded(|solver| {
                solver.stop();
                Ok(())
            });
        }
    }

    fn after_values(&mut self, keep_best: &impl Fn(&[f64])) {
        let _ = self.guarded(|solver| {
            Ok(Some(solver.progress()).filter(|best| best.evaluations > 0).map(|best| keep_best(best.x)))
        });
        self.report_progress();
    }

    fn run_here(&mut self, evaluate: impl Fn(&[f64]) -> f64, keep_best: impl Fn(&[f64])) {
        let mut point = vec![0.0; self.n];
        while let ticket @ 1.. = self.ask(|next| point.copy_from_slice(next)) {
            self.tell(ticket, evaluate(&point));
            self.after_values(&keep_best);
        }
    }

    fn run_on_threads(&mut self, evaluate: impl Fn(&[f64]) -> f64 + Sync, keep_best: impl Fn(&[f64])) {
        while self.guarded(|solver| Ok(internal::evaluate_round(solver, &evaluate))) == Ok(true) {
            self.after_values(&keep_best);
        }
    }

    /// # Safety
    /// As for `bobyqa_get_result`.
    unsafe fn result(&mut self, [x, gradient, hessian]: [*mut f64; 3]) -> bobyqa_result {
        let n = self.n;
        let write = |to: *mut f64, length: usize, from: Option<&[f64]>| {
            for i in (0..length).take_while(|_| !to.is_null()) {
                // SAFETY: the caller's promise.
                unsafe { to.add(i).write(from.map_or(f64::NAN, |from| from[i])) };
            }
        };
        let result = self.guarded(|solver| {
            let outcome = solver.outcome();
            // A journal that is found stale is a refusal too.
            if outcome.evaluations > 0 || outcome.status != ::bobyqa_solver::Status::JournalError {
                write(x, n, Some(&outcome.x));
            }
            if !(gradient.is_null() && hessian.is_null()) {
                let model = solver.model();
                write(gradient, n, model.as_ref().map(|model| &model.gradient[..]));
                write(hessian, n * n, model.as_ref().map(|model| &model.hessian[..]));
            }
            Ok(bobyqa_result::of(&outcome))
        });
        result.unwrap_or_else(|status| {
            bobyqa_result::new(status, self.run.as_ref().err().map_or("an internal error", |(_, text)| text))
        })
    }
}
