//! The first points: a step along each axis, which also tests that variable's scale, and a search if nothing near the
//! start is usable.

use bobyqa_powell::search;

use super::history::History;
use super::planner::{Role, Trial};
use crate::methods::tuning::*;
use crate::strategy::{Ending, Task};

/// A step along an axis. An even try goes up, if there is room.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    axis: usize,
    length: f64,
    tries: u32,
    /// Whether an earlier try has proved too short, and whether one has proved too long.
    was_short: bool,
    was_long: bool,
    /// The value where it starts, and the length that the bounds have left it.
    from: f64,
    taken: f64,
    /// The value at the try before.
    before: f64,
}

pub(super) struct Opening {
    /// The probes still to make, last first.
    waiting: Vec<Probe>,
    /// The length of a step in each variable, as far as it is known.
    pub lengths: Vec<f64>,
    /// Whether the values may change those lengths.
    gauges: bool,
    extras: u64,
    searches: u64,
}

impl Opening {
    pub fn new(task: &Task, base: &[f64], lengths: Vec<f64>, gauges: bool) -> Self {
        let probe = |axis: usize| {
            // A small start may be small for a reason, so the first step does not dwarf it.
            let is_cautious = gauges && base[axis].abs() > CHANCE_START * lengths[axis];
            let length = if is_cautious { lengths[axis].min(CAUTIOUS_STEP * base[axis].abs()) } else { lengths[axis] };
            let length = length * if task.sides.len() + task.residuals > 0 { RESIDUAL_PROBE } else { 1.0 };
            Probe {
                axis,
                length,
                tries: 0,
                was_short: false,
                was_long: false,
                from: f64::INFINITY,
                taken: 0.0,
                before: f64::NAN,
            }
        };
        Self { waiting: (0..lengths.len()).rev().map(probe).collect(), lengths, gauges, extras: 0, searches: 0 }
    }

    /// Enough points are known already.
    pub fn skip(&mut self) {
        self.waiting.clear();
    }

