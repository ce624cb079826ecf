//! Points whose values the caller has given. There may be millions, so they lie one after another.

use super::require;
use crate::memory::reserve;
use crate::outcome::Error;

#[derive(Clone, Debug, Default)]
pub(crate) struct KnownPoints {
    n: usize,
    /// How many values each has.
    width: usize,
    numbers: Vec<f64>,
    /// Why a point could not be added.
    refusal: Option<Error>,
}

impl KnownPoints {
    pub fn new(n: usize) -> Self {
        Self { n, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len().checked_div(self.n + self.width).unwrap_or(0)
    }

    /// A point and its values.
    pub fn get(&self, k: usize) -> (&[f64], &[f64]) {
        self.numbers[k * (self.n + self.width)..][..self.n + self.width].split_at(self.n)
    }

    pub fn push(&mut self, x: &[f64], values: &[f64]) {
        if self.refusal.is_none() {
            self.refusal = self.try_push(x, values).err();
        }
    }

    fn try_push(&mut self, x: &[f64], values: &[f64]) -> Result<(), Error> {
        let (k, n) = (self.len(), self.n);
        self.width = if k == 0 { values.len() } else { self.width };
        require!(x.len() == n, "known point {k} has {} elements, but x has {n}", x.len());
        require!(x.iter().all(|x| x.is_finite()), "known point {k} is not finite");
        require!(values.len() == self.width, "known point {k} has {} values, and not {}", values.len(), self.width);
        if reserve(&mut self.numbers, n + self.width).is_err() {
            self.numbers = Vec::new();
            return Err(Error::OutOfMemory);
        }
        self.numbers.extend(x.iter().chain(values));
        Ok(())
    }

    pub fn check(&self, width: usize) -> Result<(), Error> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        require!(self.len() == 0 || self.width == width, "each known point has {} values, and not {width}", self.width);
        Ok(())
    }
}
