//! What is behind a `bobyqa_solver`: the run under its guard, the loops that call the program back, and the outputs.

use std::ffi::{c_int, c_void};
use std::ptr;

use ::bobyqa_solver::internal::{self, Name, Outputs, Value, VectorWidth};
use ::bobyqa_solver::{Error, Mark, Problem, Progress, Solver, Status};

use super::options;
use super::types::*;
use crate::environment;
use crate::guard::{Environment, guarded};

/// A run whose loop the caller owns. It may move between threads, but only one may use it at a time.
#[expect(non_camel_case_types, reason = "the name in the header")]
pub struct bobyqa_solver {
    /// The run and its options, or why there is none.
    run: Result<(Solver, bobyqa_options), (c_int, String)>,
    n: usize,
    pub(super) outputs: Outputs,
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    Scalar(unsafe extern "C-unwind" fn(usize, *const f64, *mut c_void) -> f64),
    Vector(unsafe extern "C-unwind" fn(usize, *const f64, usize, *mut f64, *mut c_void) -> c_int),
}

impl Function {
    /// Leaves NaN where the function fails or stores nothing. False if it interrupts the run.
    ///
    /// # Safety
    /// The function accepts these sizes and this data.
    unsafe fn call(self, x: &[f64], values: &mut [f64], data: usize) -> bool {
        let data = ptr::with_exposed_provenance_mut(data);
        values.fill(f64::NAN);
        match self {
            // SAFETY: the caller's promise.
            Self::Scalar(objective) => values[0] = unsafe { objective(x.len(), x.as_ptr(), data) },
            Self::Vector(function) => {
                // SAFETY: the caller's promise.
                match unsafe { function(x.len(), x.as_ptr(), values.len(), values.as_mut_ptr(), data) } {
                    0 => {}
                    BOBYQA_INTERRUPT => return false,
                    _ => values.fill(f64::NAN),
                }
            }
        }
        true
    }
}

/// # Safety
/// `to` is null or has room for `length` numbers, which `from` has if it is there.
unsafe fn write(to: *mut f64, length: usize, from: Option<&[f64]>) {
    for i in (0..length).take_while(|_| !to.is_null()) {
        // SAFETY: the caller's promise.
        unsafe { to.add(i).write(from.map_or(f64::NAN, |from| from[i])) };
    }
}

/// Calls the program's progress callback if that is due, and says whether it asks to stop.
fn asks_to_stop(solver: &Solver, options: &bobyqa_options) -> bool {
    let Some(callback) = options.progress.filter(|_| internal::is_between_rounds(solver)) else { return false };
    let Some(Progress { evaluations, x, f, radius, .. }) = guarded(|| solver.progress()) else { return false };
    let progress = bobyqa_progress { evaluations: evaluations as i64, n: x.len(), x: x.as_ptr(), f, radius };
    // SAFETY: the progress, and the point in it, outlive the call.
    unsafe { callback(&raw const progress, options.progress_data) != 0 }
}

