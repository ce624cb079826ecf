//! Section 6: the iterations, as a machine that pauses whenever it needs a value.

use super::model::{Candidate, LeastNorm, Model};
use super::policy::{Errors, Radii};
use super::recovery::Faults;
use super::steps::{Alternative, FirstPoints, Overflow, Rescue, TrustRegion};
use super::{Event, Setup};
use crate::ending::Ending;
use crate::linalg::{Cpu, Home, OutOfMemory, Part, Vector, simd};

/// The task of an alternative iteration: to move point `t` to within `radius` of the best point.
#[derive(Clone, Copy, Default)]
pub(super) struct Move {
    pub t: usize,
    pub radius: f64,
    /// How often the objective has failed at a new place for it.
    pub failures: usize,
}

/// What a value is wanted for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    FirstPoint,
    TrustRegion,
    Alternative,
    Rescue,
    /// The last, short step.
    Polish,
    Search,
}

#[derive(Clone, Copy)]
pub(super) enum Next {
    FirstPoint,
    TrustRegionStep,
    /// The trust-region step, of this squared length, is long enough to be worth a value.
    TryStep(f64),
    AfterShortStep,
    AlternativeStep,
    Rescue {
        on_alternative_iteration: bool,
    },
    ReduceRho {
        after_short_step: bool,
    },
    AnnounceRho,
    Evaluate(Purpose),
    Absorb(Purpose),
    /// The 2009 release ends here, for this reason.
    GiveUp(Ending),
    End(Ending),
}

pub(super) struct Machine<C: Cpu> {
    pub cpu: C,
    pub next: Next,
    pub model: Model<C>,
    pub has_model: bool,
    pub candidate: Candidate<C>,
    pub radii: Radii,
    pub errors: Errors,
    pub faults: Part<C, Faults<C>>,

    pub first_points: FirstPoints<C>,
    pub trust_region: TrustRegion<C>,
    pub alternative: Part<C, Alternative<C>>,
    pub rescue: Part<C, Rescue<C>>,
    pub least_norm: Part<C, LeastNorm<C>>,

    /// The point that the candidate is to replace, and how, on an alternative iteration.
    pub task: Move,
    /// The length of the latest trust-region step.
    pub step_length: f64,
    /// How many trust-region iterations in a row have met (6.12).
    pub flatter_count: usize,
    /// Whether a point has been replaced since H was last built.
    pub can_rescue: bool,

    /// In the caller's units: the point to evaluate and its value, the best one so far, and the radii that were asked for.
    pub x: Vector<C>,
    pub told: f64,
    pub best_x: Vector<C>,
    pub best_value: f64,
    pub has_evaluated: bool,
    pub initial_radius: f64,
    pub final_radius: f64,
}

impl<C: Cpu> Machine<C> {
    #[inline(always)]
    pub fn new(cpu: C, setup: &Setup) -> Result<Self, OutOfMemory> {
        let (n, m) = (setup.start.len(), setup.points);
        let mut best_x = Vector::zeros(cpu, n)?;
        best_x.copy_from_slice(setup.start);
        Ok(Self {
            cpu,
            next: Next::FirstPoint,
            model: Model::new(cpu, setup.lower, setup.upper, m)?,
            has_model: false,
            candidate: Candidate::new(cpu, n, m)?,
            radii: Radii { rho: 0.0, delta: 0.0 },
            errors: Errors::default(),
            faults: Home::build(|| Faults::new(cpu, n, m, setup.is_faithful))?,
            first_points: FirstPoints::new(cpu, n)?,
            trust_region: TrustRegion::new(cpu, n, m)?,
            alternative: Home::build(|| Alternative::new(cpu, n, m))?,
            rescue: Home::build(|| Rescue::new(cpu, n, m))?,
            least_norm: Home::build(|| LeastNorm::new(cpu, n, m))?,
            task: Move::default(),
            step_length: 0.0,
            flatter_count: 0,
            can_rescue: false,
            x: Vector::zeros(cpu, n)?,
            told: 0.0,
            best_x,
            best_value: f64::INFINITY,
            has_evaluated: false,
            initial_radius: setup.initial_radius,
            final_radius: setup.final_radius,
        })
    }

    /// Begins section 2 round `best_x`. The model holds zeros.
    pub fn start(&mut self, rho: f64) {
        self.model.frame.place(&self.best_x, rho);
        self.radii = Radii { rho, delta: rho };
        self.keep_lengths_in_range();
        self.first_points.begin(&self.model.frame, self.radii.rho);
    }

    #[simd]
    pub fn advance(&mut self, _: C) -> Event {
        loop {
            self.next = match self.next {
                Next::FirstPoint => self.first_point(),
                Next::TrustRegionStep => self.trust_region_step(),
                Next::TryStep(squared_length) => self.try_trust_region_step(squared_length),
                Next::AfterShortStep => self.after_short_step(),
                Next::AlternativeStep => self.alternative_step(),
                Next::Rescue { on_alternative_iteration } => self.begin_rescue(on_alternative_iteration),
                Next::ReduceRho { after_short_step } => self.reduce_rho(after_short_step),
                Next::Absorb(purpose) => self.absorb(purpose),
                Next::GiveUp(ending) => self.restart_or_end(ending),
                Next::AnnounceRho => {
                    self.next = Next::TrustRegionStep;
                    return Event::RhoReduced;
                }
                Next::Evaluate(_) => return Event::Evaluate,
                Next::End(ending) => return Event::Ended(ending),
            };
        }
    }

