//! What follows a claim, an audit, or a search round an obstacle.

use super::audit::{Audit, Finding};
use super::evolution::Evolution;
use super::facets::Facets;
use super::{Axis, Judged, Phase, Survey};
use crate::dense::{moved, scaled};
use crate::methods::tuning::*;
use crate::strategy::{Ending, Obstacle};

impl Judged {
    fn violation(&mut self) -> f64 {
        self.follow_incumbent().map_or(0.0, |value| self.task.sides.violation(&value.constraints))
    }

    /// The merit's least point is infeasible. Either its weight is too small, or the violation has a minimum there.
    fn after_infeasible_claim(&mut self, violation: f64) -> Result<(), Ending> {
        let has_fallen = violation < 0.9 * std::mem::replace(&mut self.at_infeasible, violation);
        self.idle_insistences += u32::from(!has_fallen);
        if self.idle_insistences > INSISTENCES {
            return Err(Ending::Infeasible);
        }
        self.local.insist_on_feasibility(self.idle_insistences == INSISTENCES);
        let lengths = scaled(1.0 + f64::from(self.idle_insistences), &self.local.first_steps());
        self.local.go_on(&self.best, Some(Survey::of_lengths(lengths)));
        Ok(())
    }

    fn range(&self) -> f64 {
        self.yardstick.range(self.least)
    }

    /// Differences of F that a search round an obstacle need not resolve.
    pub(super) fn resolution(&self) -> f64 {
        self.tolerance.max(OBSTACLE_RESOLUTION * self.range().min(self.least.abs().max(1.0)))
    }

    fn begin_audit(&mut self, level: f64) {
        let incumbent = self.follow_incumbent();
        let axes = self.local.axes(&self.best);
        self.least = incumbent.map_or(self.least, |value| self.local.lagrangian(&value, true));
        let mut audit = Audit::new(&self.task, (&self.best, self.least), axes, level, self.range());
        audit.needs_variables = self.local.has_collapsed();
        if self.has_kinks || self.is_rough {
            audit.distrust_model();
        }
        self.enter(Phase::Audit(if self.is_pinned { audit.without_retries() } else { audit }));
    }

    pub(super) fn after_claim(&mut self, claim: Ending) -> Result<(), Ending> {
        if claim == Ending::NothingUsable || self.least == f64::INFINITY {
            return Err(Ending::NothingUsable);
        }
        let violation = self.violation();
        if claim == Ending::Stalled(Obstacle::Kink) {
            return self.cut(None);
        } else if violation > self.task.constraint_tolerance {
            return self.after_infeasible_claim(violation);
        } else if self.task.residuals > 0 && self.least <= self.tolerance && self.local.jacobian().is_some() {
            // A sum of squares has no more than itself to gain.
            return Err(Ending::Converged);
        }
        let above_rounding = (AUDIT_OVER_VALUE * self.least.abs())
            .max(AUDIT_OVER_RANGE * self.yardstick.fall(self.least))
            .max(f64::MIN_POSITIVE);
        let pinned_change = self.local.pinned_change();
        self.is_pinned = pinned_change.is_some();
        self.begin_audit((AUDIT_OVER_TOLERANCE * self.tolerance).max(above_rounding).max(pinned_change.unwrap_or(0.0)));
        Ok(())
    }

    /// Along a flat line rounding may have moved the best point far from all the others, which a fit's Jacobian needs.
    fn conclude(&mut self, audit: &Audit) -> Result<(), Ending> {
        let steps = audit.telling_steps(&self.task);
        let is_near = |i: usize| (self.best[i] - audit.centre[i]).abs() <= STEEP * steps[i];
        if self.task.residuals == 0 || self.task.sides.len() > 0 || (0..steps.len()).all(is_near) {
            return Err(Ending::Converged);
        }
        // The old points would only blur it, and steps far within the radius show no curvature.
        self.local.go_on(&self.best, Some(Survey::of_lengths(scaled(MOST_STRETCH, &steps))));
        let beside = |i: usize| {
            self.task.admit(moved(
                &self.best,
                1.0,
                &Axis::of_variable(&self.task, &self.best, i, steps[i], 0.0, 0.0).way,
            ))
        };
        self.enter(Phase::Probe((0..steps.len()).map(beside).collect()));
        Ok(())
    }

