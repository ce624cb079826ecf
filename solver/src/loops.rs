//! The loops of ask, evaluate and tell, on one thread and on many.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::thread;

use crate::outcome::{Error, Outcome, Progress, Status};
use crate::problem::Problem;
use crate::solver::Solver;
use crate::value::{Outputs, Value};

/// Simulations, and Fortran above all, expect a main thread's stack.
const LEAST_STACK: usize = 16 << 20;

const NEEDS_SOLVE: &str = "a problem with residuals or nonlinear constraints needs `solve`, and not `minimize`";

/// Takes a point, and the index of a worker that has no other. Gives `None` to leave the loop, with the point still to
/// be evaluated.
pub type Evaluator<'a> = &'a (dyn Fn(&[f64], usize) -> Option<Value> + Sync);

impl Problem {
    /// Minimises `objective`, which returns NaN or +∞ where it fails, on this thread.
    pub fn minimize(self, objective: impl FnMut(&[f64]) -> f64) -> Result<Outcome, Error> {
        Ok(self.scalar_solver()?.minimize(objective, keep_going))
    }

    /// Minimises `objective` on as many threads as there are [`workers`](Self::workers).
    pub fn minimize_in_parallel(self, objective: impl Fn(&[f64]) -> f64 + Sync) -> Result<Outcome, Error> {
        Ok(self.scalar_solver()?.minimize_in_parallel(objective, keep_going))
    }

    /// Minimises the sum of the squares of the [`residuals`](Self::residuals) that `function` stores, on this thread.
    /// Without residuals it stores the objective. The values of any [`constraints`](Self::constraints) follow.
    /// NaN in any means that it failed. [`Solver::solve`] gives error bars too.
    pub fn solve(self, function: impl FnMut(&[f64], &mut [f64])) -> Result<Outcome, Error> {
        Ok(self.solver()?.solve(function, keep_going))
    }

    fn scalar_solver(self) -> Result<Solver, Error> {
        crate::problem::require!(self.outputs() == Outputs::default(), "{NEEDS_SOLVE}");
        self.solver()
    }
}

fn stored_by(function: impl FnOnce(&[f64], &mut [f64]), x: &[f64], outputs: Outputs) -> Value {
    let mut values = vec![f64::NAN; outputs.count()];
    function(x, &mut values);
    Value::of(&values, outputs)
}

