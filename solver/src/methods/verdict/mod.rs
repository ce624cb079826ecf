//! The one rule for when a run has converged, round either method.
//!
//! A small radius is no evidence, since a wrong scale, an edge or a kink shrinks it too. So when a method claims a
//! minimum, an audit must see F rise from it in every direction, as it would from a smooth minimum or from a bound. If
//! the audit finds a way down, the method goes on with the lengths that it has measured. A kink needs other evidence,
//! which `facets` seeks. If something else is in the way, wider searches try to get round it, and if they gain nothing the run ends as stalled.

mod audit;
mod decisions;
mod evolution;
mod facets;
mod line;
mod tolerance;

use audit::Audit;
use evolution::Evolution;
use facets::Facets;
pub(super) use line::Axis;
use tolerance::Yardstick;

use crate::dense::{Cpu, Matrix};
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
    /// The run has converged, but its Jacobian still needs these points.
    Probe(Vec<Vec<f64>>),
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
    /// Whether any audit has seen a kink, and a jump that is no rounding error.
    has_kinks: bool,
    is_rough: bool,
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
            has_kinks: false,
            is_rough: false,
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
                Phase::Probe(points) => {
                    points.drain(..slots.min(points.len())).map(|point| (point, phase, None)).collect()
                }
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