    pub fn tell(&mut self, value: f64) {
        if let Next::Evaluate(purpose) = self.next {
            (self.next, self.told) = (Next::Absorb(purpose), value);
        }
    }

    /// Asks for the value at the candidate.
    #[inline(always)]
    pub fn evaluate(&mut self, purpose: Purpose) -> Next {
        self.model.frame.to_caller(self.candidate.point.padded(), &mut self.x);
        Next::Evaluate(purpose)
    }

    #[inline(always)]
    pub fn evaluate_to_replace(&mut self, t: usize, purpose: Purpose) -> Next {
        self.task.t = t;
        self.evaluate(purpose)
    }

    #[simd]
    pub fn place_first_point(&mut self, _: C, ahead: usize) -> Next {
        self.first_points.point(ahead, &mut self.candidate.point);
        self.evaluate(Purpose::FirstPoint)
    }

    #[inline(always)]
    fn first_point(&mut self) -> Next {
        if self.first_points.known_ahead(self.model.points.values.len()) > 0 {
            return self.place_first_point(self.cpu, 0);
        }
        if !self.screen_first_values() {
            return self.search_for_usable_point();
        }
        self.first_points.build(self.cpu, &mut self.model, self.radii.rho);
        self.has_model = true;
        self.replace_stand_ins()
    }

    #[inline(always)]
    fn trust_region_step(&mut self) -> Next {
        self.keep_lengths_in_range();
        let delta = self.radii.delta;
        let squared_length = match self.trust_region.solve(self.cpu, &self.model, None, delta, &mut self.candidate) {
            Ok(squared_length) => squared_length,
            Err(Overflow) => return self.after_overflow(),
        };
        self.step_length = delta.min(squared_length.sqrt());
        if self.radii.is_short(self.step_length) {
            Next::AfterShortStep
        } else if self.faults.expects_wall() {
            self.detour()
        } else {
            Next::TryStep(squared_length)
        }
    }

    /// Chooses the point to drop before paying for the value, since RESCUE may be needed instead.
    #[inline(always)]
    fn try_trust_region_step(&mut self, squared_length: f64) -> Next {
        if self.model.origin_is_far(squared_length) {
            self.shift_origin();
        }
        self.candidate.assess(self.cpu, &mut self.model);
        match self.candidate.point_to_drop(self.cpu, &self.model.points, self.radii.delta) {
            Some(t) => self.evaluate_to_replace(t, Purpose::TrustRegion),
            None => Next::Rescue { on_alternative_iteration: false },
        }
    }

    #[inline(always)]
    fn after_short_step(&mut self) -> Next {
        if self.errors.show_model_is_accurate(&self.model, &self.trust_region, &self.candidate.point, self.radii.rho) {
            return Next::ReduceRho { after_short_step: true };
        }
        self.improve_geometry_or(Next::ReduceRho { after_short_step: true })
    }

    /// When no step is worth taking: moves a far point if there is one.
    #[inline(always)]
    pub fn improve_geometry_or(&mut self, otherwise: Next) -> Next {
        let Some((t, distance)) = self.model.points.farthest_beyond(self.radii.far_after_short_step()) else {
            return otherwise;
        };
        self.radii.after_short_step(distance);
        self.move_far_point(t, distance)
    }

    #[inline(always)]
    pub fn move_far_point(&mut self, t: usize, distance: f64) -> Next {
        self.task = Move { t, radius: self.radii.for_alternative_step(distance), failures: 0 };
        Next::AlternativeStep
    }

    #[inline(always)]
    fn alternative_step(&mut self) -> Next {
        let Move { t, radius, .. } = self.task;
        if self.model.origin_is_far(radius * radius) {
            self.shift_origin();
        }
        self.alternative.solve(self.cpu, &mut self.model, t, radius, &mut self.candidate);
        if self.candidate.can_replace(t) {
            self.evaluate(Purpose::Alternative)
        } else {
            Next::Rescue { on_alternative_iteration: true }
        }
    }

    #[inline(always)]
    fn shift_origin(&mut self) {
        let best_point = &self.model.points.best_point;
        self.candidate.point.add_multiple(-1.0, best_point);
        self.faults.wall.move_origin(best_point);
        self.model.shift_origin(self.cpu, false);
    }

    #[cold]
    fn begin_rescue(&mut self, on_alternative_iteration: bool) -> Next {
        if !self.candidate.newcomer.beta.is_finite() {
            return self.break_down(Ending::Cancellation);
        } else if !self.can_rescue {
            return Next::GiveUp(Ending::Cancellation);
        }
        self.can_rescue = false;
        self.errors.forget();
        self.faults.wall.move_origin(&self.model.points.best_point);
        self.rescue.begin(self.cpu, &mut self.model, self.radii.delta, &mut self.candidate);
        match self.rescue.next_slot(&mut self.candidate.point) {
            Some(t) => self.evaluate_to_replace(t, Purpose::Rescue),
            None if on_alternative_iteration => Next::AlternativeStep,
            None => Next::TrustRegionStep,
        }
    }

    /// The work with this `ρ` is complete.
    #[inline(always)]
    fn reduce_rho(&mut self, after_short_step: bool) -> Next {
        let last = self.last_rho();
        if self.radii.rho <= last {
            return if after_short_step { self.evaluate(Purpose::Polish) } else { Next::End(self.convergence()) };
        }
        self.radii.reduce_rho(last);
        self.errors.forget();
        Next::AnnounceRho
    }
}
