//! What follows each finding. This is all the control that a local search has.

use super::stages::{Claim, Differences, Finding};
use crate::strategy::{Ending, Obstacle};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Remedy {
    /// The search goes on as it was, with the points that have come.
    Resume,
    /// It begins anew, with each variable's length measured again.
    Rescale,
    MeasurePrecision,
    CutPlanes,
    /// It begins anew with a good part of the first steps, and without the points that have misled it.
    Widen,
    Evolve,
    /// The same as `Widen` with a higher penalty, and then with the violation in the caller's own units.
    RaisePenalty,
    DropWeights,
}

pub(super) enum Action {
    Resume,
    Restart(Vec<f64>),
    Certify(Claim),
    Measure(Differences),
    Try(Remedy),
    Finish(Ending),
}

impl Obstacle {
    /// What may get past it, each with its cost.
    fn remedies(self) -> &'static [(Remedy, usize)] {
        use Remedy::*;
        match self {
            Self::Slope => &[(Resume, 0), (Rescale, 1), (Widen, 4)],
            Self::Misscaled => &[(Rescale, 0), (Widen, 4)],
            Self::Infeasibility => &[(RaisePenalty, 0), (DropWeights, 1)],
            Self::Plateau => &[(MeasurePrecision, 0), (Evolve, 1), (Widen, 4)],
            Self::Kink | Self::Roughness => &[(MeasurePrecision, 0), (CutPlanes, 3), (Widen, 4), (Evolve, 7)],
            Self::Edge => &[(Rescale, 1), (Widen, 4), (Evolve, 5)],
        }
    }
}

/// The remedies so far.
#[derive(Default)]
pub(super) struct Remedies {
    /// Those that the search is not worth.
    barred: &'static [Remedy],
    tried: Vec<Remedy>,
    /// How many of them had been tried at the last gain.
    before_gain: usize,
}

impl Remedies {
    pub fn without(barred: &'static [Remedy]) -> Self {
        Self { barred, ..Self::default() }
    }

    pub fn note(&mut self, remedy: Remedy) {
        self.tried.push(remedy);
    }

    pub fn note_gain(&mut self) {
        self.before_gain = self.tried.len();
    }

    pub fn count(&self, remedy: Remedy) -> usize {
        self.tried.iter().filter(|&&tried| tried == remedy).count()
    }

    /// Whether it has been tried since the last gain.
    pub fn has_failed(&self, remedy: Remedy) -> bool {
        self.tried[self.before_gain..].contains(&remedy)
    }

    /// Of those that have not failed, the one on which least has been spent. So they take turns while any gains.
    fn next_for(&self, obstacle: Obstacle) -> Option<Remedy> {
        let open =
            obstacle.remedies().iter().filter(|(remedy, _)| !self.has_failed(*remedy) && !self.barred.contains(remedy));
        open.min_by_key(|(remedy, cost)| (1 + self.count(*remedy)) * cost).map(|(remedy, _)| *remedy)
    }
}

pub(super) fn decide(finding: Finding, tried: &Remedies) -> Action {
    match finding {
        Finding::Certified(certificate) => Action::Finish(Ending::Converged(certificate)), // the only way to converge
        Finding::Scaled(lengths) => Action::Restart(lengths),
        Finding::Claimed(claim) => Action::Certify(claim),
        Finding::Erratic(table) => Action::Measure(table),
        Finding::Suspected(obstacle) => tried.next_for(obstacle).map_or(Action::Resume, Action::Try),
        Finding::Clear => Action::Resume,
        Finding::Blocked(obstacle) => {
            tried.next_for(obstacle).map_or(Action::Finish(Ending::Stalled(obstacle)), Action::Try)
        }
        Finding::Measured(ending) => Action::Finish(ending),
        Finding::Unbounded => Action::Finish(Ending::Unbounded),
        Finding::NothingUsable => Action::Finish(Ending::NothingUsable),
    }
}
