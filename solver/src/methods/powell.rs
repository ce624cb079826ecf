//! The 2009 method as a strategy. Only its first points can be out together.

use std::collections::VecDeque;

use bobyqa_powell::{Event, Powell, Setup, start};

use super::context::Context;
use super::stages::{Claim, Finding, Next, Search, Stage};
use super::step::{Face, Lagrangian, Line};
use super::tuning::*;
use crate::dense::{Cpu, Matrix, largest, scaled};
use crate::memory::{OutOfMemory, or_unwind};
use crate::strategy::{Arrival, Derivatives, Ending, Strategy, Task, Ticket, Value};

pub(super) const VERSION_2009: u32 = 2009;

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

    /// A tiny first step that hardly changes F may have a wrong scale. A certification will measure it.
    fn gauge(&mut self, value: f64) {
        self.first_values.iter_mut().for_each(|values| values.push(value));
        if let Some(values) = self.first_values.take_if(|values| values.len() == self.points) {
            let is_faint = |i: usize| (values[i + 1] - values[0]).abs() < FAINT_CHANGE * values[0].abs();
            let is_tiny = |i: usize| TINY_SHARE * self.task.ones[i].min(self.task.upper[i] - self.task.lower[i]) > 1.0;
            self.has_claim |= (0..self.scales.len()).any(|i| is_faint(i) && is_tiny(i));
        }
    }

    fn derivatives(&self) -> Option<Derivatives> {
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
        Err(Ending::FinalRadius)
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
    fn learn(&mut self, _: &[f64], _: &Value) {}

    fn call_off(&mut self) {
        self.out.clear();
    }

    fn version(&self) -> u32 {
        VERSION_2009
    }

    fn radius(&self) -> f64 {
        self.machine.rho() * largest(&self.scales)
    }

    fn model(&mut self, _: bool) -> Option<Derivatives> {
        let _ = self.work();
        self.derivatives()
    }
}

/// The 2009 method as the search of a local search, whose endings are only claims.
pub(super) struct PowellSearch {
    method: Interpolation,
    out: Vec<(Ticket, Vec<f64>)>,
    issued: Ticket,
    has_claimed: bool,
}

impl PowellSearch {
    pub fn new(method: Interpolation) -> Self {
        Self { method, out: Vec::new(), issued: 0, has_claimed: false }
    }

    fn lengths(&self) -> Vec<f64> {
        scaled(self.method.machine.rho(), &self.method.scales)
    }

    /// Its model is too rough for any lines but the variables' own.
    fn claim(&mut self, seen: &Context) -> Claim {
        let (task, centre, machine) = (&seen.task, &seen.archive.best().x, &mut self.method.machine);
        or_unwind(crate::memory::check_room(16 * centre.len() * centre.len()));
        let (rho, model) = (machine.rho(), machine.has_model().then(|| machine.snapshot()));
        let line = |(i, scale): (usize, &f64)| {
            let (below, above, mut way) =
                (centre[i] - task.lower[i], task.upper[i] - centre[i], vec![0.0; centre.len()]);
            way[i] = if above >= below.min(rho * scale) { rho } else { -rho } * scale;
            Line::straight(
                way,
                model.as_ref().map_or(0.0, |model| model.hessian(i, i) * rho * rho),
                below.min(above) <= rho * scale,
            )
        };
        let face = Face {
            lines: self.method.scales.iter().enumerate().map(line).collect(),
            lagrangian: Lagrangian::default(),
            gap: 0.0,
        };
        let slack = if task.tolerances == [0.0; 2] { TOLERANCE_SLACK_2009 } else { 1.0 };
        Claim { centre: seen.archive.incumbent(), face, tolerance: slack * seen.tolerance(), is_tentative: false }
    }
}

impl Stage for PowellSearch {
    fn name(&self) -> &'static str {
        "search"
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        if self.has_claimed {
            self.restart(seen, &self.lengths());
        }
        if seen.archive.has_incumbent() && seen.task.tolerances != [0.0; 2] {
            self.method.tolerance = seen.tolerance();
        }
        let arrival = |(ticket, x): &(Ticket, Vec<f64>)| {
            Some(Arrival { ticket: *ticket, value: seen.archive[seen.archive.find(x)?].value.clone() })
        };
        self.method.observe(&self.out.iter().filter_map(arrival).collect::<Vec<_>>());
        self.out.retain(|(_, x)| seen.archive.find(x).is_none());
        seen.archive.narrow(|_| false);
        match self.method.propose(self.issued + 1, slots) {
            Ok(points) => {
                self.out.extend((self.issued + 1..).zip(points));
                self.issued = self.out.last().map_or(self.issued, |(ticket, _)| self.issued.max(*ticket));
                Next::Ask(self.out.iter().map(|(_, x)| x.clone()).collect())
            }
            Err(_) if !seen.archive.has_incumbent() => Next::Done(Finding::NothingUsable),
            Err(_) if seen.has_run_off() => Next::Done(Finding::Unbounded),
            Err(_) => {
                seen.measure(true);
                self.has_claimed = true;
                Next::Done(Finding::Claimed(self.claim(seen)))
            }
        }
    }
}

impl Search for PowellSearch {
    fn restart(&mut self, seen: &Context, lengths: &[f64]) {
        let (Task { lower, upper, .. }, centre, method) = (&seen.task, &seen.archive.best().x, &mut self.method);
        let scale = |i: usize| {
            let least = (FAR_OVER * NEAREST_PROBE * centre[i].abs()).max(f64::MIN_POSITIVE);
            libm::scalbn(
                1.0,
                libm::ilogb(lengths[i].max(least).min(0.5 * upper[i] - 0.5 * lower[i])).clamp(-1074, 1000),
            )
        };
        method.scales = (0..centre.len()).map(scale).collect();
        let [x, lower, upper] =
            [centre, lower, upper].map(|x| x.iter().zip(&method.scales).map(|(x, s)| x / s).collect::<Vec<_>>());
        let setup = Setup {
            start: &x,
            lower: &lower,
            upper: &upper,
            points: method.points,
            initial_radius: 1.0,
            final_radius: RESTART_FALL_2009,
            is_faithful: false,
            vector_width: method.cpu,
        };
        or_unwind(start(setup).map(|machine| method.machine = machine).ok_or(OutOfMemory));
        (method.at_last_rho, method.has_claim, self.has_claimed) = (f64::INFINITY, false, false);
        method.out.clear();
        self.out.clear();
    }

    fn frame(&self, seen: &Context) -> Matrix {
        Matrix::diagonal(seen.cpu, &self.lengths())
    }

    fn radius(&self) -> f64 {
        self.method.radius()
    }

    fn derivatives(&self, _: &Context, _: bool) -> Option<Derivatives> {
        self.method.derivatives()
    }
}
