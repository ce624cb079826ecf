//! Keeps the arithmetic within the range of doubles, and tells usable values from the others.
//!
//! The method forms third powers of values and fourth powers of lengths. When either strays far from 1, the run changes
//! to another unit, a power of two. That is exact, so it changes nothing that the 2009 release computes soundly.

use super::machine::{Machine, Next};
use crate::ending::Ending;
use crate::linalg::Cpu;
use crate::penalty::{TOWERING, towers_over};

const fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

const LENGTHS: std::ops::Range<f64> = two_to(-64)..two_to(64);
/// Values up to here keep their unit until a step really overflows.
const VALUES: std::ops::Range<f64> = two_to(-128)..two_to(400);
/// A value in this range needs no second look.
const PLAIN_VALUES: std::ops::Range<f64> = VALUES.start..two_to(200);

/// The usual size of the values, and of their excess over the least, beside which a penalty stands out.
#[derive(Clone, Copy)]
struct Usual {
    least: f64,
    size: f64,
    excess: f64,
}

impl<C: Cpu> Machine<C> {
    #[inline(always)]
    pub(super) fn keep_lengths_in_range(&mut self) {
        if !LENGTHS.contains(&self.radii.delta) {
            self.rescale_lengths();
        }
    }

    #[cold]
    fn rescale_lengths(&mut self) {
        let old = self.model.frame.length_exponent;
        let exponent = old - (old + libm::ilogb(self.radii.delta).clamp(-2000, 2000)).clamp(-1000, 1000);
        self.model.rescale(exponent, 0);
        self.faults.wall.forget();
        self.radii.delta = libm::scalbn(self.radii.delta, exponent).min(two_to(24));
        self.radii.rho =
            libm::scalbn(self.radii.rho, exponent).max(two_to(-200) * self.radii.delta).min(self.radii.delta);
    }

    /// Changes the unit of values so that `2^exponent`, in the present unit, becomes 1.
    fn rescale_values(&mut self, exponent: i32) {
        self.model.rescale(0, -exponent);
        self.errors.rescale(-exponent);
    }

    fn size_of_values(&self) -> f64 {
        self.model.points.values.largest().max(self.model.quadratic.gradient.largest() * self.radii.delta)
    }

    /// The objective's value `f` in the model's unit, unless it is a failure or a penalty.
    #[inline(always)]
    pub(super) fn usable(&mut self, f: f64) -> Option<f64> {
        let value = self.model.frame.value_from_caller(f);
        if PLAIN_VALUES.contains(&value.abs()) && self.faults.is_faithful { Some(value) } else { self.examine(f) }
    }

    #[cold]
    fn examine(&mut self, f: f64) -> Option<f64> {
        let (values, least) = (&self.model.points.values, self.model.points.best_value());
        let usual =
            Usual { least, size: values.largest(), excess: values.iter().fold(least, |a, &b| a.max(b)) - least };
        let value = self.model.frame.value_from_caller(f);
        if f == f64::INFINITY || self.is_penalty(value, usual) {
            self.faults.is_faithful = false;
            return None;
        }
        let size = self.size_of_values();
        if f != 0.0 && value.abs() >= size && !VALUES.contains(&value.abs()) {
            self.rescale_values(libm::ilogb(f) - self.model.frame.value_exponent);
        } else if size > value.abs() && size < VALUES.start {
            self.rescale_values(libm::ilogb(size));
        }
        Some(self.model.frame.value_from_caller(f))
    }

    /// Whether a value is so far above the usual ones that it must stay out of the model. While the run has the bits
    /// of the 2009 release, that is so only if the release's own trust-region step would overflow.
    fn is_penalty(&self, value: f64, usual: Usual) -> bool {
        if !self.faults.is_faithful && usual.excess > 0.0 {
            return towers_over(value, usual.least, 1.0, (TOWERING * usual.excess).max(usual.least.abs()));
        } else if usual.size == 0.0 || value <= two_to(100) * usual.size {
            return false;
        }
        let frame = &self.model.frame;
        let curvature = 3 * libm::ilogb(value).min(2000) - 4 * libm::ilogb(self.radii.delta);
        curvature + (3 * frame.value_exponent - 4 * frame.length_exponent).max(0) > 1030
    }

