//! The one record of a run's evaluations. An entry leaves it once the method has seen its value.

use std::collections::BTreeMap;

use crate::constraints::Feasibility;
use crate::strategy::{Arrival, Ticket, Value};

enum State {
    /// Proposed, or lost and to be handed out again.
    Waiting,
    /// With a worker.
    Pending,
    /// Evaluated, perhaps without success.
    Settled(Value),
}

struct Entry {
    /// In the caller's terms.
    x: Vec<f64>,
    state: State,
}

/// The first point with the least value among the feasible ones, or else with the least violation.
pub(crate) struct Best {
    pub x: Vec<f64>,
    pub value: Value,
    ticket: Ticket,
    pub rule: Feasibility,
}

pub(crate) struct Ledger {
    entries: BTreeMap<Ticket, Entry>,
    /// The number of tickets so far.
    pub issued: u64,
    pub best: Best,
    /// The evaluations that were paid for, in this process or in one that the journal recalls.
    pub evaluations: u64,
    pub failures: u64,
    pending: usize,
    settled: usize,
}

impl Ledger {
    pub fn new(start: &[f64], rule: Feasibility) -> Self {
        let best = Best { x: start.to_vec(), value: Value::FAILED, ticket: Ticket::MAX, rule };
        Self { entries: BTreeMap::new(), issued: 0, best, evaluations: 0, failures: 0, pending: 0, settled: 0 }
    }

    pub fn open(&mut self, x: Vec<f64>) -> Ticket {
        self.issued += 1;
        self.entries.insert(self.issued, Entry { x, state: State::Waiting });
        self.issued
    }

    pub fn point(&self, ticket: Ticket) -> Option<&[f64]> {
        self.entries.get(&ticket).map(|entry| &entry.x[..])
    }

    /// How many entries have no value yet, and how many of those are with a worker.
    pub fn unsettled(&self) -> usize {
        self.entries.len() - self.settled
    }

    pub fn pending(&self) -> usize {
        self.pending
    }

    pub fn is_pending(&self, ticket: Ticket) -> bool {
        self.entries.get(&ticket).is_some_and(|entry| matches!(entry.state, State::Pending))
    }

    /// The first entry that waits for a worker.
    pub fn hand_out(&mut self) -> Option<Ticket> {
        let (&ticket, entry) = self.entries.iter_mut().find(|(_, entry)| matches!(entry.state, State::Waiting))?;
        (entry.state, self.pending) = (State::Pending, self.pending + 1);
        Some(ticket)
    }

    /// The worker is lost, so the entry waits for another. With `None`, all are.
    pub fn lose(&mut self, lost: Option<Ticket>) {
        for (_, entry) in self.entries.range_mut(lost.unwrap_or(0)..=lost.unwrap_or(Ticket::MAX)) {
            if matches!(entry.state, State::Pending) {
                (entry.state, self.pending) = (State::Waiting, self.pending - 1);
            }
        }
    }

    pub fn settle(&mut self, ticket: Ticket, value: Value) {
        let entry = self.entries.get_mut(&ticket).expect("the entry is open");
        self.pending -= usize::from(matches!(entry.state, State::Pending));
        self.best.offer(&entry.x, &value, ticket);
        (entry.state, self.settled) = (State::Settled(value), self.settled + 1);
    }

    pub fn count(&mut self, value: &Value) {
        self.evaluations += 1;
        self.failures += u64::from(value.has_failed());
    }

    /// Takes out the settled entries, in the order of their tickets.
    pub fn close_settled(&mut self) -> Vec<Arrival> {
        let mut arrivals = Vec::with_capacity(std::mem::take(&mut self.settled));
        self.entries.retain(|&ticket, entry| match &entry.state {
            State::Settled(value) => {
                arrivals.push(Arrival { ticket, value: value.clone() });
                false
            }
            _ => true,
        });
        arrivals
    }

    /// Drops every entry. None is with a worker.
    pub fn call_off(&mut self) {
        (self.entries, self.settled) = (BTreeMap::new(), 0);
    }
}

impl Best {
    pub fn is_feasible(&self) -> bool {
        self.rule.holds(&self.value)
    }

    /// A tie goes to the earlier ticket, so that the order of arrival does not matter. Known points have ticket 0.
    pub fn offer(&mut self, x: &[f64], value: &Value, ticket: Ticket) {
        let (theirs, ours) = (self.rule.standing(value), self.rule.standing(&self.value));
        let wins_tie = ticket < self.ticket && (ticket > 0 || (self.ticket == Ticket::MAX && !value.has_failed()));
        if theirs < ours || (theirs == ours && wins_tie) {
            self.x.copy_from_slice(x);
            (self.value, self.ticket) = (value.clone(), ticket);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_point_goes_out_again_and_a_tie_goes_to_the_earlier_ticket() {
        let mut ledger = Ledger::new(&[0.0], Feasibility::new(Default::default(), 0.0));
        let tickets = [1.0, 2.0].map(|x| ledger.open(vec![x]));
        assert_eq!([(); 3].map(|()| ledger.hand_out()), [Some(1), Some(2), None]);
        ledger.lose(Some(1));
        assert_eq!((ledger.pending(), ledger.hand_out()), (1, Some(1)));
        tickets.into_iter().rev().for_each(|ticket| ledger.settle(ticket, Value::scalar(7.0)));
        assert_eq!(ledger.best.x, [1.0]);
        assert!(ledger.close_settled().iter().map(|arrival| arrival.ticket).eq(tickets) && ledger.unsettled() == 0);
    }
}
