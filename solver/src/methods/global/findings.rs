//! What a global search keeps of its descents.

use super::descent::{Descent, Halt};
use super::distance;
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::strategy::{Ending, Estimate};

#[derive(Default)]
pub(super) struct Findings {
    /// Where descents have come to, and those of these places that are certified. The best are first.
    pub ends: Vec<Estimate>,
    pub minima: Vec<Estimate>,
    /// Unfinished descents, the best first, and whether each has settled without falling behind.
    shelf: Vec<(Box<Descent>, bool)>,
    /// The latest that has ended with the best point. It has the model and the error bars.
    winner: Option<Box<Descent>>,
}

impl Findings {
    pub fn take(&mut self, seen: &Context, descent: Box<Descent>, halt: Halt) {
        let Some(end) = descent.best().cloned() else { return };
        let is_best = seen.archive.leading.as_ref().is_some_and(|best| descent.has(&best.x));
        let is_needed = is_best && !self.descents().any(|other| other.has(&end.x));
        if !matches!(halt, Halt::Repeat) {
            insert(seen, &mut self.ends, &end);
        }
        match halt {
            Halt::Ended(ending) => {
                if matches!(ending, Ending::Converged(_)) {
                    self.certify(seen, &end);
                }
                self.winner = if is_best { Some(descent) } else { self.winner.take() };
            }
            Halt::Repeat if !is_needed => {}
            _ => {
                let rule = &seen.archive.merit.rule;
                let is_ahead = |other: &Estimate| rule.standing(&other.value) <= rule.standing(&end.value);
                let place = self.shelf.partition_point(|(other, _)| other.best().is_some_and(is_ahead));
                self.shelf.insert(place, (descent, is_best || matches!(halt, Halt::Settled)));
                self.shelf.truncate(SHELVED_DESCENTS);
            }
        }
    }

    pub fn certify(&mut self, seen: &Context, minimum: &Estimate) {
        insert(seen, &mut self.minima, minimum);
    }

    pub fn descents(&self) -> impl Iterator<Item = &Descent> {
        self.winner.iter().chain(self.shelf.iter().map(|(descent, _)| descent)).map(|descent| &**descent)
    }

    /// Gives a new best point to the best unfinished descent, if that is beside it.
    pub fn pass_on(&mut self, seen: &Context, best: &Estimate) {
        let is_beside = |own: &Estimate| distance(&seen.task, &own.x, &best.x) < SAME_BASIN;
        if let Some((descent, is_settled)) = self.shelf.first_mut()
            && !descent.has(&best.x)
            && descent.best().is_some_and(is_beside)
        {
            descent.nested.searcher.learn(&best.x, &best.value);
            *is_settled = true;
        }
    }

    pub fn has_unfinished(&self) -> bool {
        !self.shelf.is_empty()
    }

    /// Whether the best that is unfinished may yet have the best value, which is `least`.
    pub fn has_contender(&self, least: f64, slack: f64) -> bool {
        let is_level = |descent: &Descent| descent.best().is_some_and(|best| best.value.f <= least + slack);
        self.shelf.first().is_some_and(|(descent, is_settled)| *is_settled && is_level(descent))
    }

    pub fn resume(&mut self) -> Box<Descent> {
        let (mut descent, _) = self.shelf.remove(0);
        descent.reprieve();
        descent
    }
}

/// Of two that are at one place, the better stays.
fn insert(seen: &Context, list: &mut Vec<Estimate>, new: &Estimate) {
    let rule = &seen.archive.merit.rule;
    let is_same = |other: &Estimate| distance(&seen.task, &other.x, &new.x) < SAME_PLACE;
    let place = list.partition_point(|other| rule.standing(&other.value) <= rule.standing(&new.value));
    if !list[..place].iter().any(is_same) {
        list.retain(|other| !is_same(other));
        list.insert(place, new.clone());
        list.truncate(MOST_MINIMA);
    }
}
