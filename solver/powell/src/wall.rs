//! The edge of the region where the objective can be evaluated, estimated locally as a plane.
//!
//! Failed points never enter a model. Instead a step that follows a failure is kept on the good side of the plane that
//! best separates the failed points from the good ones. Each further failure turns the plane, so the run slides along
//! a real edge. A failure at random leaves a plane that only shortens the next step.

use crate::linalg::{Cpu, Grid, OutOfMemory, PerPoint, PointRows, Vector, dot};

const MOST_ROUNDS: usize = 300;
/// How far from the good side towards the failed side a step may go.
const BOLDNESS: f64 = 0.4;

pub struct Wall<C: Cpu> {
    /// A unit vector towards the failures, after `locate`.
    pub normal: Vector<C>,
    /// The latest failures, in a ring.
    failures: PointRows<C>,
    count: usize,
    /// The coefficients of the nearest points of the two convex hulls. A point that takes no part has −1.
    failure_weights: PerPoint<C>,
    good_weights: PerPoint<C>,
}

/// Along the normal: the point of a hull that is nearest to the other hull, and the farthest one that has weight.
struct Extremes {
    nearest: (usize, f64),
    farthest: (usize, f64),
}

impl<C: Cpu> Wall<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, most_good: usize) -> Result<Self, OutOfMemory> {
        let memory = most_good.min(64);
        Ok(Self {
            normal: Vector::zeros(cpu, n)?,
            failures: PointRows::zeros(cpu, memory, n)?,
            count: 0,
            failure_weights: Vector::zeros(cpu, memory)?,
            good_weights: Vector::zeros(cpu, most_good)?,
        })
    }

    /// How many failures it remembers.
    pub fn memory(&self) -> usize {
        self.failures.rows()
    }

    pub fn record(&mut self, point: &[f64]) {
        let slot = self.count % self.memory();
        self.failures.row_mut(slot)[..point.len()].copy_from_slice(point);
        self.count += 1;
    }

    pub fn forget(&mut self) {
        self.count = 0;
    }

    #[inline(always)]
    pub fn move_origin(&mut self, shift: &[f64]) {
        for slot in 0..self.count.min(self.memory()) {
            self.failures.row_mut(slot).iter_mut().zip(shift).for_each(|(y, p)| *y -= p);
        }
    }

    /// Sets `normal`, and returns how far along it a step from `centre` may go. Only the first `count` good points,
    /// and only points within `reach` of the centre, take part. The centre is one of the good points.
    pub fn locate(&mut self, centre: &[f64], reach: f64, good: Grid, count: usize) -> Option<f64> {
        let Self { normal, failures, failure_weights, good_weights, .. } = self;
        let mut hulls = Hulls { normal, failures: failures.grid(), failure_weights, good, good_weights };
        hulls.locate(centre, reach, [self.count, count])
    }
}

/// The convex hulls of the failed points and of the good ones, with the wall's memory.
pub struct Hulls<'a> {
    pub normal: &'a mut [f64],
    pub failures: Grid<'a>,
    pub failure_weights: &'a mut [f64],
    pub good: Grid<'a>,
    pub good_weights: &'a mut [f64],
}

