//! Every evaluation, once. The archive alone says which are usable, and which of two is better.

use std::collections::BTreeMap;

use bobyqa_powell::penalty::{TOWERING, towers_over};

use super::merit::Merit;
use super::tuning::*;
use crate::constraints::Feasibility;
use crate::memory::{LARGE, check_room, or_unwind, reserve};
use crate::strategy::{Estimate, Value};
use crate::value::digest;

pub(crate) struct Evaluation {
    pub x: Vec<f64>,
    pub value: Value,
    /// Sums of the residuals with fixed random weights. They stand for all of them when the prior is tuned.
    pub sketches: [f64; SKETCHES],
}

pub(crate) struct Archive {
    /// In the order of arrival. The oldest give way when memory is short.
    evaluations: Vec<Option<Evaluation>>,
    numbers_held: usize,
    /// About how much memory it has taken since it last checked for room.
    bytes_unchecked: usize,
    /// By the digest of a point: its place, or `None` while it is with a worker.
    places: BTreeMap<u128, Option<usize>>,
    /// The places of those that a model may use.
    working: Vec<usize>,
    pub merit: Merit,
    /// The usable evaluation of least merit, and how many there were when the merit last changed.
    incumbent: Option<usize>,
    ranked: usize,
    /// The best by the caller's rule, which knows no merit.
    pub leading: Option<Estimate>,
    /// How many points are with workers.
    out: usize,
    /// The value that the incumbent has replaced.
    pub replaced: Option<Value>,
    /// The first value that is no penalty, and the greatest modulus among the values below half of it.
    first_value: Option<f64>,
    next_below: Option<f64>,
}

impl std::ops::Index<usize> for Archive {
    type Output = Evaluation;

    fn index(&self, place: usize) -> &Evaluation {
        self.evaluations[place].as_ref().expect("what is in use is kept")
    }
}

impl Archive {
    pub fn new(merit: Merit) -> Self {
        Self {
            evaluations: Vec::new(),
            numbers_held: 0,
            bytes_unchecked: 0,
            places: BTreeMap::new(),
            working: Vec::new(),
            merit,
            incumbent: None,
            ranked: 0,
            leading: None,
            out: 0,
            replaced: None,
            first_value: None,
            next_below: None,
        }
    }

    pub fn len(&self) -> usize {
        self.evaluations.len()
    }

