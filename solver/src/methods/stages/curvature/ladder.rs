//! Surveys with steps of several lengths. One stands if its own irregularities are small, or another bears it out.

use super::site::Site;
use super::survey::{Analysis, Survey};
use crate::dense::ranked;
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::spread::{Sensitivity, Spread};

#[derive(Default)]
pub(super) struct Ladder {
    rungs: Vec<(Survey, Analysis)>,
    /// The place of the best, and of one to compare it with.
    best: usize,
    check: Option<usize>,
}

impl Ladder {
    /// Says whether the best now stands.
    pub fn add(&mut self, seen: &Context, site: &Site, survey: Survey) -> bool {
        let (analysis, last) = (survey.analysis(seen, site), self.rungs.len());
        // Within a wave of an inner solver's errors all looks smooth, so only the longest steps speak for themselves.
        let is_longest = self.rungs.iter().all(|(other, _)| other.goal < survey.goal);
        let limit = if seen.task.residuals == 0 && seen.seems_exact() { EXACT_DOUBT } else { SURE_DOUBT };
        let is_sure = (is_longest || !(seen.task.residuals > 0 || seen.seems_exact()))
            && analysis.doubt < limit
            && analysis.spread.free.is_empty();
        self.rungs.push((survey, analysis));

        let doubts: Vec<f64> = self.rungs.iter().map(|(_, analysis)| analysis.doubt).collect();
        let credible: Vec<usize> = ranked(&doubts).into_iter().filter(|&k| doubts[k] < CREDIBLE_DOUBT).collect();
        let spread = |k: usize| &self.rungs[k].1.spread;
        let ally = credible.iter().find(|&&k| k != last && spread(last).agrees_with(spread(k), seen.n()));
        let ally = ally.filter(|_| credible.contains(&last));
        (self.best, self.check) = match ally {
            _ if is_sure => (last, Some(last)),
            Some(&other) if doubts[other] < doubts[last] => (other, Some(last)),
            Some(&other) => (last, Some(other)),
            None => (ranked(&doubts)[0], credible.get(1).copied()),
        };
        is_sure || ally.is_some()
    }

    pub fn best(&self, seen: &Context) -> (&Survey, Sensitivity) {
        let (survey, Analysis { spread, .. }) = &self.rungs[self.best];
        let check = self.check.map(|k| self.rungs[k].1.spread.clone());
        (survey, Sensitivity { spread: spread.clone(), check, jacobian: survey.jacobian(seen.task.residuals) })
    }

    /// The outline and the goal of the next. Higher derivatives call for shorter steps, and errors for longer ones.
    pub fn next(&self, seen: &Context) -> Option<(&Spread, f64)> {
        let order = ranked(&self.rungs.iter().map(|(survey, _)| survey.goal).collect::<Vec<_>>());
        let [shortest, longest] = [0, order.len() - 1].map(|rank| &self.rungs[order[rank]].0);
        let is_bent = match self.rungs.len() {
            1 => !seen.seems_exact() && longest.irregularity() > 2.0 * longest.least_irregularity(seen),
            _ => longest.irregularity() > 2.0 * shortest.irregularity(),
        };
        // A likelihood's known errors leave little room.
        let step = if seen.task.residuals > 0 || seen.seems_exact() { SURVEY_STEP } else { WELL_OVER };
        let growth = if seen.task.residuals > 0 { step.sqrt() } else { step };
        let has_room = growth * shortest.least_irregularity(seen) < 2.0 * SURE_DOUBT;
        let is_hopeless = is_bent && !has_room && longest.irregularity() > CREDIBLE_DOUBT;
        let goal = if is_bent && has_room { shortest.goal / step } else { longest.goal * step };
        (self.rungs.len() < MOST_SURVEYS && !is_hopeless).then_some((&self.rungs.last()?.1.outline, goal))
    }
}
