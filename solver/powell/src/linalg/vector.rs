//! A vector that is read either as a slice or a pack at a time.

use std::ops::{Deref, DerefMut, Range};

use super::{Cpu, Extent, OutOfMemory, Pack, Select, SimdBase, SimdMask, greater};

/// A number for each interpolation point.
pub type PerPoint<C> = Vector<C, <C as Cpu>::Points>;

/// Numbers, padded with zeros to a whole number of packs. By default there is one for each variable.
pub struct Vector<C: Cpu, E: Extent = <C as Cpu>::Variables> {
    storage: E,
    length: usize,
    cpu: C,
}

impl<C: Cpu, E: Extent> Vector<C, E> {
    #[inline(always)]
    pub fn zeros(cpu: C, length: usize) -> Result<Self, OutOfMemory> {
        assert!(E::known(length) == length);
        Ok(Self { storage: E::zeroed(length)?, length, cpu })
    }

    #[inline(always)]
    fn length(&self) -> usize {
        E::known(self.length)
    }

    /// The numbers of the packs, for `at` and `put`.
    #[inline(always)]
    pub fn packs(&self) -> Range<usize> {
        0..self.length().div_ceil(C::LANES)
    }

    #[inline(always)]
    pub fn at(&self, pack: usize) -> Pack<C> {
        self.cpu.load(self.storage.numbers(), pack)
    }

    #[inline(always)]
    pub fn put(&mut self, pack: usize, value: Pack<C>) {
        self.cpu.store(self.storage.numbers_mut(), pack, value);
    }

    /// Like `self[position] = value`, for a vector that is about to be read in packs.
    #[inline(always)]
    pub fn set(&mut self, position: usize, value: f64) {
        self.cpu.set(self.storage.numbers_mut(), position, value);
    }

    /// Like `self[position] += amount`, for a vector that was just written in packs.
    #[inline(always)]
    pub fn add_at(&mut self, position: usize, amount: f64) {
        let (cpu, pack) = (self.cpu, position / C::LANES);
        let here = cpu.positions(0).simd_eq((position % C::LANES) as f64);
        self.put(pack, self.at(pack) + here.select(cpu.splat(amount), cpu.splat(0.0)));
    }

    #[inline(always)]
    pub fn padded(&self) -> &[f64] {
        &self.storage.numbers()[..self.packs().end * C::LANES]
    }

    #[inline(always)]
    pub fn padded_mut(&mut self) -> &mut [f64] {
        let length = self.packs().end * C::LANES;
        &mut self.storage.numbers_mut()[..length]
    }

    /// Copies padded numbers: another vector's, or a row of a matrix.
    #[inline(always)]
    pub fn assign(&mut self, padded: &[f64]) {
        for i in self.packs() {
            self.put(i, self.cpu.load(padded, i));
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for i in self.packs() {
            self.put(i, self.cpu.splat(0.0));
        }
    }

    /// Restores the zeros after work that does not map zero to zero.
    #[inline(always)]
    pub fn clear_padding(&mut self) {
        let last = self.packs().end - 1;
        let is_inside = self.cpu.positions(last).simd_lt(self.length() as i64 as f64);
        self.put(last, is_inside.select(self.at(last), self.cpu.splat(0.0)));
    }

    /// `self ← self + factor·other`.
    #[inline(always)]
    pub fn add_multiple(&mut self, factor: f64, other: &Self) {
        for i in self.packs() {
            self.put(i, self.at(i) + other.at(i) * factor);
        }
    }

    /// The greatest modulus. NaN is passed over.
    #[inline(always)]
    pub fn largest(&self) -> f64 {
        let mut largest = self.cpu.splat(0.0);
        for i in self.packs() {
            largest = greater(self.at(i).abs(), largest);
        }
        largest.reduce_max()
    }

    /// The position and value of the first greatest number, if that is above `floor`, which is not negative.
    #[inline(always)]
    pub fn first_greatest_above(&self, floor: f64) -> Option<(usize, f64)> {
        let mut greatest = self.cpu.splat(0.0);
        for i in self.packs() {
            greatest = greater(self.at(i), greatest);
        }
        // Branches let the CPU guess the position and go on, while the greatest value is still being found.
        let value = Some(greatest.reduce_max()).filter(|&value| value > floor)?;
        let mut pack = 0;
        while E::MOST > 16 && !self.at(pack).simd_eq(value).any_true() {
            pack += 1;
        }
        (pack * C::LANES..self.length()).find(|&position| self[position] == value).map(|position| (position, value))
    }

    /// Whether `self = -other`.
    #[inline(always)]
    pub fn is_opposite_of(&self, other: &Self) -> bool {
        let mut is_opposite = true;
        for i in self.packs() {
            is_opposite &= self.at(i).simd_eq(-other.at(i)).all_true();
        }
        is_opposite
    }

    /// Multiplies by `2^exponent`.
    pub fn rescale(&mut self, exponent: i32) {
        rescale(self, exponent);
    }
}

#[inline(never)]
pub(super) fn rescale(numbers: &mut [f64], exponent: i32) {
    numbers.iter_mut().for_each(|value| *value = libm::scalbn(*value, exponent));
}

impl<C: Cpu, E: Extent> Deref for Vector<C, E> {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage.numbers()[..self.length()]
    }
}

impl<C: Cpu, E: Extent> DerefMut for Vector<C, E> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        let length = self.length();
        &mut self.storage.numbers_mut()[..length]
    }
}

/// `Σ a_i·b_i`, in order.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sum = 0.0;
    for (a, b) in a.iter().zip(b) {
        sum += a * b;
    }
    sum
}