    /// The places of the usable evaluations, from the latest back.
    pub fn usable(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).rev().filter(|&k| self.evaluations[k].is_some() && self.is_usable(k))
    }

    /// From this place on.
    pub fn since(&self, place: usize) -> impl Iterator<Item = &Evaluation> {
        self.evaluations[place..].iter().flatten()
    }

    pub fn working(&self) -> &[usize] {
        &self.working
    }

    pub fn find(&self, x: &[f64]) -> Option<usize> {
        *self.places.get(&digest(x))?
    }

    /// Whether a point has been neither evaluated nor sent out.
    pub fn is_new(&self, x: &[f64]) -> bool {
        !self.places.contains_key(&digest(x))
    }

    pub fn is_out(&self, x: &[f64]) -> bool {
        self.places.get(&digest(x)) == Some(&None)
    }

    /// Whether any point is with a worker.
    pub fn is_waiting(&self) -> bool {
        self.out > 0
    }

    pub fn send_out(&mut self, x: &[f64]) {
        self.places.entry(digest(x)).or_insert_with(|| {
            self.out += 1;
            None
        });
    }

    /// Lets a known point be evaluated once more.
    pub fn allow_repeat(&mut self, x: &[f64]) {
        self.places.remove(&digest(x));
    }

    pub fn call_off(&mut self, x: &[f64]) {
        if self.find(x).is_none() {
            self.out -= usize::from(self.places.remove(&digest(x)).is_some());
        }
    }

    pub fn record(&mut self, x: &[f64], value: &Value) {
        let place = self.len();
        or_unwind(reserve(&mut self.evaluations, 1));
        // Known points may come by the thousand between two steps, each of which checks for room.
        self.bytes_unchecked += 8 * (x.len() + value.constraints.len() + 32);
        if self.bytes_unchecked >= LARGE {
            or_unwind(check_room(8 * std::mem::take(&mut self.bytes_unchecked)));
        }
        let sketches = value.residuals.as_deref().map_or([0.0; SKETCHES], sketches_of);
        let evaluation = Evaluation { x: x.to_vec(), value: value.clone(), sketches };
        self.numbers_held += evaluation.size();
        self.evaluations.push(Some(evaluation));
        self.out -= usize::from(self.places.insert(digest(x), Some(place)) == Some(None));
        self.working.push(place);
        if !value.has_failed() {
            self.note_size(value.f);
            self.merit.note(&value.constraints);
            let rule = &self.merit.rule;
            if self.leading.as_ref().is_none_or(|best| rule.standing(value) < rule.standing(&best.value)) {
                self.leading = Some(Estimate { x: x.to_vec(), value: value.clone() });
            }
            if self.incumbent.is_none_or(|incumbent| self.better(incumbent, place) == place) {
                self.replaced = self.incumbent.replace(place).map(|k| self[k].value.clone());
            }
        }
        if self.numbers_held > ARCHIVE_MEMORY {
            self.shed_oldest();
        }
    }

    /// Takes the points for which `is_kept` does not hold out of the working set. The incumbent stays.
    pub fn narrow(&mut self, is_kept: impl Fn(usize) -> bool) {
        self.working.retain(|&k| is_kept(k) || Some(k) == self.incumbent);
    }

    fn shed_oldest(&mut self) {
        for k in (0..self.len() / 2).filter(|k| self.working.binary_search(k).is_err()) {
            if let Some(evaluation) = self.evaluations[k].take() {
                self.numbers_held -= evaluation.size();
                self.out -= usize::from(self.places.remove(&digest(&evaluation.x)) == Some(None));
            }
        }
    }

    // ---- Failures and penalties

    /// The start itself may have had a penalty. Some empty decades below a large first value show that.
    fn note_size(&mut self, latest: f64) {
        let first = *self.first_value.get_or_insert(latest);
        let greatest_below = |first: f64, values: &mut dyn Iterator<Item = f64>| {
            values.filter(|&value| value < 0.5 * first).map(f64::abs).reduce(f64::max)
        };
        if first >= LEAST_PENALTY {
            self.next_below = greatest_below(first, &mut self.next_below.into_iter().chain([latest]));
            if let Some(next) = self.next_below.filter(|&next| next < PENALTY_GAP * first) {
                let values = &mut self.evaluations.iter().flatten().map(|evaluation| evaluation.value.f);
                (self.first_value, self.next_below) = (Some(next), greatest_below(next, values));
            }
        }
    }

    pub fn first_value(&self) -> f64 {
        self.first_value.unwrap_or(0.0)
    }

    /// Whether a value is worse than the first by so many times the size of an ordinary one.
    fn towers(&self, f: f64, times: f64) -> bool {
        let (first, best) = (self.first_value(), self.incumbent.map_or(0.0, |k| self[k].value.f));
        let size = first.abs().max(best.abs());
        size > 0.0 && towers_over(f, first, times, size)
    }

    /// Whether it is no worse than the first value, and so usable wherever it is.
    fn is_ordinary(&self, k: usize) -> bool {
        self[k].value.f <= self.first_value()
    }

    /// Whether it has neither failed nor has a value that is a penalty whatever the values near it.
    #[inline]
    pub fn is_usable(&self, k: usize) -> bool {
        let value = &self[k].value;
        let times = if value.f >= LEAST_PENALTY { TOWERING } else { TOWERING_OVER_NOTHING };
        self.is_ordinary(k) || !(value.has_failed() || self.towers(value.f, times))
    }

    /// The same where F was expected to be within about `change` of the incumbent's.
    #[inline]
    pub fn is_usable_beside(&self, k: usize, change: f64) -> bool {
        let f = self[k].value.f;
        let is_penalty = || self.towers(f, 1.0) && towers_over(f, self.best().value.f, PENALTY_STEEPNESS, change);
        self.is_ordinary(k) || (self.is_usable(k) && !is_penalty())
    }

    /// By this `measure` of a step from the incumbent: about how far off F begins to differ by `change`.
    pub fn distance_to_change(&self, change: f64, measure: impl Fn(&[f64]) -> f64) -> f64 {
        let (best, mut within, mut beyond) = (self.best(), 0.0_f64, f64::MAX);
        for k in self.usable() {
            let distance = measure(&crate::dense::moved(&self[k].x, -1.0, &best.x));
            if (self[k].value.f - best.value.f).abs() < change {
                within = within.max(distance)
            } else {
                beyond = beyond.min(distance)
            }
        }
        if beyond < f64::MAX { (within * beyond).sqrt().min(beyond) } else { 0.0 }
    }

    // ---- Ranking

    pub fn has_incumbent(&self) -> bool {
        self.incumbent.is_some()
    }

    pub fn incumbent(&self) -> usize {
        self.incumbent.expect("the opening has found a usable point")
    }

    pub fn best(&self) -> &Evaluation {
        &self[self.incumbent()]
    }

    pub fn merit_of(&self, k: usize) -> f64 {
        if self.is_usable(k) { self.merit.of(&self[k].value) } else { f64::INFINITY }
    }

    /// The first wins a tie, unless it is a penalty.
    fn better(&self, first: usize, second: usize) -> usize {
        // Without a penalty parameter nothing says what feasibility is worth.
        let is_comparable = self.merit.penalty > 0.0 || self.merit.rule.holds(&self[first].value);
        if (is_comparable && self.merit_of(second) < self.merit_of(first)) || !self.is_usable(first) {
            second
        } else {
            first
        }
    }

    /// After a change of the merit. Says whether the incumbent is another. An old point comes back only if its violation
    /// is less, or the incumbent could go round in circles as the weight changes.
    pub fn rank_anew(&mut self) -> bool {
        let (before, fresh) = (self.incumbent(), std::mem::replace(&mut self.ranked, self.evaluations.len()));
        let violation = |k: usize| self.merit.violation(&self[k].value.constraints);
        let present = violation(before);
        let mut best = (before, self.merit_of(before));
        for &k in self.working.iter().filter(|&&k| self.is_usable(k)) {
            // No merit is below the value.
            let may_win = self[k].value.f < best.1 && (k >= fresh || violation(k) <= present);
            if may_win && self.better(best.0, k) == k {
                best = (k, self.merit_of(k));
            }
        }
        self.incumbent = Some(best.0);
        self.incumbent != Some(before)
    }

    /// That of a point by the caller's rule, if it has been evaluated.
    pub fn standing(&self, x: &[f64]) -> Option<(f64, f64)> {
        self.find(x).map(|k| self.merit.rule.standing(&self[k].value))
    }

    /// The answer by the caller's rule, which knows no merit.
    pub fn answer(&self, rule: &Feasibility) -> Option<&Evaluation> {
        let all = self.evaluations.iter().flatten();
        all.reduce(|best, next| if rule.standing(&next.value) < rule.standing(&best.value) { next } else { best })
    }
}

impl Evaluation {
    fn size(&self) -> usize {
        self.x.len() + self.value.constraints.len() + self.value.residuals.as_deref().map_or(0, <[f64]>::len)
    }
}

fn sketches_of(residuals: &[f64]) -> [f64; SKETCHES] {
    let mut sketches = [0.0; SKETCHES];
    for (j, r) in residuals.iter().enumerate() {
        let bits = (bobyqa_powell::search::uniform(0, j as u64) * (1_u64 << 32) as f64) as u32;
        sketches.iter_mut().zip(bits.to_le_bytes()).for_each(|(sum, byte)| *sum += (f64::from(byte) - 127.5) * r);
    }
    sketches
}
