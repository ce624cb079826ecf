//! The one rule for when a run has converged, round either method.
//!
//! A small radius is no evidence, since a wrong scale, an edge or a kink shrinks it too. So when a method claims a
//! minimum, an audit must see F rise from it in every direction, as it would from a smooth minimum or from a bound. If
//! the audit finds a way down, the method goes on with the lengths that it has measured. A kink needs other evidence,
//! which `facets` seeks. If something else is in the way, wider searches try to get round it, and if they gain nothing the run ends as stalled.

mod audit;
mod evolution;
mod facets;
mod line;
mod tolerance;

use audit::{Audit, Finding};
use evolution::Evolution;
use facets::Facets;
pub(super) use line::Axis;
use tolerance::Yardstick;

use super::tuning::*;
use crate::dense::{Cpu, Matrix, scaled};
use crate::strategy::{Arrival, Derivatives, Ending, Estimate, Obstacle, Strategy, Task, Ticket, Value};

/// A method whose ending is only a claim.
pub(super) trait LocalSearch: Strategy {
    /// Takes the tolerance on F, and gives the one that its claims are to be held to.
    fn set_tolerance(&mut self, tolerance: f64) -> f64;
    /// n independent directions at the best point, the most doubtful first.
    fn axes(&mut self, centre: &[f64]) -> Vec<Axis>;
    /// What points are ranked by. With nonlinear constraints it changes as the run goes on.
    fn merit(&self, value: &Value) -> f64 {
        value.f
    }
    /// What must rise along one of the `axes`.
    fn lagrangian(&self, value: &Value, _leaves_inequality: bool) -> f64 {
        value.f
    }
    /// With nonlinear constraints, the point of least merit.
    fn incumbent(&mut self) -> Option<(Vec<f64>, Value)> {
        None
    }
    /// After a claim at an infeasible point. If `is_plain`, the violation is to be measured in the caller's units.
    fn insist_on_feasibility(&mut self, _is_plain: bool) {}
    /// Takes a value that it has not asked for, and keeps its course.
    fn note(&mut self, point: &[f64], value: &Value);
    /// Goes on after a claim: as it was, or anew from the best point with what has been measured there.
    fn go_on(&mut self, centre: &[f64], survey: Option<Survey>);
    /// Whether its claim rests on the radius alone, though the model saw more to gain. Then its lines are in doubt.
    fn has_collapsed(&self) -> bool {
        false
    }
    /// If it has been pinned against failures: how much F changes over one of its steps.
    fn pinned_change(&self) -> Option<f64> {
        None
    }
    /// The length of each variable's first step.
    fn first_steps(&self) -> Vec<f64>;
    /// Whether the wider searches are worth their time.
    fn goes_round_obstacles(&self) -> bool;
}

/// What is known of each variable at the best point.
pub(super) struct Survey {
    pub lengths: Vec<f64>,
    /// +1 or −1 if F fails just above or below, and otherwise 0.
    pub edges: Vec<f64>,
}

impl Survey {
    fn of_lengths(lengths: Vec<f64>) -> Self {
        Self { edges: vec![0.0; lengths.len()], lengths }
    }
}

enum Phase {
    Search,
    Audit(Audit),
    /// If it finds no proof, the search goes round the obstacle, or just goes on if none has been seen.
    Cut(Facets, Option<Obstacle>),
    Evolve(Evolution),
}

/// A point that is out: the number of the phase that asked for it, and its place among the lines or the points of that.
struct Errand {
    ticket: Ticket,
    point: Vec<f64>,
    /// `None` for the local search's own.
    phase: Option<u64>,
    line: Option<usize>,
}

pub(super) struct Judged {
    cpu: Cpu,
    task: Task,
    local: Box<dyn LocalSearch>,
    phase: Phase,
    phases: u64,
    out: Vec<Errand>,
    best: Vec<f64>,
    least: f64,
    yardstick: Yardstick,
    tolerance: f64,
    /// The least value when an obstacle was last met, and how many remedies in a row have gained nothing since.
    at_obstacle: f64,
    /// The violation at the last claim that was infeasible, and how many such have not reduced it.
    at_infeasible: f64,
    idle_insistences: u32,
    /// The same for the last audit that found the model misled, and how many have since the last remedy.
    at_survey: f64,
    surveys: u32,
    /// The value at the last audit that found a way down, and how many in a row have been made there.
    at_audit: f64,
    idle_audits: u32,
    is_pinned: bool,
    remedies: u32,
    idle_remedies: u32,
}

