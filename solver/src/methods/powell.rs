//! The 2009 method as a strategy. Only its first points can be out together.

use std::collections::VecDeque;

use bobyqa_powell::linalg::VectorWidth;
use bobyqa_powell::{Ending, Event, Powell, Setup, start};

use crate::strategy::{Arrival, Derivatives, Strategy, Task, Ticket, Value};

pub(super) struct Interpolation {
    machine: Box<dyn Powell>,
    /// The caller's start, until it has been proposed, if section 2 moves away from it.
    detached_start: Option<Vec<f64>>,
    /// The machine's points that are out, in its order, and the values that have come early.
    out: VecDeque<(Ticket, Option<f64>)>,
}

impl Interpolation {
    /// The task's bounds are at least twice its initial radius apart.
    pub fn new(
        task: Task,
        points: usize,
        is_faithful: bool,
        keeps_start: bool,
        vector_width: VectorWidth,
    ) -> Option<Self> {
        let Task { start: x, lower, upper, initial_radius, final_radius, .. } = task;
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
        Some(Self { machine, detached_start, out: VecDeque::new() })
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

impl Strategy for Interpolation {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        self.work()?;
        let mut points: Vec<Vec<f64>> = self.detached_start.take().into_iter().collect();
        for number in (self.out.len()..self.machine.known_ahead()).take(slots - points.len()) {
            self.out.push_back((first + points.len() as u64, None));
            points.push(self.machine.look_ahead(number).to_vec());
        }
        self.machine.look_ahead(0);
        Ok(points)
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        for Arrival { ticket, value } in arrivals {
            if let Ok(place) = self.out.binary_search_by_key(ticket, |(ticket, _)| *ticket) {
                self.out[place].1 = Some(value.f);
            }
        }
        while let Some(&(_, Some(value))) = self.out.front() {
            self.out.pop_front();
            if self.work().is_ok() {
                self.machine.tell(value);
            }
        }
    }

    /// Interpolation has no place for other points.
    fn learn(&mut self, _: &[f64], _: &Value) {
        self.out.clear();
    }

    fn version(&self) -> u32 {
        2009
    }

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
