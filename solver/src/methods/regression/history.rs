//! The points that have been paid for.

use bobyqa_powell::penalty::{TOWERING, towers_over};

use super::merit::Merit;
use super::residuals::Residuals;
use crate::memory::{or_unwind, reserve};
use crate::methods::tuning::*;
use crate::strategy::Value;

pub(super) struct History {
    n: usize,
    points: Vec<f64>,
    /// +∞ for a failure.
    pub values: Vec<f64>,
    /// Empty unless the problem has residuals.
    pub residuals: Vec<Residuals>,
    /// For each point, the values of any nonlinear constraints.
    pub constraints: Vec<Vec<f64>>,
    /// The point that the model is built round: the best one, or under noise the one that the model rates best.
    pub centre: usize,
    /// The first usable value, which tells what size of value is ordinary.
    first_value: Option<f64>,
    /// The greatest modulus among the values that are below half of it.
    next_below: Option<f64>,
    /// How many points there have been, those forgotten included.
    pub recorded: usize,
    pub has_start: bool,
    pub follows_least: bool,
    /// How many of the last points the merit has not ranked yet.
    unranked: usize,
}

impl History {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            points: Vec::new(),
            values: Vec::new(),
            residuals: Vec::new(),
            constraints: Vec::new(),
            centre: 0,
            first_value: None,
            next_below: None,
            recorded: 0,
            has_start: false,
            follows_least: true,
            unranked: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn point(&self, k: usize) -> &[f64] {
        &self.points[k * self.n..][..self.n]
    }

    pub fn centre_point(&self) -> &[f64] {
        self.point(self.centre)
    }

    /// +∞ until a value is usable.
    pub fn centre_value(&self) -> f64 {
        self.values.get(self.centre).copied().unwrap_or(f64::INFINITY)
    }

    pub fn usable_count(&self) -> usize {
        self.values.iter().filter(|&&value| !self.is_unusable(value)).count()
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        self.points.chunks_exact(self.n).any(|known| known == point)
    }

    pub fn record(&mut self, point: &[f64], given: &Value) {
        let value = given.f;
        if let Some(residuals) = &given.residuals {
            self.residuals.resize(self.len(), Residuals::default());
            self.residuals.push(Residuals::new(residuals.clone()));
        }
        // With constraints, the merit moves the centre once there is one.
        let follows = self.follows_least && (given.constraints.is_empty() || self.centre_value() == f64::INFINITY);
        if follows && value < self.centre_value() {
            self.centre = self.len();
            self.first_value.get_or_insert(value);
        }
        or_unwind(reserve(&mut self.points, self.n).and_then(|()| reserve(&mut self.values, 1)));
        self.points.extend(point);
        self.values.push(value);
        or_unwind(reserve(&mut self.constraints, 1));
        self.constraints.push(given.constraints.clone());
        (self.unranked, self.recorded) = (self.unranked + 1, self.recorded + 1);
        self.doubt_first_value(value);
    }

    /// The start itself may have had a penalty. Four empty decades below a large first value show that.
    fn doubt_first_value(&mut self, latest: f64) {
        let Some(first) = self.first_value.filter(|&first| first >= LEAST_PENALTY) else { return };
        self.next_below = greatest_below(first, &[latest]).into_iter().chain(self.next_below).reduce(f64::max);
        if let Some(next) = self.next_below.filter(|&next| next < PENALTY_GAP * first) {
            (self.first_value, self.next_below) = (Some(next), greatest_below(next, &self.values));
        }
    }

    pub fn first_value(&self) -> f64 {
        self.first_value.unwrap_or(f64::INFINITY)
    }

    /// The size of a value that is no penalty.
    pub fn ordinary_size(&self) -> f64 {
        self.first_value.map_or(0.0, |first| first.abs().max(self.centre_value().abs()))
    }

    /// Whether a value is worse than the first by so many times the ordinary size.
    fn is_worse_by(&self, times: f64, value: f64) -> bool {
        towers_over(value, self.first_value.unwrap_or(0.0), times, self.ordinary_size())
    }

    /// Whether a value might be a penalty.
    pub fn is_bad(&self, value: f64) -> bool {
        self.is_worse_by(1.0, value)
    }

    /// Whether a value is a failure, or a penalty whatever the values near it.
    pub fn is_unusable(&self, value: f64) -> bool {
        // From a start at a minimum of nearly zero, ordinary values are many times worse.
        let times = if value >= LEAST_PENALTY { TOWERING } else { TOWERING_OVER_NOTHING };
        value == f64::INFINITY || (self.ordinary_size() > 0.0 && self.is_worse_by(times, value))
    }

    /// Forgets the farthest points once there are far more than a `window`, so that a long run does not slow down.
    /// `ranking` has all the points but one, nearest first.
    pub fn trim(&mut self, ranking: &[usize], window: usize) {
        if ranking.len() >= KEPT_WINDOWS * window {
            let mut is_kept = vec![true; self.len()];
            ranking[(KEPT_WINDOWS - 1) * window..].iter().for_each(|&k| is_kept[k] = k == self.centre);
            self.keep(&is_kept);
        }
    }

    /// For a new start, which what lies round the centre has misled.
    pub fn keep_only_centre(&mut self) {
        self.return_to_least();
        self.keep(&(0..self.len()).map(|k| k == self.centre).collect::<Vec<_>>());
    }

    pub fn merit_of(&self, merit: &Merit, k: usize) -> f64 {
        if self.is_unusable(self.values[k]) { f64::INFINITY } else { merit.of(self.values[k], &self.constraints[k]) }
    }

    /// Moves the centre to the point of least merit, and says whether that is another. A point that has once lost to the
    /// centre comes back only if its violation is less, or the centre could go round in circles as the weight changes.
    pub fn follow(&mut self, merit: &Merit) -> bool {
        let (unseen, present) =
            (self.len() - std::mem::take(&mut self.unranked), merit.violation(&self.constraints[self.centre]));
        let may_lead = |&k: &usize| k >= unseen || merit.violation(&self.constraints[k]) <= present;
        let better =
            |best: usize, k: usize| if self.merit_of(merit, k) < self.merit_of(merit, best) { k } else { best };
        let best = (0..self.len()).filter(may_lead).fold(self.centre, better);
        std::mem::replace(&mut self.centre, best) != best
    }

    pub fn return_to_least(&mut self) {
        if !self.constraints[self.centre].is_empty() {
            return;
        }
        self.centre =
            (0..self.len()).fold(self.centre, |best, k| if self.values[k] < self.values[best] { k } else { best });
        self.follows_least = true;
    }

    fn keep(&mut self, is_kept: &[bool]) {
        let kept: Vec<usize> = (0..self.len()).filter(|&k| is_kept[k]).collect();
        self.points = kept.iter().flat_map(|&k| self.point(k)).copied().collect();
        self.values = kept.iter().map(|&k| self.values[k]).collect();
        self.residuals = kept.iter().filter_map(|&k| self.residuals.get(k).cloned()).collect();
        self.constraints = kept.iter().map(|&k| std::mem::take(&mut self.constraints[k])).collect();
        (self.centre, self.unranked) = (kept.partition_point(|&k| k < self.centre), 0);
    }
}

fn greatest_below(first: f64, values: &[f64]) -> Option<f64> {
    values.iter().filter(|&&value| value < 0.5 * first).map(|value| value.abs()).reduce(f64::max)
}
