//! How the run goes on where the 2009 release cannot: when the objective fails, and when the arithmetic breaks down.

use super::machine::{Machine, Move, Next, Purpose};
use crate::ending::Ending;
use crate::linalg::{Cpu, OutOfMemory, PerPoint, Vector, dot};
use crate::search;
use crate::wall::{Wall, tilt_until_clear};

pub(super) struct Faults<C: Cpu> {
    /// Whether the run still has the bits of the 2009 release.
    pub is_faithful: bool,
    pub wall: Wall<C>,
    /// Whether the step being tried goes round the wall, and how many steps in a row have failed.
    is_detour: bool,
    failed_steps: usize,
    /// How many free steps in a row have failed, and how many detours to take before the next is tried.
    failed_free_steps: usize,
    detours_left: usize,
    /// 1 for each point whose value is made up, because the objective failed there. Such a point is replaced before
    /// any trust-region step, and the model is then fitted afresh, so that the made-up value leaves no trace.
    stand_ins: PerPoint<C>,
    pub has_stand_ins: bool,
    searches: u64,
    value_at_restart: f64,
}

impl<C: Cpu> Faults<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize, is_faithful: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            is_faithful,
            wall: Wall::new(cpu, n, m)?,
            is_detour: false,
            failed_steps: 0,
            failed_free_steps: 0,
            detours_left: 0,
            stand_ins: Vector::zeros(cpu, m)?,
            has_stand_ins: false,
            searches: 0,
            value_at_restart: f64::INFINITY,
        })
    }

    pub fn mark_stand_in(&mut self, k: usize, is_stand_in: bool) {
        self.stand_ins[k] = f64::from(is_stand_in);
        self.has_stand_ins |= is_stand_in;
    }

    /// Whether the next trust-region step should keep clear of the failures at once.
    #[inline(always)]
    pub fn expects_wall(&mut self) -> bool {
        self.is_detour = false;
        self.detours_left > 0
    }

    #[inline(always)]
    pub fn after_usable_step(&mut self) {
        self.failed_steps = 0;
        self.detours_left = self.detours_left.saturating_sub(1);
        if !self.is_detour {
            self.failed_free_steps = 0;
        }
    }
}

impl<C: Cpu> Machine<C> {
    #[cold]
    pub(super) fn after_failed_step(&mut self) -> Next {
        let faults = &mut self.faults;
        faults.wall.record(&self.candidate.point);
        faults.failed_steps += 1;
        if !faults.is_detour {
            faults.failed_free_steps += 1;
            faults.detours_left = faults.failed_free_steps.min(8);
        }
        if faults.failed_steps > 1 {
            self.radii.after_trust_region_step(0.0, self.step_length);
        }
        if faults.failed_steps > faults.wall.memory() { self.blocked() } else { self.detour() }
    }

    /// The trust-region step on the good side of the wall.
    #[cold]
    pub(super) fn detour(&mut self) -> Next {
        let Self { cpu, model, trust_region, candidate, faults, radii, .. } = self;
        let (points, delta) = (&model.points, radii.delta);
        let room = faults.wall.locate(&points.best_point, 4.0 * delta, points.rows.grid(), points.values.len());
        let normal = &faults.wall.normal;
        let mut step = Ok(0.0);
        if let Some(room) = room {
            let steepness = dot(&model.quadratic.gradient, &model.quadratic.gradient).sqrt();
            tilt_until_clear(steepness, &mut |tilt| {
                step = trust_region.solve(*cpu, model, Some((tilt, normal)), delta, candidate);
                step.is_ok() && dot(normal, &candidate.step) > room
            });
        } else {
            // The failure lies among good points, so it struck at random, and any other point will do.
            let radius = if faults.failed_steps > 0 { 0.7 * self.step_length } else { delta };
            step = trust_region.solve(*cpu, model, None, radius, candidate);
        }
        let Ok(squared_length) = step else { return self.after_overflow() };
        (faults.is_detour, self.step_length) =
            (room.is_some() || faults.failed_steps > 0, delta.min(squared_length.sqrt()));
        points.project(&candidate.step, &mut candidate.along_step);
        let is_worthwhile = self.step_length >= 0.1 * radii.rho && candidate.predicted_change(model) < 0.0;
        if is_worthwhile { Next::TryStep(squared_length) } else { self.blocked() }
    }

    /// No step of about this length gets past the failures.
    fn blocked(&mut self) -> Next {
        (self.faults.failed_steps, self.faults.detours_left) = (0, 0);
        if self.radii.delta > self.radii.rho {
            self.radii.after_short_step(self.radii.delta);
            return Next::TrustRegionStep;
        }
        self.improve_geometry_or(Next::ReduceRho { after_short_step: false })
    }

