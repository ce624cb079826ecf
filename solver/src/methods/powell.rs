//! The 2009 method as a strategy. Only its first points can be out together.

use std::collections::VecDeque;

use bobyqa_powell::{Event, Powell, Setup, start};

use super::tuning::*;
use super::verdict::{Axis, LocalSearch, Survey};
use crate::dense::{Cpu, largest};
use crate::memory::{OutOfMemory, or_unwind};
use crate::strategy::{Arrival, Derivatives, Ending, Strategy, Task, Ticket, Value};

pub(super) struct Interpolation {
    machine: Box<dyn Powell>,
    cpu: Cpu,
    task: Task,
    points: usize,
    /// What the machine's variables are multiplied by. They are powers of two, and 1 until a restart.
    scales: Vec<f64>,
    /// The caller's start, until it has been proposed, if section 2 moves away from it.
    detached_start: Option<Vec<f64>>,
    /// The machine's points that are out, in its order, and the values that have come early.
    out: VecDeque<(Ticket, Option<f64>)>,
    /// The tolerance on F, and the least value when ρ last fell.
    tolerance: f64,
    at_last_rho: f64,
    has_claim: bool,
    /// The values at the first points, until they have been looked at.
    first_values: Option<Vec<f64>>,
}

impl Interpolation {
    /// The task's bounds are at least twice its initial radius apart.
    pub fn new(cpu: Cpu, task: Task, points: usize, is_faithful: bool, keeps_start: bool) -> Option<Self> {
        let Task { start: x, lower, upper, initial_radius, final_radius, .. } = &task;
        let (initial_radius, final_radius) = (*initial_radius, *final_radius);
        let mut machine = start(Setup {
            start: x,
            lower,
            upper,
            points,
            initial_radius,
            final_radius,
            is_faithful,
            vector_width: cpu,
        })?;
        machine.advance();
        Some(Self {
            detached_start: (keeps_start && machine.point() != x).then(|| x.clone()),
            scales: vec![1.0; x.len()],
            first_values: task.has_guessed_units.then(Vec::new),
            machine,
            cpu,
            task,
            points,
            out: VecDeque::new(),
            tolerance: 0.0,
            at_last_rho: f64::INFINITY,
            has_claim: false,
        })
    }

    /// A tiny first step that hardly changes F may have a wrong scale. An audit will measure it.
    fn gauge(&mut self, value: f64) {
        self.first_values.iter_mut().for_each(|values| values.push(value));
        if let Some(values) = self.first_values.take_if(|values| values.len() == self.points) {
            let is_faint = |i: usize| (values[i + 1] - values[0]).abs() < FAINT_CHANGE * values[0].abs();
            let is_tiny = |i: usize| TINY_SCALE * self.task.ones[i].min(self.task.upper[i] - self.task.lower[i]) > 1.0;
            self.has_claim |= (0..self.scales.len()).any(|i| is_faint(i) && is_tiny(i));
        }
    }

    fn work(&mut self) -> Result<(), Ending> {
        use bobyqa_powell::Ending::{Converged, NothingUsable};
        while !self.has_claim {
            match self.machine.advance() {
                Event::Evaluate => return Ok(()),
                Event::Ended(Converged) => break,
                Event::Ended(NothingUsable) => return Err(Ending::NothingUsable),
                Event::Ended(_) => return Err(Ending::Rounding),
                Event::RhoReduced => {
                    let least = self.machine.best().1;
                    let gain = std::mem::replace(&mut self.at_last_rho, least) - least;
                    self.has_claim = self.task.tolerances != [0.0; 2] && gain > 0.0 && gain <= self.tolerance;
                }
            }
        }
        Err(Ending::Converged)
    }
}

impl Strategy for Interpolation {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        self.work()?;
        let mut points: Vec<Vec<f64>> = self.detached_start.take().into_iter().collect();
        for number in (self.out.len()..self.machine.known_ahead()).take(slots - points.len()) {
            self.out.push_back((first + points.len() as u64, None));
            let point = self.machine.look_ahead(number).iter().zip(&self.scales).enumerate();
            points.push(point.map(|(i, (x, scale))| self.task.confine(i, x * scale)).collect());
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
                self.gauge(value);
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
        self.machine.rho() * largest(&self.scales)
    }

    fn model(&mut self) -> Option<Derivatives> {
        let _ = self.work();
        let (model, s) = (self.machine.has_model().then(|| self.machine.snapshot())?, &self.scales);
        let n = model.origin().len();
        or_unwind(crate::memory::check_room(16 * n * n));
        Some(Derivatives {
            centre: (0..n).map(|i| (model.origin()[i] + model.point(model.best, i)) * s[i]).collect(),
            gradient: (0..n).map(|i| model.gradient(i) / s[i]).collect(),
            hessian: (0..n * n)
                .map(|entry| model.hessian(entry / n, entry % n) / s[entry / n] / s[entry % n])
                .collect(),
        })
    }
}

impl LocalSearch for Interpolation {
    /// Its model is too rough to end by, so it only claims what a fall of ρ has shown.
    fn set_tolerance(&mut self, tolerance: f64) -> f64 {
        self.tolerance = tolerance;
        if self.task.tolerances == [0.0; 2] { TOLERANCE_SLACK_2009 * tolerance } else { tolerance }
    }

    fn axes(&mut self, centre: &[f64]) -> Vec<Axis> {
        let (n, rho) = (centre.len(), self.machine.rho());
        let model = self.machine.has_model().then(|| self.machine.snapshot());
        let curvature = |i: usize| model.as_ref().map_or(0.0, |model| model.hessian(i, i) * rho * rho);
        let axis = |i: usize| Axis::of_variable(&self.task, centre, i, rho * self.scales[i], 0.0, curvature(i));
        or_unwind(crate::memory::check_room(16 * n * n));
        (0..n).map(axis).collect()
    }

    fn note(&mut self, _: &[f64], _: &Value) {}

    fn go_on(&mut self, centre: &[f64], survey: Option<Survey>) {
        let Task { lower, upper, .. } = &self.task;
        let scale = |i: usize| {
            let length = survey.as_ref().map_or(self.machine.rho() * self.scales[i], |survey| survey.lengths[i]);
            let least = (1e3 * f64::EPSILON * centre[i].abs()).max(f64::MIN_POSITIVE);
            libm::scalbn(1.0, libm::ilogb(length.max(least).min(0.5 * upper[i] - 0.5 * lower[i])).clamp(-1074, 1000))
        };
        self.scales = (0..centre.len()).map(scale).collect();
        let [x, lower, upper] =
            [centre, lower, upper].map(|x| x.iter().zip(&self.scales).map(|(x, s)| x / s).collect::<Vec<_>>());
        let (points, vector_width) = (self.points, self.cpu);
        let setup = Setup {
            start: &x,
            lower: &lower,
            upper: &upper,
            points,
            initial_radius: 1.0,
            final_radius: RESTART_FALL_2009,
            is_faithful: false,
            vector_width,
        };
        or_unwind(start(setup).map(|machine| self.machine = machine).ok_or(OutOfMemory));
        (self.at_last_rho, self.has_claim) = (f64::INFINITY, false);
        self.out.clear();
    }

    fn first_steps(&self) -> Vec<f64> {
        vec![self.task.initial_radius; self.scales.len()]
    }

    fn goes_round_obstacles(&self) -> bool {
        false
    }
}