    pub fn call_off(&mut self, probe: Probe) {
        self.waiting.push(probe);
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// A point for each slot. `out` has the points that are with workers.
    pub fn propose(
        &mut self,
        task: &Task,
        history: &History,
        out: &[&Trial],
        slots: usize,
    ) -> Result<Vec<Trial>, Ending> {
        let (n, mut round) = (task.start.len(), Vec::new());
        let plain = |x: Vec<f64>| Trial::new(x, Role::Geometry);
        if !history.has_start && out.is_empty() {
            round.push(plain(task.start.clone()));
        }
        let is_lost = history.centre_value() == f64::INFINITY;
        let base = if is_lost { &task.start } else { history.centre_point() };
        while is_lost && history.len() > 2 * n && round.len() < slots {
            if self.searches >= search::limit(n).max(4 * task.workers as u64) {
                return if out.is_empty() && round.is_empty() { Err(Ending::NothingUsable) } else { Ok(round) };
            }
            let coordinate =
                |i| search::coordinate(self.searches, i, base[i], self.lengths[i], (task.lower[i], task.upper[i]));
            round.push(plain(task.admit((0..n).map(coordinate).collect())));
            self.searches += 1;
        }
        while round.len() < slots
            && let Some(probe) = self.waiting.pop()
        {
            let x = probe.point(task, base);
            let taken = (x[probe.axis] - base[probe.axis]).abs();
            round.push(Trial::new(x, Role::Probe(Probe { from: history.centre_value(), taken, ..probe })));
        }
        // Idle workers take the other sides.
        let probes = out
            .iter()
            .copied()
            .chain(&round)
            .filter_map(|trial| if let Role::Probe(probe) = trial.role { Some(probe) } else { None });
        let opposites = probes.map(|probe| Probe { tries: probe.tries + 1, ..probe }.point(task, base));
        let is_new = |x: &Vec<f64>| out.iter().all(|trial| trial.x != *x) && !history.contains(x);
        let opposites: Vec<Trial> = opposites.filter(is_new).take(slots - round.len()).map(plain).collect();
        round.extend(opposites);
        // Any that are still idle take points off the axes, which show how the variables interact.
        while round.len() < slots {
            self.extras += 1;
            let coordinate = |i: usize| {
                let reach = 2.0 * self.lengths[i] / (n as f64).sqrt();
                let (low, high) = (task.confine(i, base[i] - reach), task.confine(i, base[i] + reach));
                let share = search::uniform(history.len() as u64 + self.extras, i as u64);
                task.confine(i, low * (1.0 - share) + high * share)
            };
            round.push(plain(task.admit((0..n).map(coordinate).collect())));
        }
        Ok(round)
    }

    /// Takes a probe's value, which has entered the history.
    pub fn observe(&mut self, task: &Task, history: &History, probe: Probe, value: f64) {
        let again = Probe { tries: probe.tries + 1, before: value, ..probe };
        if history.centre_value() == f64::INFINITY {
            // Every axis gets its turn before any gets another, and none is given up while nothing is usable.
            self.waiting.insert(0, Probe { tries: again.tries % 2, ..probe });
        } else if history.usable_count() == 1 && !history.is_unusable(value) {
            // This point is the new base, so its axis still lacks a slope.
            self.waiting.push(probe);
        } else if again.tries < MOST_TRIES {
            let from = if probe.from.is_finite() { probe.from } else { history.first_value() };
            // A penalty is the same on both sides, and the values of a wild step are not.
            let is_wild = self.gauges && probe.tries % 2 == 1 && value.is_finite() && value != probe.before;
            let next = if history.is_unusable(value) && !is_wild {
                Some(self.after_failure(again))
            } else {
                self.gauge(task, again, from, value)
            };
            self.waiting.extend(next);
        }
    }

    /// Tries the other way, and then both ways ever nearer.
    fn after_failure(&mut self, probe: Probe) -> Probe {
        if probe.tries % 2 == 1 {
            return probe;
        }
        let length = probe.length * FAILED_PROBE_SHRINK;
        self.lengths[probe.axis] = if self.gauges { length } else { self.lengths[probe.axis] };
        Probe { length, was_long: true, ..probe }
    }

    /// A step that changes F by many decades was too long, and one that hardly changes it may have been too short.
    fn gauge(&mut self, task: &Task, probe: Probe, from: f64, value: f64) -> Option<Probe> {
        let (i, share) = (probe.axis, (value - from).abs() / from.abs());
        // With constraints, F alone does not show a variable's scale.
        if !self.gauges || task.sides.len() > 0 || from == 0.0 || probe.taken == 0.0 {
            return None;
        }
        let ordinary = (task.initial_radius * task.ones[i])
            .min(task.upper[i] - task.lower[i])
            .min(MOST_RESCALING * task.initial_radius);
        let probe = Probe { tries: probe.tries.next_multiple_of(2), ..probe };
        if share > WILD_CHANGE && value > from {
            let length = (probe.taken * (TAME_CHANGE / share).sqrt().max(1.0 / MOST_SHORTENING))
                .max(task.initial_radius / MOST_RESCALING);
            self.lengths[i] = length;
            return Some(Probe { length, was_long: true, ..probe });
        } else if share < FAINT_CHANGE && !probe.was_long && probe.length < TINY_SCALE * ordinary {
            let length = (probe.taken * (SEEN_CHANGE / share).min(MOST_LENGTHENING)).min(ordinary);
            self.lengths[i] = self.lengths[i].max(length);
            return Some(Probe { length, was_short: true, ..probe });
        } else if !probe.was_short {
            // A cautious step shows by its slope whether a full one would be wild.
            self.lengths[i] = self.lengths[i].min(probe.length * (TAME_CHANGE / share).max(1.0));
        }
        None
    }
}

impl Probe {
    fn point(self, task: &Task, base: &[f64]) -> Vec<f64> {
        let (i, mut x) = (self.axis, base.to_vec());
        let (below, above) = (x[i] - task.lower[i], task.upper[i] - x[i]);
        let length = self.length.max(4.0 * f64::EPSILON * x[i].abs()).min(below.max(above));
        let (ahead, room_behind) = if above >= length { (length, below) } else { (-length, above) };
        let step = match self.tries % 2 {
            0 => ahead,
            _ if room_behind >= 0.3 * length => -ahead,
            _ => 0.5 * ahead,
        };
        // A linear constraint may leave more room the other way.
        let [ahead, behind] = [step, -step].map(|step| {
            x[i] = base[i] + step;
            task.admit(x.clone())
        });
        let is_barred =
            !task.polytope.rows.is_empty() && (behind[i] - base[i]).abs() > MUCH_MORE_ROOM * (ahead[i] - base[i]).abs();
        if is_barred { behind } else { ahead }
    }
}