impl Hulls<'_> {
    #[inline(never)]
    pub fn locate(&mut self, centre: &[f64], reach: f64, [failed, passed]: [usize; 2]) -> Option<f64> {
        // An edge that curves, or a failure at random, may leave no plane. Then the older failures are left out.
        let memory = self.failure_weights.len();
        let mut latest = failed.min(memory);
        while latest > 0 {
            let is_near =
                |y: &[f64]| centre.iter().zip(y).fold(0.0, |sum, (c, y)| sum + (y - c) * (y - c)) <= reach * reach;
            self.failure_weights.fill(-1.0);
            for slot in (failed - latest..failed).map(|number| number % memory) {
                self.failure_weights[slot] = if is_near(self.failures.row(slot)) { 0.0 } else { -1.0 };
            }
            for (k, weight) in self.good_weights.iter_mut().enumerate() {
                *weight = if k < passed && is_near(self.good.row(k)) { 0.0 } else { -1.0 };
            }
            if let Some((good_side, failed_side)) = self.separate() {
                return Some((good_side + BOLDNESS * (failed_side - good_side) - dot(self.normal, centre)).max(0.0));
            }
            latest /= 2;
        }
        None
    }

    /// Finds the nearest points of the two hulls, by moving weight between two points at a time (the method of
    /// Mitchell, Demyanov and Malozemov). Returns where each hull ends along the unit normal, if they are apart.
    fn separate(&mut self) -> Option<(f64, f64)> {
        let Self { normal, failure_weights, good_weights, .. } = self;
        let (failures, good) = (self.failures, self.good);
        let first_failure = failure_weights.iter().position(|&weight| weight == 0.0)?;
        let first_good = good_weights.iter().position(|&weight| weight == 0.0)?;
        (failure_weights[first_failure], good_weights[first_good]) = (1.0, 1.0);
        for (i, w) in normal.iter_mut().enumerate() {
            *w = failures.at(first_failure, i) - good.at(first_good, i);
        }
        for round in 0.. {
            let failed = extremes(failures, failure_weights, normal, 1.0)?;
            let passed = extremes(good, good_weights, normal, -1.0)?;
            let (margin, square) = (failed.nearest.1 + passed.nearest.1, dot(normal, normal));
            if margin > 0.9 * square || round == MOST_ROUNDS {
                let length = Some(square.sqrt()).filter(|length| margin > 0.0 && length.is_normal())?;
                normal.iter_mut().for_each(|w| *w /= length);
                return Some((-passed.nearest.1 / length, failed.nearest.1 / length));
            }
            if failed.gap() > passed.gap() {
                failed.move_weight(failures, failure_weights, normal, 1.0);
            } else {
                passed.move_weight(good, good_weights, normal, -1.0);
            }
        }
        None
    }
}

fn extremes(points: Grid, weights: &[f64], normal: &[f64], sign: f64) -> Option<Extremes> {
    let (mut nearest, mut farthest) = (None::<(usize, f64)>, None::<(usize, f64)>);
    for (k, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight >= 0.0) {
        let height = sign * dot(normal, points.row(k));
        if nearest.is_none_or(|(_, least)| height < least) {
            nearest = Some((k, height));
        }
        if weight > 0.0 && farthest.is_none_or(|(_, greatest)| height > greatest) {
            farthest = Some((k, height));
        }
    }
    Some(Extremes { nearest: nearest?, farthest: farthest? })
}

impl Extremes {
    fn gap(&self) -> f64 {
        self.farthest.1 - self.nearest.1
    }

    fn move_weight(&self, points: Grid, weights: &mut [f64], normal: &mut [f64], sign: f64) {
        let (to, from) = (self.nearest.0, self.farthest.0);
        let changes = || points.row(to).iter().zip(points.row(from)).map(|(to, from)| to - from);
        let square = changes().fold(0.0, |sum, change| sum + change * change);
        if square > 0.0 {
            let moved = weights[from].min(self.gap() / square);
            weights[from] -= moved;
            weights[to] += moved;
            normal.iter_mut().zip(changes()).for_each(|(w, change)| *w += sign * moved * change);
        }
    }
}

/// The least multiple of the normal that, added to a model's gradient, keeps its step on the good side. `goes_past`
/// computes the step for a multiple, and `guess` is of the right size. The step last computed is the one to take.
#[inline(never)]
pub fn tilt_until_clear(guess: f64, goes_past: &mut dyn FnMut(f64) -> bool) {
    if !goes_past(0.0) {
        return;
    }
    let (mut weak, mut strong) = (0.0, guess);
    for _ in 0..12 {
        if !goes_past(strong) {
            break;
        }
        (weak, strong) = (strong, 4.0 * strong);
    }
    for _ in 0..12 {
        let middle = 0.5 * (weak + strong);
        if goes_past(middle) { weak = middle } else { strong = middle }
    }
    goes_past(strong);
}