impl Judged {
    pub fn new(cpu: Cpu, task: Task, local: Box<dyn LocalSearch>) -> Self {
        Self {
            cpu,
            best: task.start.clone(),
            task,
            local,
            phase: Phase::Search,
            phases: 0,
            out: Vec::new(),
            least: f64::INFINITY,
            yardstick: Yardstick::default(),
            tolerance: 0.0,
            at_obstacle: f64::INFINITY,
            at_infeasible: f64::INFINITY,
            idle_insistences: 0,
            at_survey: f64::INFINITY,
            surveys: 0,
            at_audit: f64::INFINITY,
            idle_audits: 0,
            is_pinned: false,
            remedies: 0,
            idle_remedies: 0,
        }
    }

    fn enter(&mut self, phase: Phase) {
        (self.phase, self.phases) = (phase, self.phases + 1);
    }

    fn see(&mut self, point: &[f64], f: f64) {
        self.yardstick.note(&self.task, f);
        if f < self.least {
            self.best.copy_from_slice(point);
            self.least = f;
        }
    }

    fn follow_incumbent(&mut self) -> Option<Value> {
        let value;
        (self.best, value) = self.local.incumbent()?;
        self.least = value.f;
        Some(value)
    }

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
    fn resolution(&self) -> f64 {
        self.tolerance.max(OBSTACLE_RESOLUTION * self.range().min(self.least.abs().max(1.0)))
    }

    fn begin_audit(&mut self, level: f64) {
        let incumbent = self.follow_incumbent();
        let axes = self.local.axes(&self.best);
        self.least = incumbent.map_or(self.least, |value| self.local.lagrangian(&value, true));
        let mut audit = Audit::new(&self.task, (&self.best, self.least), axes, level, self.range());
        audit.needs_variables = self.local.has_collapsed();
        self.enter(Phase::Audit(if self.is_pinned { audit.without_retries() } else { audit }));
    }