    /// Prepares the first values for the first model. Returns false if none is usable.
    #[inline(always)]
    pub(super) fn screen_first_values(&mut self) -> bool {
        let is_plain = PLAIN_VALUES.contains(&self.model.points.values.largest()) && self.faults.is_faithful;
        is_plain || self.examine_first_values()
    }

    #[cold]
    fn examine_first_values(&mut self) -> bool {
        if self.model.points.values.contains(&f64::INFINITY) {
            self.faults.is_faithful = false;
        }
        if self.model.points.best_value() == f64::INFINITY {
            return false;
        }
        self.stand_in_for_unusable_values();
        let size = self.model.points.values.largest();
        if size != 0.0 && !VALUES.contains(&size) {
            self.rescale_values(libm::ilogb(size));
        }
        true
    }

    /// Gives each failure and penalty among the points the greatest usable value, until it can be replaced.
    fn stand_in_for_unusable_values(&mut self) {
        let (values, sorted) = (&self.model.points.values, &mut self.candidate.distances);
        sorted.copy_from_slice(values);
        sorted.sort_unstable_by(f64::total_cmp);
        let finite = &sorted[..sorted.partition_point(|value| value.is_finite()).max(1)];
        let (least, median) = (finite[0], finite[(finite.len() - 1) / 2]);
        // Most of the values may be penalties. Then only a vast gap gives them away.
        let smallest = finite.iter().map(|value| value.abs()).find(|&size| size > 0.0).unwrap_or(0.0);
        let is_mostly_penalties = median > two_to(400) * smallest;
        let usual = if is_mostly_penalties {
            Usual { least, size: smallest, excess: 0.0 }
        } else {
            Usual { least, size: median.abs().max(smallest), excess: median - least }
        };
        let mut greatest = least;
        for k in 0..values.len() {
            let value = self.model.points.values[k];
            let is_unusable = value == f64::INFINITY || self.is_penalty(value, usual);
            self.faults.mark_stand_in(k, is_unusable);
            greatest = if is_unusable { greatest } else { greatest.max(value) };
        }
        self.faults.is_faithful &= !self.faults.has_stand_ins;
        self.model.points.values.iter_mut().for_each(|value| *value = value.min(greatest));
    }

    /// The trust-region step has overflowed. A smaller unit cures that if the values are large.
    #[cold]
    pub(super) fn after_overflow(&mut self) -> Next {
        let size = self.size_of_values();
        if !(two_to(64)..f64::INFINITY).contains(&size) {
            return self.break_down(Ending::NoReduction);
        }
        self.rescale_values(libm::ilogb(size));
        // The 2009 release is lost here too, so a penalty that it had accepted can now be taken out.
        let was_faithful = std::mem::replace(&mut self.faults.is_faithful, false);
        self.stand_in_for_unusable_values();
        if self.faults.has_stand_ins {
            self.refit();
        } else {
            self.faults.is_faithful = was_faithful;
        }
        self.replace_stand_ins()
    }

    /// The `ρ` at which the run ends. A run that is not bound to the 2009 release's bits, or that has no final radius,
    /// ends once smaller steps could change neither the point nor its value.
    #[inline(always)]
    pub(super) fn last_rho(&self) -> f64 {
        let asked = self.final_radius / self.model.frame.length_unit;
        if self.faults.is_faithful && asked > 0.0 { asked } else { asked.max(self.resolution()) }
    }

    #[cold]
    fn resolution(&self) -> f64 {
        let points = &self.model.points;
        let size = |x: f64| if x == 0.0 { f64::EPSILON * self.initial_radius } else { x.abs() };
        let smallest = self.best_x.iter().fold(f64::MAX, |smallest, &x| smallest.min(size(x)));
        let spacing = (0.5 * f64::EPSILON * smallest).max(f64::MIN_POSITIVE) / self.model.frame.length_unit;
        let is_fine = self.radii.rho * self.model.frame.length_unit <= f64::EPSILON * self.initial_radius;
        let is_flat = points.values.iter().all(|&value| value == points.best_value());
        if is_fine && is_flat { self.radii.rho } else { spacing }
    }

    pub(super) fn convergence(&self) -> Ending {
        if self.radii.rho <= self.final_radius / self.model.frame.length_unit {
            Ending::Converged
        } else {
            Ending::Resolved
        }
    }
}
