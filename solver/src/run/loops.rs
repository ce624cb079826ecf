//! The loops of ask, evaluate and tell, on one thread and on many.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;

use super::Solver;
use crate::outcome::{Outcome, Progress};

/// Simulations, and Fortran above all, expect a main thread's stack.
const WORKER_STACK: usize = 16 << 20;

impl Solver {
    /// Runs to the end on this thread. After each round, `progress` may stop the run.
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
        while let Ok(Some(request)) = self.ask() {
            let (ticket, f) = (request.ticket, objective(request.x));
            self.tell(ticket, f).expect("the ticket is out");
            self.consult(&mut progress);
        }
        self.outcome()
    }

    /// The same, with a thread for each point of a round. If the objective panics, the other values of the round are
    /// kept, and then the panic goes on.
    pub fn minimize_in_parallel(
        &mut self,
        objective: impl Fn(&[f64]) -> f64 + Sync,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        while self.evaluate_round(&objective) {
            self.consult(&mut progress);
        }
        self.outcome()
    }

    /// Whether the last value told completed a round.
    pub(crate) fn is_between_rounds(&self) -> bool {
        self.round.is_untouched() || (self.stop.is_some() && !self.round.has_points_out())
    }

    fn consult(&mut self, progress: &mut impl FnMut(Progress) -> ControlFlow<()>) {
        if self.is_between_rounds() && progress(self.progress()).is_break() {
            self.stop();
        }
    }

    /// Each value is told, and so reaches the journal, as soon as it is ready. False if there was nothing to evaluate.
    pub(crate) fn evaluate_round(&mut self, objective: &(impl Fn(&[f64]) -> f64 + Sync)) -> bool {
        let mut jobs = Vec::new();
        while let Ok(Some(request)) = self.ask() {
            jobs.push((request.ticket, request.x.to_vec()));
        }
        thread::scope(|scope| {
            let (sender, results) = mpsc::channel();
            let mut threads = Vec::new();
            for (ticket, x) in &jobs {
                let sender = sender.clone();
                let work = move || sender.send((*ticket, objective(x))).expect("the results are awaited");
                match thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, work.clone()) {
                    Ok(thread) => threads.push(thread),
                    Err(_) => work(),
                }
            }
            drop(sender);
            for (ticket, f) in results {
                self.tell(ticket, f).expect("the ticket is out");
            }
            if let Some(panic) = threads.into_iter().find_map(|thread| thread.join().err()) {
                resume_unwind(panic);
            }
        });
        !jobs.is_empty()
    }
}