fn keep_going(_: Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

impl Solver {
    /// Runs to the end on this thread. After each round, `progress` may stop the run. A problem with residuals or
    /// nonlinear constraints needs [`solve`](Self::solve), and gets [`Status::InvalidArgument`] here.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use bobyqa_solver::{Problem, Status};
    ///
    /// let mut solver = Problem::new(&[3.0, 4.0]).solver()?;
    /// let outcome = solver.minimize(
    ///     |x| x[0] * x[0] + 2.0 * x[1] * x[1],
    ///     |progress| if progress.f < 1e-6 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) },
    /// );
    /// assert_eq!(outcome.status, Status::Stopped);
    /// assert!(solver.model().is_some_and(|model| (model.hessian[3] - 4.0).abs() < 0.5));
    /// # Ok::<(), bobyqa_solver::Error>(())
    /// ```
    pub fn minimize(
        &mut self,
        mut objective: impl FnMut(&[f64]) -> f64,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        self.refusal_of_scalars().unwrap_or_else(|| self.run_here(&mut |x| Value::scalar(objective(x)), &mut progress))
    }

    /// The same, with a thread for each point that is out. If the objective panics, the values of the others are kept,
    /// and then the panic goes on.
    pub fn minimize_in_parallel(
        &mut self,
        objective: impl Fn(&[f64]) -> f64 + Sync,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        self.refusal_of_scalars().unwrap_or_else(|| {
            self.run_on_threads(&|x, _| Some(Value::scalar(objective(x))), &mut |solver| solver.consult(&mut progress));
            self.outcome()
        })
    }

    fn refusal_of_scalars(&self) -> Option<Outcome> {
        let refusal = || Outcome { status: Status::InvalidArgument, message: NEEDS_SOLVE.into(), ..self.outcome() };
        (self.run.outputs != Outputs::default()).then(refusal)
    }

    /// [`minimize`](Self::minimize) for a function that stores residuals.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let data = [(0.0, 1.1), (1.0, 2.9), (2.0, 5.1), (3.0, 6.9)];
    /// let line = |p: &[f64], r: &mut [f64]| r.iter_mut().zip(data).for_each(|(r, (t, y))| *r = p[0] + p[1] * t - y);
    /// let mut solver = bobyqa_solver::Problem::new(&[0.0, 0.0]).residuals(4).covariance(true).solver()?;
    /// let slope = solver.solve(line, |_| ControlFlow::Continue(())).x[1];
    /// let error = solver.error_bars().expect("they are measured").standard_errors[1];
    /// assert_eq!(format!("{slope:.2} ± {error:.3}"), "1.96 ± 0.057");
    /// # Ok::<(), bobyqa_solver::Error>(())
    /// ```
    pub fn solve(
        &mut self,
        mut function: impl FnMut(&[f64], &mut [f64]),
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        let outputs = self.run.outputs;
        self.run_here(&mut |x| stored_by(&mut function, x, outputs), &mut progress)
    }

    /// [`minimize_in_parallel`](Self::minimize_in_parallel) for a function that stores residuals.
    pub fn solve_in_parallel(
        &mut self,
        function: impl Fn(&[f64], &mut [f64]) + Sync,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        let outputs = self.run.outputs;
        self.run_on_threads(&|x, _| Some(stored_by(&function, x, outputs)), &mut |solver| {
            solver.consult(&mut progress)
        });
        self.outcome()
    }

    fn consult(&mut self, progress: &mut dyn FnMut(Progress) -> ControlFlow<()>) {
        if self.is_between_rounds() && progress(self.progress()).is_break() {
            self.stop();
        }
    }

    fn run_here(
        &mut self,
        evaluate: &mut dyn FnMut(&[f64]) -> Value,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        // An earlier loop may have been left by a panic.
        self.lose_entry(None);
        let paused = std::mem::replace(&mut self.pauses_replay, true);
        loop {
            if let Ok(Some(request)) = self.ask() {
                let (ticket, value) = (request.ticket, evaluate(request.x));
                self.settle(ticket, value).expect("the ticket is out");
            } else if !self.run.is_replaying() {
                break;
            }
            self.consult(progress);
        }
        self.pauses_replay = paused;
        self.outcome()
    }

    /// Each value is told on this thread, and so reaches the journal, as soon as it is ready.
    pub(crate) fn run_on_threads(&mut self, evaluate: Evaluator, after_value: &mut dyn FnMut(&mut Self)) {
        self.lose_entry(None);
        let stacks = [self.stack_limit.unwrap_or(0).max(LEAST_STACK), LEAST_STACK];
        let (mut running, mut idle, mut is_leaving, mut panic) = (0, Vec::new(), false, None);
        let paused = std::mem::replace(&mut self.pauses_replay, true);
        thread::scope(|scope| {
            let (sender, results) = mpsc::channel();
            loop {
                while !is_leaving && let Ok(Some(request)) = self.ask() {
                    let (sender, ticket, x) = (sender.clone(), request.ticket, request.x.to_vec());
                    let worker = idle.pop().unwrap_or(running);
                    let work = move || {
                        // The results are awaited unless `after_value` has panicked.
                        let _ = sender.send((ticket, worker, catch_unwind(AssertUnwindSafe(|| evaluate(&x, worker)))));
                    };
                    let spawn = |&size: &usize| {
                        thread::Builder::new().stack_size(size).spawn_scoped(scope, work.clone()).is_ok()
                    };
                    if !stacks.iter().any(spawn) {
                        work();
                    }
                    running += 1;
                }
                if running == 0 && !is_leaving && self.run.is_replaying() {
                    after_value(self);
                    continue;
                } else if running == 0 {
                    break;
                }
                let (ticket, worker, result) = results.recv().expect("a sender is kept");
                running -= 1;
                idle.push(worker);
                if let Some(value) = result.unwrap_or_else(|payload| {
                    panic.get_or_insert(payload);
                    None
                }) {
                    self.settle(ticket, value).expect("the ticket is out");
                    after_value(self);
                } else {
                    self.lose(ticket).expect("the ticket is out");
                    is_leaving = true;
                }
            }
        });
        self.pauses_replay = paused;
        if let Some(payload) = panic {
            resume_unwind(payload);
        }
    }
}
