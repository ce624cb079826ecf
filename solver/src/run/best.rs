//! The answer so far.

use super::or_failure;

/// The first point with the least value.
pub(super) struct Best {
    pub x: Vec<f64>,
    /// +∞ until a value is usable.
    pub f: f64,
    ticket: u64,
}

impl Best {
    pub fn new(start: &[f64]) -> Self {
        Self { x: start.to_vec(), f: f64::INFINITY, ticket: u64::MAX }
    }

    /// A tie goes to the earlier ticket, so that the order of arrival does not matter.
    pub fn offer(&mut self, x: &[f64], f: f64, ticket: u64) {
        let f = or_failure(f);
        if f < self.f || (f == self.f && ticket < self.ticket) {
            self.x.copy_from_slice(x);
            (self.f, self.ticket) = (f, ticket);
        }
    }
}