    /// The objective has failed at the candidate. Tries the other way, then the way to the point itself, then nearer.
    #[cold]
    pub(super) fn retry_move(&mut self) -> Next {
        const MOST_FAILURES: usize = 8;
        let (cpu, t, mut task) = (self.cpu, self.task.t, Move { failures: self.task.failures + 1, ..self.task });
        self.faults.wall.record(&self.candidate.point);
        while task.failures < MOST_FAILURES {
            let Self { model, candidate, .. } = self;
            let distance = model.points.distances[t].sqrt();
            if task.failures % 3 == 0 {
                self.alternative.solve(
                    cpu,
                    model,
                    t,
                    libm::scalbn(task.radius, -2 * (task.failures as i32 / 3)),
                    candidate,
                );
            } else {
                let share = libm::scalbn((task.radius / distance).min(0.5), -(task.failures as i32 / 3));
                for i in candidate.point.packs() {
                    let (p, y) = (model.points.best_point.at(i), cpu.load(model.points.rows.row(t), i));
                    let step = if task.failures % 3 == 1 { -candidate.step.at(i) } else { (y - p) * share };
                    candidate.point.put(i, model.frame.clamp(i, p + step));
                }
                candidate.derive_step(&model.points);
                candidate.assess(cpu, model);
            }
            if candidate.can_replace(t) && candidate.newcomer.denominator(t) > 1e-8 * (task.radius / distance).powi(4) {
                self.task = task;
                return self.evaluate(Purpose::Alternative);
            }
            task.failures += 1;
        }
        if self.faults.has_stand_ins {
            Next::GiveUp(Ending::Resolved)
        } else {
            Next::ReduceRho { after_short_step: false }
        }
    }

    /// Moves the next point that has a made-up value, if any.
    #[inline(always)]
    pub(super) fn replace_stand_ins(&mut self) -> Next {
        if !self.faults.has_stand_ins {
            return Next::TrustRegionStep;
        }
        if let Some(t) = self.faults.stand_ins.iter().position(|&mark| mark != 0.0) {
            self.task = Move { t, radius: 0.5 * self.radii.rho, failures: 0 };
            return Next::AlternativeStep;
        }
        self.faults.has_stand_ins = false;
        self.refit();
        Next::TrustRegionStep
    }

    #[cold]
    pub(super) fn after_replacing_stand_in(&mut self, t: usize) -> Next {
        self.faults.mark_stand_in(t, false);
        self.replace_stand_ins()
    }

    /// Makes the model depend on the present values alone.
    #[cold]
    pub(super) fn refit(&mut self) {
        self.least_norm.fit(self.cpu, &mut self.model, true);
        self.least_norm.install(&mut self.model);
        self.errors.forget();
    }

    #[cold]
    pub(super) fn search_for_usable_point(&mut self) -> Next {
        let (frame, attempt) = (&self.model.frame, self.faults.searches);
        if self.best_value.is_finite() {
            // A restart has lost touch with the best point, as happens beside a bound.
            return Next::GiveUp(Ending::Resolved);
        } else if attempt == search::limit(self.x.len()) {
            return Next::End(Ending::NothingUsable);
        }
        self.faults.searches += 1;
        for (i, x) in self.x.iter_mut().enumerate() {
            let bounds = (frame.given_lower[i], frame.given_upper[i]);
            *x = search::coordinate(attempt, i, self.best_x[i], self.initial_radius, bounds);
        }
        Next::Evaluate(Purpose::Search)
    }

    /// A number that should be finite is not.
    #[cold]
    pub(super) fn break_down(&mut self, ending: Ending) -> Next {
        self.faults.is_faithful = false;
        Next::GiveUp(ending)
    }

    /// Starts again from the best point: with the same `ρ` if the last start led anywhere, or else with the next.
    #[cold]
    pub(super) fn restart_or_end(&mut self, ending: Ending) -> Next {
        let last = self.last_rho();
        if self.faults.is_faithful {
            return Next::End(ending);
        } else if self.faults.has_stand_ins || self.best_value >= self.faults.value_at_restart {
            if self.radii.rho <= last {
                return Next::End(if self.has_model && !self.faults.has_stand_ins { ending } else { Ending::Resolved });
            }
            self.radii.reduce_rho(last);
        } else if self.radii.rho <= last && self.faults.value_at_restart.is_finite() {
            return Next::End(ending);
        }
        self.restart((self.radii.rho * self.model.frame.length_unit).clamp(f64::from_bits(1), self.initial_radius))
    }

    pub(super) fn restart(&mut self, rho: f64) -> Next {
        self.model.clear();
        let faults = &mut self.faults;
        faults.wall.forget();
        faults.stand_ins.clear();
        (faults.has_stand_ins, faults.value_at_restart) = (false, self.best_value);
        (faults.failed_steps, faults.failed_free_steps, faults.detours_left) = (0, 0, 0);
        (self.has_model, self.can_rescue, self.flatter_count) = (false, false, 0);
        self.errors.forget();
        self.start(rho);
        Next::FirstPoint
    }
}
