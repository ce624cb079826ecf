//! Values that need not be paid for: the journal's, and those that the caller has given.
//!
//! A run that chooses other points than the recorded ones takes the rest of them as known, and begins a new section of
//! the journal. So a replay of that run can take just the same ones.

use std::ops::Range;

use super::recorded::{Recorded, find, index_by_point};
use super::{Run, Stop};
use crate::objective::Objective;
use crate::problem::KnownPoints;
use crate::strategy::{Ticket, Value};
use crate::value::{Outputs, Record};

pub(super) struct Replay {
    known: KnownPoints,
    known_index: Vec<usize>,
    pub recorded: Recorded,
    /// The records of the present section that may be unused. Those before them are as good as known.
    section: Range<usize>,
    /// Whether the run has changed course, and where the latest such change ended.
    known_until: usize,
    pub begins_section: bool,
}

impl Replay {
    pub fn new(known: KnownPoints, records: Vec<Record>) -> Self {
        let known_index = index_by_point(known.len(), &|k| known.get(k).0);
        let recorded = Recorded::new(records);
        Self { known, known_index, recorded, section: 0..0, known_until: 0, begins_section: false }
    }

    pub fn size(&self) -> usize {
        self.known.len() + self.recorded.records.len()
    }

    /// The first unused record, which also enters its section.
    fn next_unused(&mut self) -> Option<usize> {
        let Recorded { records, is_used, .. } = &self.recorded;
        self.section.start = (self.section.start..records.len()).find(|&k| !is_used[k]).unwrap_or(records.len());
        if self.section.is_empty() && self.section.start < records.len() {
            let later = self.section.start + 1..records.len();
            self.section.end = { later }.find(|&k| records[k].begins_section).unwrap_or(records.len());
            self.begins_section = false;
        }
        self.section.clone().next()
    }

    /// Of the known points at `x`, the first that has not failed, or else the first.
    fn known_at(&self, x: &[f64], outputs: Outputs, objective: &Objective) -> Option<(usize, Value)> {
        let found = find(&self.known_index, &|k| self.known.get(k).0, x);
        let mut values = found.iter().map(|&k| (k, objective.weigh(Value::of(self.known.get(k).1, outputs))));
        values.clone().find(|(_, value)| !value.has_failed()).or_else(|| values.next())
    }
}

impl Run {
    pub(super) fn learn_known_points(&mut self) {
        for k in 0..self.replay.known.len() {
            let x = self.replay.known.get(k).0.to_vec();
            if let Some((_, value)) =
                self.replay.known_at(&x, self.outputs, &self.objective).filter(|(first, _)| *first == k)
            {
                self.learn(&x, &value);
            }
        }
    }

    /// Takes a value that the method has not asked for, unless its point is outside the bounds.
    fn learn(&mut self, x: &[f64], value: &Value) {
        if let Some(point) = self.space.reduce(x) {
            self.ledger.best.offer(x, value, 0);
            if value.f != f64::NEG_INFINITY {
                self.method.learn(&point, value);
            }
        }
    }

    /// Settles an entry if its value is known.
    pub(super) fn recall_known(&mut self, ticket: Ticket) -> bool {
        let (Some(x), Replay { recorded, known_until, .. }) = (self.ledger.point(ticket), &self.replay) else {
            return false;
        };
        let earlier = recorded.at(x).first().filter(|&k| k < known_until).map(|&k| recorded.records[k].value.clone());
        let value = self.replay.known_at(x, self.outputs, &self.objective).map(|(_, value)| value).or(earlier);
        value.map(|value| self.ledger.settle(ticket, value)).is_some()
    }

    fn settle_from_record(&mut self, ticket: Ticket, number: usize) {
        let value = self.replay.recorded.take(number).value.clone();
        self.ledger.count(&value);
        self.ledger.settle(ticket, value);
    }

    /// Fills in a round's values that are known or recorded.
    pub(super) fn recall_round(&mut self, tickets: Range<Ticket>) {
        let mut recalled = Vec::new();
        for ticket in tickets.take_while({
            let is_possible = self.replay.size() > 0;
            move |_| is_possible
        }) {
            if !self.recall_known(ticket) && self.replay.next_unused().is_some() {
                let (x, Replay { recorded, section, .. }) = (self.ledger.point(ticket).unwrap_or(&[]), &self.replay);
                if let Some(&number) = recorded.at(x).iter().find(|&&k| section.contains(&k) && !recorded.is_used[k]) {
                    self.settle_from_record(ticket, number);
                    recalled.push(number);
                }
            }
        }
        if self.ledger.unsettled() > 0 && self.replay.next_unused().is_some() {
            self.change_course(recalled);
        }
    }

    /// Takes one step towards the next recorded arrival of an asynchronous run. False if there is none.
    pub(super) fn replay_arrival(&mut self, workers: usize) -> Result<bool, Stop> {
        let Some(number) = self.replay.next_unused() else { return Ok(false) };
        let Record { ticket, issued, method, .. } = self.replay.recorded.records[number];
        let is_ours = method == self.method.version();
        let has_room = self.ledger.unsettled() < workers && self.limits.room(&self.ledger) > 0;
        if is_ours && self.ledger.issued < issued && has_room && self.open_one()? {
            return Ok(true);
        }
        if is_ours
            && self.ledger.issued == issued
            && self.ledger.point(ticket) == Some(&self.replay.recorded.records[number].x)
        {
            self.settle_from_record(ticket, number);
        } else {
            self.change_course(Vec::new());
        }
        Ok(true)
    }

    /// Calls off the open points, and takes these records and the rest of the section as known.
    fn change_course(&mut self, recalled: Vec<usize>) {
        self.ledger.call_off();
        self.method.call_off();
        let rest: Vec<usize> = self.replay.section.clone().filter(|&k| !self.replay.recorded.is_used[k]).collect();
        for &number in &rest {
            self.ledger.count(&self.replay.recorded.take(number).value);
        }
        for number in recalled.into_iter().chain(rest) {
            let Record { x, value, .. } = self.replay.recorded.records[number].clone();
            self.learn(&x, &value);
        }
        (self.replay.known_until, self.replay.begins_section) = (self.replay.section.end, true);
    }

    /// A shorter run than the recorded one must not lose the recorded best point.
    pub(super) fn offer_unused_records(&mut self) {
        let Recorded { records, is_used, .. } = &self.replay.recorded;
        for (record, _) in records.iter().zip(is_used).filter(|(record, used)| !**used && !record.value.has_failed()) {
            if self.space.reduce(&record.x).is_some() {
                self.ledger.best.offer(&record.x, &record.value, Ticket::MAX);
            }
        }
    }
}