impl bobyqa_solver {
    /// # Safety
    /// As for `bobyqa_create`.
    pub(super) unsafe fn new(problem: *const bobyqa_problem, x: *const f64, options: *const bobyqa_options) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::amended(problem, x, options, Ok) }
    }

    /// The same for `solve`, whose progress callback may stop a replay.
    ///
    /// # Safety
    /// As for `bobyqa_create`.
    pub(super) unsafe fn for_whole_run(
        problem: *const bobyqa_problem,
        x: *const f64,
        options: *const bobyqa_options,
    ) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::amended(problem, x, options, |problem| Ok(internal::pausing_replay(problem))) }
    }

    /// The same, for a door that sets options of its own. What the C options say of error bars comes after those.
    ///
    /// # Safety
    /// As for `bobyqa_create`.
    pub(crate) unsafe fn amended(
        problem: *const bobyqa_problem,
        x: *const f64,
        options: *const bobyqa_options,
        amend: impl FnOnce(Problem) -> Result<Problem, Error>,
    ) -> Self {
        let (mut n, mut outputs) = (0, Outputs::default());
        let started = guarded(|| {
            // SAFETY: the caller's promise.
            let (problem, options) = unsafe { (options::sized(problem, "problem")?, options::read(options)?) };
            // SAFETY: the caller's promise.
            let details =
                (!options.details.is_null()).then(|| unsafe { options::details(options.details) }).transpose()?;
            (n, outputs) = (problem.n, Outputs { residuals: problem.residuals, constraints: problem.constraints });
            // SAFETY: the caller's promise.
            let problem = unsafe { options::problem(problem, x, &options) }.and_then(amend)?;
            let problem = options::asks_for_errors(&options, details, outputs.residuals > 0)
                .into_iter()
                .fold(problem, Problem::covariance);
            let problem = internal::on_machine(problem, environment::vector_width(), environment::stack_limit());
            Ok::<_, Error>((problem.solver()?, options))
        });
        let run = match started {
            Some(started) => started.map_err(|error| (Name::of_error(&error).code, error.to_string())),
            None => Err((BOBYQA_INTERNAL_ERROR, "an internal error".into())),
        };
        Self { run, n, outputs }
    }

    pub(super) fn is_refused(&self) -> bool {
        self.run.is_err()
    }

    /// Does some of the library's own work. An error is a negative status.
    pub(super) fn guarded<R>(&mut self, work: impl FnOnce(&mut Solver) -> Result<R, Error>) -> Result<R, c_int> {
        let (solver, _) = self.run.as_mut().map_err(|(status, _)| *status)?;
        guarded(|| work(solver)).ok_or(BOBYQA_INTERNAL_ERROR)?.map_err(|error| Name::of_error(&error).code)
    }

    pub(super) fn ask(&mut self, receive: impl FnOnce(&[f64])) -> i64 {
        let ticket = self.guarded(|solver| {
            Ok(solver.ask()?.map_or(0, |request| {
                receive(request.x);
                request.ticket as i64
            }))
        });
        ticket.unwrap_or_else(i64::from)
    }

    /// The progress callback runs outside the guard, since its exceptions must pass.
    pub(super) fn tell(&mut self, tell: impl FnOnce(&mut Solver) -> Result<(), Error>) -> c_int {
        let status = self.guarded(tell).err().unwrap_or(0);
        if status == 0 && self.run.as_ref().is_ok_and(|(solver, options)| asks_to_stop(solver, options)) {
            self.stop();
        }
        status
    }

    pub(super) fn stop(&mut self) {
        let _ = self.run.as_mut().map(|(solver, _)| guarded(|| solver.stop()));
    }

    /// A whole run, and all its outputs.
    ///
    /// # Safety
    /// As for `bobyqa_minimize`.
    pub(super) unsafe fn solve(mut self, function: Function, data: *mut c_void, x: *mut f64) -> bobyqa_result {
        let options = self.run.as_mut().ok().map(|(_, options)| {
            options.progress_data = if options.progress_data.is_null() { data } else { options.progress_data };
            *options
        });
        let none = ptr::null_mut::<f64>();
        let (gradient, hessian, details) =
            options.map_or((none, none, none.cast()), |o| (o.gradient, o.hessian, o.details));
        // SAFETY: the caller's promise.
        let result = unsafe {
            let _ = self.run(function, data, x);
            self.stop();
            let _ = self.details(details);
            if let Some(options) = options.filter(|options| !options.covariance.is_null()) {
                let n = self.n;
                let _ = self.guarded(|solver| {
                    write(options.covariance, n * n, solver.error_bars().as_ref().map(|bars| &bars.covariance[..]));
                    Ok(())
                });
            }
            self.result([x, gradient, hessian])
        };
        guarded(|| drop(self));
        result
    }

    /// The best point is kept in `x`, unless that is null, so that an exception does not lose it.
    ///
    /// # Safety
    /// As for `bobyqa_run`, and `x` is null or has room for n numbers.
    pub(super) unsafe fn run(&mut self, function: Function, data: *mut c_void, x: *mut f64) -> Result<(), c_int> {
        let options = self.run.as_ref().map_err(|(status, _)| *status)?.1;
        let (n, outputs, data, programs) = (self.n, self.outputs, data.expose_provenance(), Environment::current());
        let keep_best = |solver: &Solver| {
            let best = Some(solver.progress()).filter(|best| best.evaluations > 0);
            // SAFETY: the caller's promise.
            best.inspect(|best| unsafe { write(x, n, Some(best.x)) });
        };
        if options.workers > 1 {
            let evaluate = |point: &[f64], worker: usize| -> Option<Value> {
                let (mut values, data) = (vec![0.0; outputs.count()], data + worker * options.worker_data_size);
                // SAFETY: the caller's promise.
                let has_answered = programs.run(|| unsafe { function.call(point, &mut values, data) });
                guarded(|| Value::of(&values, outputs)).filter(|_| has_answered)
            };
            return self.guarded(|solver| {
                internal::run_on_threads(solver, &evaluate, &mut |solver| {
                    keep_best(solver);
                    if programs.run(|| asks_to_stop(solver, &options)) {
                        solver.stop();
                    }
                });
                Ok(())
            });
        }
        let (mut point, mut values) = (vec![0.0; n], vec![0.0; outputs.count()]);
        let lose_all = |solver: &mut Solver| {
            internal::lose_all(solver);
            Ok(())
        };
        self.guarded(lose_all)?;
        loop {
            let ticket = self.ask(|next| point.copy_from_slice(next));
            if ticket <= 0 && !self.guarded(|solver| Ok(internal::is_replaying(solver)))? {
                return Ok(());
            }
            // SAFETY: the caller's promise.
            if ticket > 0 && !unsafe { function.call(&point, &mut values, data) } {
                return self.guarded(lose_all);
            }
            // Without a ticket a replay has paused, and only the progress callback is due.
            let tell =
                |solver: &mut Solver| if ticket > 0 { solver.tell_values(ticket as u64, &values) } else { Ok(()) };
            self.tell(|solver| tell(solver).map(|()| keep_best(solver)));
        }
    }

    /// # Safety
    /// As for `bobyqa_get_details`.
    pub(super) unsafe fn details(&mut self, pointer: *mut bobyqa_details) -> Result<(), c_int> {
        // SAFETY: the caller's promise.
        let mut details = unsafe { options::details(pointer) }.map_err(|error| Name::of_error(&error).code)?;
        let (n, m) = (self.n, self.outputs.residuals);
        self.guarded(|solver| {
            let (outcome, least) = (solver.outcome(), solver.progress());
            (details.failures, details.noise) = (outcome.failures as i64, outcome.noise);
            (details.tolerance, details.precision) = (outcome.tolerance, outcome.precision);
            (details.radius, details.least_f) = (least.radius, least.f);
            let fit = (!(details.residuals.is_null() && details.jacobian.is_null())).then(|| solver.fit()).flatten();
            let bars =
                (details.has_room_for_errors() || !details.marks.is_null()).then(|| solver.error_bars()).flatten();
            details.degrees_of_freedom = bars.as_ref().map_or(0, |bars| bars.degrees_of_freedom);
            let constraints = solver.constraints();
            let minima = solver.minima();
            (details.violation, details.minima) = (constraints.violation, minima.len());
            let minima = &minima[..minima.len().min(details.minima_room)];
            let (points, values): (Vec<&[f64]>, Vec<f64>) =
                minima.iter().map(|minimum| (&minimum.x[..], minimum.f)).unzip();
            // A program with the first release's details knows no mark past that.
            let last_mark = if details.size == options::EARLIER_DETAILS[0] { BOBYQA_UNDETERMINED } else { c_int::MAX };
            let mark = |i: usize| {
                Name::of_mark(bars.as_ref().map_or(Mark::Unreliable, |bars| bars.marks[i])).code.min(last_mark)
            };
            // SAFETY: the caller's promise.
            unsafe {
                write(details.constraints, constraints.values.len(), Some(&constraints.values));
                write(details.multipliers, constraints.values.len(), Some(&constraints.multipliers));
                write(details.least_x, n, Some(least.x));
                write(details.minima_x, values.len() * n, Some(&points.concat()));
                write(details.minima_f, values.len(), Some(&values));
                write(details.residuals, m, fit.as_ref().map(|fit| &fit.residuals[..]));
                write(details.jacobian, m * n, fit.as_ref().map(|fit| &fit.jacobian[..]));
                write(details.covariance, n * n, bars.as_ref().map(|bars| &bars.covariance[..]));
                write(details.standard_errors, n, bars.as_ref().map(|bars| &bars.standard_errors[..]));
                write(details.correlation, n * n, bars.as_ref().map(|bars| &bars.correlation[..]));
                (0..n).take_while(|_| !details.marks.is_null()).for_each(|i| details.marks.add(i).write(mark(i)));
            }
            details.vector_bits = match environment::vector_width().in_use() {
                VectorWidth::Bits128 => 128,
                VectorWidth::Bits256 => 256,
                VectorWidth::Bits512 => 512,
            };
            // SAFETY: the caller's structure has this size.
            unsafe { pointer.cast::<u8>().copy_from((&raw const details).cast(), details.size) };
            Ok(())
        })
    }

    /// # Safety
    /// As for `bobyqa_get_result`.
    pub(super) unsafe fn result(&mut self, [x, gradient, hessian]: [*mut f64; 3]) -> bobyqa_result {
        let n = self.n;
        let result = self.guarded(|solver| {
            let outcome = solver.outcome();
            let model = (!hessian.is_null()).then(|| solver.model()).flatten();
            let slopes = (!gradient.is_null() && hessian.is_null()).then(|| internal::gradient(solver)).flatten();
            // A run that could not begin is a refusal too.
            let is_refusal = outcome.evaluations == 0
                && outcome.f.is_nan()
                && matches!(outcome.status, Status::JournalError | Status::OutOfMemory);
            // SAFETY: the caller's promise.
            unsafe {
                write(x, if is_refusal { 0 } else { n }, Some(&outcome.x));
                write(gradient, n, model.as_ref().map(|model| &model.gradient[..]).or(slopes.as_deref()));
                write(hessian, n * n, model.as_ref().map(|model| &model.hessian[..]));
            }
            Ok(bobyqa_result::of(&outcome))
        });
        result.unwrap_or_else(|status| {
            bobyqa_result::new(status, self.run.as_ref().err().map_or("an internal error", |(_, text)| text))
        })
    }
}