    fn restart_nearby(&mut self) {
        self.local.go_on(&self.best, Some(Survey::of_lengths(scaled(FACET_RADIUS, &self.local.first_steps()))));
    }

    /// Whether audits keep finding a way down that the search, even after a restart, cannot take.
    fn is_idle(&mut self, audit: &Audit) -> bool {
        let is_same = (std::mem::replace(&mut self.at_audit, audit.value) - audit.value).abs() <= FALL * audit.level;
        self.idle_audits = if is_same && self.task.sides.len() > 0 { self.idle_audits + 1 } else { 0 };
        if self.idle_audits == IDLE_AUDITS {
            self.restart_nearby();
        }
        self.idle_audits > IDLE_AUDITS
    }

    fn after_audit(&mut self, audit: &Audit, finding: Finding) -> Result<(), Ending> {
        let is_below_rounding =
            audit.level * ROUGH_AUDIT_GROWTH < ROUNDED_VALUES * self.least.abs().max(self.range().min(VAST_RANGE));
        let is_first_kink = !self.has_kinks && !self.is_pinned && self.local.goes_round_obstacles();
        self.has_kinks |= audit.has_met(Obstacle::Kink) || audit.has_two_corners();
        self.is_rough |= audit.has_met(Obstacle::Roughness) && self.remedies > 0;
        match finding {
            // A way down may lie between the flat sides of two lines.
            Finding::Minimum if self.has_kinks && audit.has_corner() => self.meet(Obstacle::Kink)?,
            Finding::Misled | Finding::Downhill if self.is_rough => self.go_round(Obstacle::Roughness)?,
            Finding::Minimum if !self.is_pinned => self.conclude(audit)?,
            Finding::Downhill if !self.is_idle(audit) => self.local.go_on(&self.best, None),
            // At a narrow corner the Lagrangian falls along lines that the constraints forbid.
            Finding::Downhill => return Err(Ending::Converged),
            Finding::Minimum | Finding::Misled => {
                let (survey, has_fallen) =
                    (audit.survey(&self.task, self.least), self.least < self.at_survey - audit.level);
                let meets_edge = survey.edges.iter().any(|&side| side != 0.0);
                (self.at_survey, self.surveys) = (self.least, self.surveys + 1);
                // A model that is built anew and finds nothing either is believed: F is just not quadratic there.
                let is_doubted = has_fallen || self.is_pinned || (self.has_kinks && audit.has_corner());
                if !is_doubted && self.least > audit.value - audit.level * FALL {
                    self.conclude(audit)?;
                } else if self.surveys > SURVEYS + self.best.len() as u32 / 4 {
                    self.meet(if meets_edge { Obstacle::Edge } else { Obstacle::Kink })?;
                } else {
                    self.local.go_on(&self.best, Some(survey));
                }
            }
            // The objective's own rounding errors may be all that the audit has seen.
            Finding::Blocked(Obstacle::Roughness | Obstacle::Kink) if is_below_rounding && !self.is_pinned => {
                self.begin_audit(audit.level * ROUGH_AUDIT_GROWTH)
            }
            // A smooth function that levels off can pass for one, so a new model has its say before the long searches.
            Finding::Blocked(Obstacle::Kink) if is_first_kink => self.restart_nearby(),
            Finding::Blocked(obstacle) => self.meet(obstacle)?,
        }
        Ok(())
    }