    fn after_claim(&mut self, claim: Ending) -> Result<(), Ending> {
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

    /// Whether audits keep finding a way down that the search, even after a restart, cannot take.
    fn is_idle(&mut self, audit: &Audit) -> bool {
        let is_same = (std::mem::replace(&mut self.at_audit, audit.value) - audit.value).abs() <= FALL * audit.level;
        self.idle_audits = if is_same && self.task.sides.len() > 0 { self.idle_audits + 1 } else { 0 };
        if self.idle_audits == IDLE_AUDITS {
            self.local.go_on(&self.best, Some(Survey::of_lengths(scaled(FACET_RADIUS, &self.local.first_steps()))));
        }
        self.idle_audits > IDLE_AUDITS
    }

    fn after_audit(&mut self, audit: &Audit, finding: Finding) -> Result<(), Ending> {
        let is_below_rounding =
            audit.level * ROUGH_AUDIT_GROWTH < ROUNDED_VALUES * self.least.abs().max(self.range().min(VAST_RANGE));
        if crate::t("V", 0.0) > 0.0 {
            eprintln!(" {finding:?} to {:e} from {:e} level {:e}", self.least, audit.value, audit.level);
        }
        match finding {
            Finding::Minimum if !self.is_pinned => return Err(Ending::Converged),
            Finding::Downhill if !self.is_idle(audit) => self.local.go_on(&self.best, None),
            // At a narrow corner the Lagrangian falls along lines that the constraints forbid.
            Finding::Downhill => return Err(Ending::Converged),
            Finding::Minimum | Finding::Misled => {
                let (survey, has_fallen) =
                    (audit.survey(&self.task, self.least), self.least < self.at_survey - audit.level);
                let meets_edge = survey.edges.iter().any(|&side| side != 0.0);
                (self.at_survey, self.surveys) = (self.least, self.surveys + 1);
                // A model that is built anew and finds nothing either is believed: F is just not quadratic there.
                if !has_fallen && !self.is_pinned && self.least > audit.value - audit.level * FALL {
                    return Err(Ending::Converged);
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
        let steps = self.local.first_steps();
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
    fn move_on(&mut self) -> Result<(), Ending> {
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
            if crate::t("V", 0.0) > 0.0 {
                eprintln!("facets {has_proof} {:e}", self.least);
            }
            if self.violation() <= self.task.constraint_tolerance && has_proof {
                return Err(Ending::Converged);
            }
            match obstacle {
                Some(obstacle) => self.go_round(obstacle)?,
                None => self.local.go_on(&self.best, None),
            }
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

impl Strategy for Judged {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let asked = loop {
            self.move_on()?;
            let phase = Some(self.phases);
            break match &mut self.phase {
                Phase::Audit(audit) => (0..slots)
                    .map(|_| audit.propose(&self.task))
                    .map(|(point, line)| (point, phase, line))
                    .collect::<Vec<_>>(),
                Phase::Cut(facets, _) => {
                    (0..slots).map(|_| facets.propose(&self.task)).map(|(point, place)| (point, phase, place)).collect()
                }
                Phase::Evolve(evolution) => (0..slots).map(|_| (evolution.propose(&self.task), phase, None)).collect(),
                Phase::Search => {
                    self.follow_incumbent();
                    self.tolerance = self.local.set_tolerance(self.yardstick.tolerance(&self.task, self.least));
                    match self.local.propose(first, slots) {
                        Ok(points) => points.into_iter().map(|point| (point, None, None)).collect(),
                        Err(claim) => {
                            self.after_claim(claim)?;
                            continue;
                        }
                    }
                }
            };
        };
        let points = asked.iter().map(|(point, ..)| point.clone()).collect();
        self.out.extend(asked.into_iter().zip(first..).map(|((point, phase, line), ticket)| Errand {
            ticket,
            point,
            phase,
            line,
        }));
        Ok(points)
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        let mut own = Vec::new();
        for Arrival { ticket, value } in arrivals {
            let Ok(place) = self.out.binary_search_by_key(ticket, |errand| errand.ticket) else { continue };
            let Errand { point, phase, line, .. } = self.out.remove(place);
            let score = match &self.phase {
                Phase::Audit(audit) => self.local.lagrangian(
                    value,
                    line.filter(|_| phase == Some(self.phases)).is_none_or(|line| audit.is_one_sided(line)),
                ),
                _ => self.local.merit(value),
            };
            self.see(&point, score);
            if phase.is_none() {
                own.push(Arrival { ticket: *ticket, value: value.clone() });
                continue;
            }
            self.local.note(&point, value);
            let resolution = self.resolution();
            match (&mut self.phase, line) {
                _ if phase != Some(self.phases) => {}
                (Phase::Audit(audit), Some(line)) => audit.observe(&self.task, line, score),
                (Phase::Cut(facets, _), _) => facets.observe(&self.task, (&point, score), line, resolution),
                (Phase::Evolve(evolution), _) => evolution.observe(point, score, resolution),
                _ => {}
            }
        }
        if !own.is_empty() {
            self.local.observe(&own);
        }
    }

    fn learn(&mut self, point: &[f64], value: &Value) {
        self.out.clear();
        self.see(point, value.f);
        self.local.learn(point, value);
        self.enter(Phase::Search);
    }

    fn version(&self) -> u32 {
        self.local.version()
    }

    fn radius(&self) -> f64 {
        self.local.radius()
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.local.limiting_noise()
    }

    fn estimate(&self) -> Option<Estimate> {
        self.local.estimate()
    }

    fn multipliers(&self) -> Option<Vec<f64>> {
        self.local.multipliers()
    }

    fn jacobian(&self) -> Option<Matrix> {
        self.local.jacobian()
    }

    fn model(&mut self) -> Option<Derivatives> {
        self.local.model()
    }
}
