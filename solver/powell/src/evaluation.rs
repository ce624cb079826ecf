//! Section 6, continued: what follows from a new value of the objective.

use super::machine::{Machine, Next, Purpose};
use crate::ending::Ending;
use crate::linalg::{Cpu, simd};

impl<C: Cpu> Machine<C> {
    #[inline(always)]
    pub(super) fn absorb(&mut self, purpose: Purpose) -> Next {
        let (f, t) = (if self.told.is_nan() { f64::INFINITY } else { self.told }, self.task.t);
        if !self.has_evaluated || f < self.best_value {
            self.best_x.assign(self.x.padded());
            (self.best_value, self.has_evaluated) = (f, true);
        }
        if f == f64::NEG_INFINITY {
            return Next::End(Ending::Unbounded);
        }
        match purpose {
            Purpose::FirstPoint => {
                self.first_points.record(&mut self.model.points, f);
                Next::FirstPoint
            }
            Purpose::TrustRegion => match self.usable(f) {
                Some(value) => self.after_trust_region_step(t, value),
                None => self.after_failed_step(),
            },
            Purpose::Alternative => match self.usable(f) {
                Some(value) => self.after_alternative_step(t, value),
                None => self.retry_move(),
            },
            Purpose::Rescue => self.continue_rescue(self.cpu, t, f),
            Purpose::Polish => Next::End(self.convergence()),
            Purpose::Search if f < f64::INFINITY => self.restart(self.initial_radius),
            Purpose::Search => self.search_for_usable_point(),
        }
    }

    #[inline(always)]
    fn after_trust_region_step(&mut self, mut t: usize, value: f64) -> Next {
        let (old_best, predicted) = (self.model.points.best_value(), self.candidate.predicted_change(&self.model));
        if !predicted.is_finite() {
            return self.break_down(Ending::NoReduction);
        } else if predicted >= 0.0 {
            return Next::GiveUp(Ending::NoReduction);
        }
        let ratio = (value - old_best) / predicted; // (6.3)
        self.radii.after_trust_region_step(ratio, self.step_length);
        if value < old_best {
            self.candidate.measure(self.cpu, &self.model.points);
            t = self.candidate.point_to_drop_as_best(self.cpu, self.radii.delta).unwrap_or(t);
        }
        self.replace_point(t, value, predicted);
        self.faults.after_usable_step();
        self.consider_least_norm_model();

        if value <= old_best + 0.1 * predicted {
            Next::TrustRegionStep
        } else if let Some((far, distance)) = self.model.points.farthest_beyond(self.radii.far_after_poor_step()) {
            self.move_far_point(far, distance)
        } else if ratio > 0.0 || self.radii.delta.max(self.step_length) > self.radii.rho {
            Next::TrustRegionStep
        } else {
            Next::ReduceRho { after_short_step: false } // (6.7)
        }
    }

    #[inline(always)]
    fn after_alternative_step(&mut self, t: usize, value: f64) -> Next {
        let predicted = self.candidate.predicted_change(&self.model);
        if value < self.model.points.best_value() {
            self.candidate.measure(self.cpu, &self.model.points);
        }
        self.replace_point(t, value, predicted);
        if self.faults.has_stand_ins { self.after_replacing_stand_in(t) } else { Next::TrustRegionStep }
    }

    #[inline(always)]
    fn replace_point(&mut self, t: usize, value: f64, predicted: f64) {
        let error = value - self.model.points.best_value() - predicted;
        self.errors.record(error, self.step_length > self.radii.rho);
        self.model.replace(self.cpu, t, &mut self.candidate, value, error);
        self.can_rescue = true;
    }

    /// (6.12).
    #[inline(always)]
    fn consider_least_norm_model(&mut self) {
        let is_flatter = self.least_norm.fit(self.cpu, &mut self.model, false);
        self.flatter_count = if is_flatter { self.flatter_count + 1 } else { 0 };
        if self.flatter_count == 3 {
            self.least_norm.install(&mut self.model);
            self.flatter_count = 0;
        }
    }

    /// (5.10): one of RESCUE's new points has its value.
    #[cold]
    #[simd]
    fn continue_rescue(&mut self, _: C, t: usize, f: f64) -> Next {
        let value = self.usable(f);
        let expected = self.rescue.admit(self.cpu, &mut self.model, t, &self.candidate.point);
        self.faults.mark_stand_in(t, value.is_none());
        let value = value.unwrap_or(expected.max(self.model.points.best_value()));
        self.rescue.interpolate(self.cpu, &mut self.model, t, value, value - expected);
        if let Some(t) = self.rescue.next_slot(&mut self.candidate.point) {
            return self.evaluate_to_replace(t, Purpose::Rescue);
        }
        self.model.leave_origin(self.cpu);
        self.replace_stand_ins()
    }
}