    /// A kink may be a minimum, and a kinked constraint makes the merit look rough too.
    fn meet(&mut self, obstacle: Obstacle) -> Result<(), Ending> {
        let may_be_kink = obstacle == Obstacle::Kink || (obstacle == Obstacle::Roughness && self.task.sides.len() > 0);
        if may_be_kink && self.local.goes_round_obstacles() {
            self.cut(Some(obstacle))
        } else {
            self.go_round(obstacle)
        }
    }

    fn cut(&mut self, obstacle: Option<Obstacle>) -> Result<(), Ending> {
        if self.best.len() > MOST_FACETED_VARIABLES {
            return obstacle.map_or(Ok(()), |obstacle| self.go_round(obstacle));
        }
        self.local.insist_on_feasibility(false);
        let value = self.follow_incumbent().map_or(self.least, |value| self.local.merit(&value));
        let lengths = scaled(FACET_RADIUS, &self.local.first_steps());
        self.enter(Phase::Cut(Facets::new(self.cpu, &self.task, (&self.best, value), lengths), obstacle));
        Ok(())
    }

    /// Tries a wide restart and an evolution by turns, for as long as either gains.
    fn go_round(&mut self, obstacle: Obstacle) -> Result<(), Ending> {
        let has_gained =
            std::mem::replace(&mut self.at_obstacle, self.least) - self.least > WORTHWHILE_GAIN * self.resolution();
        self.surveys = 0;
        (self.remedies, self.idle_remedies) = (self.remedies + 1, if has_gained { 0 } else { self.idle_remedies + 1 });
        let is_thorough = self.local.goes_round_obstacles();
        if self.idle_remedies >= if is_thorough { 2 } else { 1 } {
            return Err(Ending::Stalled(obstacle));
        }
        let mut steps = self.local.first_steps();
        if obstacle == Obstacle::Roughness {
            // Among ripples no search can learn the scales quickly, so a small variable gets small steps.
            steps
                .iter_mut()
                .zip(&self.best)
                .for_each(|(step, x)| *step = (FIRST_RADIUS * x.abs()).clamp(LEAST_ROUGH_STEP * *step, *step));
        }
        if self.remedies.is_multiple_of(2) && is_thorough {
            let lengths = scaled(EVOLUTION_STEP, &steps);
            let workers = if self.task.is_asynchronous { self.task.workers / 2 } else { self.task.workers };
            self.enter(Phase::Evolve(Evolution::new(self.cpu, &self.best, &lengths, workers, self.remedies.into())));
        } else {
            self.local.go_on(&self.best, Some(Survey::of_lengths(scaled(RESTART_STEP, &steps))));
        }
        Ok(())
    }

    /// Ends the present phase if it is over.
    pub(super) fn move_on(&mut self) -> Result<(), Ending> {
        while let Some(finding) = match &mut self.phase {
            Phase::Audit(audit) => {
                audit.finding(&self.task, self.least, self.local.goes_round_obstacles() && !self.is_pinned)
            }
            _ => None,
        } {
            if let Phase::Audit(audit) = std::mem::replace(&mut self.phase, Phase::Search) {
                self.after_audit(&audit, finding)?;
            }
        }
        if let Phase::Cut(Facets { has_proof: Some(has_proof), .. }, obstacle) = self.phase {
            self.enter(Phase::Search);
            if self.violation() <= self.task.constraint_tolerance && has_proof {
                return Err(Ending::Converged);
            }
            match obstacle {
                Some(obstacle) => self.go_round(obstacle)?,
                None => self.local.go_on(&self.best, None),
            }
        }
        if matches!(&self.phase, Phase::Probe(points) if points.is_empty())
            && self.out.iter().all(|errand| errand.phase != Some(self.phases))
        {
            return Err(Ending::Converged);
        }
        if let Phase::Evolve(evolution) = &self.phase
            && evolution.has_ended
        {
            self.local.go_on(&self.best, Some(Survey::of_lengths(evolution.lengths())));
            self.enter(Phase::Search);
        }
        Ok(())
    }
}
