//! The first points: a step along each axis, and a search if nothing near the start is usable.

use super::history::History;
use bobyqa_powell::Ending;
use bobyqa_powell::search;
use crate::strategy::Task;

/// How often a failed step is tried again: the other way, and then both ways ever nearer.
const MOST_TRIES: u32 = 10;

/// Try number `tries` along an axis. An even try goes up, if there is room.
#[derive(Clone, Copy)]
struct Probe {
    axis: usize,
    tries: u32,
}

pub(super) struct Opening {
    /// The probes still to make, last first, and those of the round that is out. `None` is not a probe.
    waiting: Vec<Probe>,
    out: Vec<Option<Probe>>,
    searches: u64,
}

impl Opening {
    pub fn new(n: usize) -> Self {
        Self { waiting: (0..n).rev().map(|axis| Probe { axis, tries: 0 }).collect(), out: Vec::new(), searches: 0 }
    }

    /// Enough points are known already.
    pub fn skip(&mut self) {
        self.waiting.clear();
    }

    pub fn call_off(&mut self) {
        self.waiting.extend(self.out.drain(..).flatten().rev());
    }

    /// The points of the next round, or none if the opening is over.
    pub fn propose(&mut self, task: &Task, history: &History, radius: f64) -> Result<Vec<Vec<f64>>, Ending> {
        let (n, mut round) = (task.start.len(), Vec::new());
        if !history.has_start {
            round.push(task.start.clone());
        }
        let is_lost = history.centre_value() == f64::INFINITY;
        let base = if is_lost { &task.start } else { history.centre_point() };
        while is_lost && history.len() > 2 * n && round.len() < task.workers {
            if self.searches >= search::limit(n) {
                return Err(Ending::NothingUsable);
            }
            let coordinate = |i| search::coordinate(self.searches, i, base[i], radius, (task.lower[i], task.upper[i]));
            round.push((0..n).map(coordinate).collect());
            self.searches += 1;
        }
        self.out = vec![None; round.len()];
        while round.len() < task.workers
            && let Some(probe) = self.waiting.pop()
        {
            round.push(probe.point(task, base, radius));
            self.out.push(Some(probe));
        }
        // Idle workers take the other sides.
        let probes: Vec<Probe> = self.out.iter().flatten().copied().collect();
        for probe in probes.into_iter().take(task.workers - round.len()) {
            round.push(Probe { tries: probe.tries + 1, ..probe }.point(task, base, radius));
        }
        // Any that are still idle take points off the axes, which show how the variables interact.
        for k in (round.len()..task.workers).take_while(|_| !self.out.is_empty()) {
            let (seed, reach) = ((history.len() + k) as u64, 2.0 * radius / (n as f64).sqrt());
            let coordinate = |i: usize| {
                let (low, high) = (task.confine(i, base[i] - reach), task.confine(i, base[i] + reach));
                let share = search::uniform(seed, i as u64);
                task.confine(i, low * (1.0 - share) + high * share)
            };
            round.push((0..n).map(coordinate).collect());
        }
        Ok(round)
    }

    /// Follows a round whose values have entered the history.
    pub fn absorb(&mut self, history: &History, values: &[f64]) {
        let is_lost = history.centre_value() == f64::INFINITY;
        for (probe, &value) in self.out.drain(..).zip(values) {
            let Some(probe) = probe else { continue };
            let again = Probe { tries: probe.tries + 1, ..probe };
            if is_lost {
                // Every axis gets its turn before any gets another, and none is given up while nothing is usable.
                self.waiting.insert(0, Probe { tries: again.tries % 2, ..probe });
            } else if history.is_unusable(value) && again.tries < MOST_TRIES {
                self.waiting.push(again);
            } else if history.usable_count() == 1 && !history.is_unusable(value) {
                // This point is the new base, so its axis still lacks a slope.
                self.waiting.push(probe);
            }
        }
    }
}

impl Probe {
    fn point(self, task: &Task, base: &[f64], radius: f64) -> Vec<f64> {
        let (i, mut x) = (self.axis, base.to_vec());
        let (below, above) = (x[i] - task.lower[i], task.upper[i] - x[i]);
        let length = libm::scalbn(
            radius.max(4.0 * f64::EPSILON * x[i].abs()).min(below.max(above)),
            -2 * (self.tries as i32 / 2),
        );
        let (ahead, room_behind) = if above >= length { (length, below) } else { (-length, above) };
        let step = match self.tries % 2 {
            0 => ahead,
            _ if room_behind >= 0.3 * length => -ahead,
            _ => 0.5 * ahead,
        };
        x[i] = task.confine(i, x[i] + step);
        x
    }
}
