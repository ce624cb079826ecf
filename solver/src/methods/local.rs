//! A local search: the loop over the stages. It gives a minimum with its evidence, or what stood in the way.

use super::context::Context;
use super::decision::{Action, Remedies, Remedy, decide};
use super::searcher::{Leader, Plan};
use super::stages::{
    Aim, Certification, Curvature, CuttingPlanes, Differences, Evolution, Finding, Next, Opening, Search, Stage,
    TrustRegion, sensitivity_of_model,
};
use super::tuning::*;
use crate::dense::{Matrix, median, moved, norm, scaled};
use crate::strategy::{Ending, Obstacle, Value};

pub(super) struct LocalSearch {
    pub search: Box<dyn Search>,
    /// The stage that has taken over from the search, if any.
    stage: Option<Box<dyn Stage>>,
    remedies: Remedies,
    /// The incumbent's value at the last obstacle.
    at_obstacle: Option<Value>,
    /// How it has ended, while the error bars are measured.
    verdict: Option<Ending>,
    /// Whether it has ended so, without that.
    pub has_converged: bool,
}

impl LocalSearch {
    pub fn new(search: Box<dyn Search>, opening: Option<Opening>, barred: &'static [Remedy]) -> Self {
        let remedies = Remedies::without(barred);
        Self {
            search,
            stage: opening.map(|opening| Box::new(opening) as _),
            remedies,
            at_obstacle: None,
            verdict: None,
            has_converged: false,
        }
    }

    /// The default method's.
    pub fn of_regression(seen: &Context) -> Self {
        let barred: &[Remedy] = match seen.task.residuals {
            // What looks like a kink in a sum of squares is as a rule a steep wall or an inner solver's step.
            1.. => &[Remedy::CutPlanes],
            0 => &[],
        };
        let opening = Opening::new(seen.lengths.clone(), Aim::First);
        Self::new(Box::new(TrustRegion::new(seen, &seen.lengths)), Some(opening), barred)
    }

    /// The points that a stage wants, and the search's own if those are all out.
    fn with_steps_meanwhile(&mut self, seen: &mut Context, slots: usize, wanted: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let is_waiting = !wanted.is_empty() && !wanted.iter().any(|x| seen.archive.is_new(x));
        let may_share = seen.task.is_asynchronous && self.stage.as_ref().is_some_and(|stage| stage.shares_workers());
        let may_search = may_share && is_waiting && seen.archive.usable().nth(seen.n()).is_some();
        if may_search { [self.search.spare_steps(seen, slots), wanted].concat() } else { wanted }
    }

    fn with_fit_in_mind(&self, seen: &Context, mut table: Differences) -> Box<dyn Stage> {
        let spare = seen.task.residuals.saturating_sub(seen.n());
        let steps =
            (spare > 0).then(|| sensitivity_of_model(seen, &*self.search)).flatten().map(|model| model.spread.steps);
        let scatter = (seen.archive.best().value.f / spare as f64).sqrt();
        table.across_errors = steps
            .and_then(|steps| steps.into_iter().reduce(|sum, step| moved(&sum, 1.0, &step)))
            .map(|sum| scaled(scatter, &sum));
        Box::new(table)
    }

    fn note_obstacle(&mut self, seen: &mut Context, obstacle: Obstacle) {
        seen.measure(true);
        let (merit, best) = (&seen.archive.merit, &seen.archive.best().value);
        let has_gained = |before: &Value| match obstacle {
            Obstacle::Infeasibility => {
                merit.rule.sides.violation(&best.constraints)
                    < (1.0 - SMALL_SHARE) * merit.rule.sides.violation(&before.constraints)
            }
            Obstacle::Slope | Obstacle::Misscaled => {
                merit.of(before) - merit.of(best) > FALL * LEVEL * seen.tolerance()
            }
            _ => merit.of(before) - merit.of(best) > WORTHWHILE_GAIN * seen.coarse_tolerance(),
        };
        if self.at_obstacle.replace(best.clone()).as_ref().is_some_and(has_gained) {
            self.remedies.note_gain();
        }
    }

