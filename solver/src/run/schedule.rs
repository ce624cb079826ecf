//! When the method is asked, and in which order it is told.

use super::{Run, Stop};
use crate::memory::check_room;
use crate::strategy::{Ending, Value};

#[derive(Clone, Copy)]
pub(super) enum Schedule {
    /// Rounds of up to so many points. The method sees a round when all of it has come, so the order does not matter.
    Rounds(usize),
    /// Up to so many points are out. The method sees each value at once, and is asked when a worker is free.
    Asynchronous(usize),
}

impl Run {
    /// Works until there is a point to pay for, the run has to wait, or it ends. A replay pauses when it `is_due` to.
    pub(super) fn work(&mut self, has_free_worker: bool, is_due: &dyn Fn() -> bool) -> Result<(), Stop> {
        let before = self.ledger.evaluations;
        // Known points are free, so the budget would not end a run that kept coming back to them.
        for _ in 0..10 * (100 + self.replay.size()) {
            self.is_paused = self.ledger.evaluations > before && is_due();
            if self.is_paused {
                return Ok(());
            }
            let has_opened = match self.schedule {
                Schedule::Rounds(_) if self.ledger.unsettled() > 0 => false,
                Schedule::Rounds(workers) => self.next_round(workers)?,
                Schedule::Asynchronous(workers) => self.next_point(workers, has_free_worker)?,
            };
            if !has_opened {
                return Ok(());
            }
        }
        Err(Stop::Method(Ending::Rounding))
    }

    fn next_round(&mut self, workers: usize) -> Result<bool, Stop> {
        self.observe()?;
        let tickets = self.open(workers)?;
        if tickets.is_empty() {
            return Err(Stop::Budget);
        }
        self.recall_round(tickets);
        self.is_round_fresh = true;
        Ok(true)
    }

    fn next_point(&mut self, workers: usize, has_free_worker: bool) -> Result<bool, Stop> {
        self.observe()?;
        if self.replay_arrival(workers)? {
            return Ok(true);
        }
        let (unsettled, room) = (self.ledger.unsettled(), self.limits.room(&self.ledger));
        if room == 0 && unsettled == 0 {
            return Err(Stop::Budget);
        } else if !has_free_worker || room == 0 || unsettled >= workers || unsettled > self.ledger.pending() {
            return Ok(false);
        }
        self.open_one()
    }

    /// False if the method must wait.
    pub(super) fn open_one(&mut self) -> Result<bool, Stop> {
        let ticket = self.open(1)?.next();
        match ticket {
            Some(ticket) => self.recall_known(ticket),
            None if self.ledger.unsettled() == 0 => return Err(Stop::Budget),
            None => false,
        };
        Ok(ticket.is_some())
    }

    fn observe(&mut self) -> Result<(), Stop> {
        let mut arrivals = self.ledger.close_settled();
        // No model can hold −∞. At a feasible point the run ends there.
        arrivals
            .iter_mut()
            .filter(|arrival| arrival.value.f == f64::NEG_INFINITY)
            .for_each(|arrival| arrival.value = Value::FAILED);
        if !arrivals.is_empty() {
            self.method.observe(&arrivals);
        }
        self.limits.check_value(&self.ledger)
    }

    /// Enters the method's next points, as far as the budget allows, and gives their tickets.
    fn open(&mut self, slots: usize) -> Result<std::ops::Range<u64>, Stop> {
        let (first, width) = (self.ledger.issued + 1, self.space.start.len() + self.outputs.count());
        check_room(slots.saturating_mul(32 * width + 256) + self.ballast.capacity())?;
        let points = self.method.propose(first, slots).map_err(Stop::Method)?;
        self.limits.note_noise(&self.ledger, self.method.limiting_noise().is_some());
        for point in points.iter().take(self.limits.room(&self.ledger)) {
            self.ledger.open(self.space.expand(point));
        }
        Ok(first..self.ledger.issued + 1)
    }
}
