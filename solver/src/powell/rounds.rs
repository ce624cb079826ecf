//! The 2009 method in rounds. Only the first points can go out together.

use super::{Event, Powell, Setup, start};
use crate::ending::Ending;
use crate::linalg::VectorWidth;
use crate::strategy::{Derivatives, Strategy, Task};

pub(crate) struct Rounds {
    machine: Box<dyn Powell>,
    workers: usize,
    /// The caller's start, until it has been evaluated, if section 2 moves away from it.
    detached_start: Option<Vec<f64>>,
}

impl Rounds {
    /// The task's bounds are at least twice its initial radius apart.
    pub fn new(
        task: Task,
        points: usize,
        is_faithful: bool,
        keeps_start: bool,
        vector_width: VectorWidth,
    ) -> Option<Self> {
        let Task { start: x, lower, upper, initial_radius, final_radius, workers, .. } = task;
        let setup = Setup {
            start: &x,
            lower: &lower,
            upper: &upper,
            points,
            initial_radius,
            final_radius,
            is_faithful,
            vector_width,
        };
        let mut machine = start(setup)?;
        machine.advance();
        let detached_start = (keeps_start && machine.point() != x).then_some(x);
        Some(Self { machine, workers, detached_start })
    }

    fn work(&mut self) -> Result<(), Ending> {
        loop {
            match self.machine.advance() {
                Event::Evaluate => return Ok(()),
                Event::Ended(ending) => return Err(ending),
                Event::RhoReduced => {}
            }
        }
    }
}

impl Strategy for Rounds {
    fn propose(&mut self, points: &mut Vec<f64>) -> Result<(), Ending> {
        self.work()?;
        points.extend(self.detached_start.iter().flatten());
        let count = self.machine.known_ahead().min(self.workers - usize::from(self.detached_start.is_some()));
        if count == 1 {
            points.extend(self.machine.point());
        } else {
            (0..count).for_each(|number| points.extend(self.machine.look_ahead(number)));
            self.machine.look_ahead(0);
        }
        Ok(())
    }

    fn absorb(&mut self, values: &[f64]) {
        for &value in values.iter().skip(usize::from(self.detached_start.take().is_some())) {
            if self.work().is_ok() {
                self.machine.tell(value);
            }
        }
    }

    /// Interpolation has no place for other points.
    fn learn(&mut self, _: &[f64], _: f64) {}

    fn radius(&self) -> f64 {
        self.machine.rho()
    }

    fn limiting_noise(&self) -> Option<f64> {
        None
    }

    fn model(&mut self) -> Option<Derivatives> {
        let _ = self.work();
        let model = self.machine.has_model().then(|| self.machine.snapshot())?;
        let n = model.origin().len();
        Some(Derivatives {
            centre: (0..n).map(|i| model.origin()[i] + model.point(model.best, i)).collect(),
            gradient: (0..n).map(|i| model.gradient(i)).collect(),
            hessian: (0..n * n).map(|entry| model.hessian(entry / n, entry % n)).collect(),
        })
    }
}