    fn apply(&mut self, seen: &mut Context, remedy: Remedy, obstacle: Option<Obstacle>) -> Option<Box<dyn Stage>> {
        self.remedies.note(remedy);
        let frame = self.search.frame(seen);
        Some(match remedy {
            Remedy::Resume => return None,
            Remedy::Rescale => {
                let level = LEVEL * seen.tolerance().max(LEVEL_OVER_VALUE * seen.archive.best().value.f.abs());
                let goal = median(latest_changes(seen).collect::<Vec<_>>())
                    .unwrap_or(0.0)
                    .max(VASTLY_OVER * level)
                    .max(f64::MIN_POSITIVE);
                reopen(seen, frame.transposed().each_row().map(norm).collect(), Aim::Change(goal))
            }
            Remedy::MeasurePrecision => {
                let error = VASTLY_OVER * seen.tolerance().min(SMALL_SHARE * SHARE_OF_VALUE * seen.relief());
                self.with_fit_in_mind(
                    seen,
                    Differences::new(seen, latest_changes(seen).fold(error, f64::max), obstacle),
                )
            }
            Remedy::CutPlanes => {
                seen.archive.merit.penalty *= PENALTY_MARGIN;
                Box::new(CuttingPlanes::new(seen, frame))
            }
            Remedy::Evolve => {
                let width = if obstacle == Some(Obstacle::Plateau) { PLATEAU_STEP } else { WIDE_STEP };
                Box::new(Evolution::new(seen, &scaled(width, &seen.lengths)))
            }
            Remedy::Widen => reopen(seen, scaled(WIDE_STEP, &seen.lengths), Aim::Usable),
            Remedy::RaisePenalty | Remedy::DropWeights => {
                let is_unweighted = remedy == Remedy::DropWeights;
                seen.archive.merit.penalty *= PENALTY_GROWTH * PENALTY_GROWTH;
                seen.archive.merit.is_unweighted = is_unweighted;
                seen.archive.rank_anew();
                reopen(seen, scaled(if is_unweighted { 2.0 } else { 1.0 }, &seen.lengths), Aim::Usable)
            }
        })
    }
}

impl Plan for LocalSearch {
    fn stage(&self) -> &'static str {
        self.stage.as_ref().map_or(self.search.name(), |stage| stage.name())
    }

    /// An opening goes on, unless enough is known without it.
    fn take_bearings(&mut self, seen: &mut Context) {
        if seen.archive.usable().nth(seen.n()).is_some() {
            (self.stage, self.verdict, seen.measured) = (None, None, None);
            self.search.take_bearings();
        }
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let finding = match self.stage.as_deref_mut().unwrap_or(&mut *self.search).step(seen, slots) {
            Next::Ask(points) => return Ok(self.with_steps_meanwhile(seen, slots, points)),
            Next::Done(finding) => finding,
        };
        let obstacle =
            if let Finding::Blocked(obstacle) | Finding::Suspected(obstacle) = finding { Some(obstacle) } else { None };
        obstacle.into_iter().for_each(|obstacle| self.note_obstacle(seen, obstacle));
        let owes_errors = self.verdict.take().is_none() && seen.archive.has_incumbent() && seen.owes_error_bars();
        self.stage = match decide(finding, &self.remedies) {
            Action::Finish(ending) => {
                self.has_converged = !owes_errors && matches!(ending, Ending::Converged(_));
                let last = owes_errors.then(|| Curvature::new(seen, &*self.search, ending)).flatten().ok_or(ending)?;
                self.verdict = Some(ending);
                Some(Box::new(last))
            }
            Action::Resume => None,
            Action::Restart(lengths) => {
                self.search.restart(seen, &lengths);
                None
            }
            Action::Certify(claim) => {
                let trusts_model = self.remedies.count(Remedy::CutPlanes) == 0;
                Some(Box::new(Certification::new(seen, claim, trusts_model, self.remedies.has_failed(Remedy::Rescale))))
            }
            Action::Measure(table) => Some(self.with_fit_in_mind(seen, table)),
            Action::Try(remedy) => self.apply(seen, remedy, obstacle),
        };
        Ok(Vec::new())
    }

    fn leader<'a>(&'a self, seen: &'a Context) -> Option<Leader<'a>> {
        Some(Leader { seen, local: self, reduction: None })
    }

    fn spare_frame(&self, seen: &Context) -> Option<Matrix> {
        self.verdict.is_none().then(|| self.search.frame(seen))
    }

    fn verdict(&self) -> Option<Ending> {
        self.verdict
    }
}

/// A new opening, without the points that have misled the search.
fn reopen(seen: &mut Context, guesses: Vec<f64>, aim: Aim) -> Box<dyn Stage> {
    seen.archive.narrow(|_| false);
    Box::new(Opening::new(guesses, aim))
}

/// How far F was from the incumbent's at the latest points, which are those that have met the obstacle.
fn latest_changes(Context { archive, .. }: &Context) -> impl Iterator<Item = f64> {
    archive.usable().take(COMPARED_STEPS).map(|k| (archive[k].value.f - archive.best().value.f).abs())
}
