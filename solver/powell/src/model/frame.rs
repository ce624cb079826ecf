//! The coordinates that the method works in: a moving origin, the bounds as seen from it, and units.

use crate::linalg::{Cpu, OutOfMemory, Pack, Select, SimdBase, Vector, greater, lesser};

/// Lengths and values are held in units that are powers of two. That keeps their fourth powers in range and changes
/// no bit of the run. In an ordinary run both units stay 1.
pub(crate) struct Frame<C: Cpu> {
    /// `x₀`, `a` and `b`, in the caller's units. Infinite bounds are kept as they are.
    pub origin: Vector<C>,
    pub given_lower: Vector<C>,
    pub given_upper: Vector<C>,
    /// `a − x₀` and `b − x₀`. They are carried along, never recomputed, so that a point on a bound stays on it.
    pub lower: Vector<C>,
    pub upper: Vector<C>,
    /// The units are two to these powers.
    pub length_exponent: i32,
    pub value_exponent: i32,
    pub length_unit: f64,
    cpu: C,
}

impl<C: Cpu> Frame<C> {
    #[inline(always)]
    pub fn new(cpu: C, lower: &[f64], upper: &[f64]) -> Result<Self, OutOfMemory> {
        let vector = || Vector::zeros(cpu, lower.len());
        let (mut given_lower, mut given_upper) = (vector()?, vector()?);
        given_lower.copy_from_slice(lower);
        given_upper.copy_from_slice(upper);
        Ok(Self {
            origin: vector()?,
            given_lower,
            given_upper,
            lower: vector()?,
            upper: vector()?,
            length_exponent: 0,
            value_exponent: 0,
            length_unit: 1.0,
            cpu,
        })
    }

    /// Section 2: puts the origin at `start`, but either on a bound or at least `rho` from it. Both units become 1.
    pub fn place(&mut self, start: &[f64], rho: f64) {
        (self.length_exponent, self.value_exponent, self.length_unit) = (0, 0, 1.0);
        for (i, &x) in start.iter().enumerate() {
            let (a, b) = (self.given_lower[i], self.given_upper[i]);
            let (below, above) = (a - x, b - x);
            let (origin, lower, upper) = if below >= 0.0 {
                (a, 0.0, b - a)
            } else if below >= -rho {
                (a + rho, -rho, (b - (a + rho)).max(rho))
            } else if above <= 0.0 {
                (b, -(b - a), 0.0)
            } else if above <= rho {
                (b - rho, (a - (b - rho)).min(-rho), rho)
            } else {
                (x, below, above)
            };
            (self.origin[i], self.lower[i], self.upper[i]) = (origin.clamp(f64::MIN, f64::MAX), lower, upper);
        }
    }

    /// Pack `i` of a vector, limited to the bounds. NaN stays NaN.
    #[inline(always)]
    pub fn clamp(&self, i: usize, v: Pack<C>) -> Pack<C> {
        lesser(self.upper.at(i), greater(self.lower.at(i), v))
    }

    /// What the objective receives for `v`: finite, within the bounds, and exactly on those that `v` is on.
    #[inline(always)]
    pub fn to_caller(&self, v: &[f64], x: &mut Vector<C>) {
        for i in x.packs() {
            let (v, a, b) = (self.cpu.load(v, i), self.given_lower.at(i), self.given_upper.at(i));
            let inside = lesser(greater(self.origin.at(i) + v * self.length_unit, a), b);
            let exact = v.simd_eq(self.upper.at(i)).select(b, v.simd_eq(self.lower.at(i)).select(a, inside));
            x.put(i, self.finite(exact));
        }
    }

    #[inline(always)]
    fn finite(&self, x: Pack<C>) -> Pack<C> {
        lesser(greater(x, self.cpu.splat(f64::MIN)), self.cpu.splat(f64::MAX))
    }

    #[inline(always)]
    pub fn move_origin(&mut self, shift: &Vector<C>) {
        for i in shift.packs() {
            self.origin.put(i, self.finite(self.origin.at(i) + shift.at(i) * self.length_unit));
            self.lower.put(i, self.lower.at(i) - shift.at(i));
            self.upper.put(i, self.upper.at(i) - shift.at(i));
        }
    }

    /// One of the objective's values, in this frame's unit.
    #[inline(always)]
    pub fn value_from_caller(&self, f: f64) -> f64 {
        if self.value_exponent == 0 { f } else { libm::scalbn(f, -self.value_exponent) }
    }

    pub fn rescale(&mut self, length: i32, value: i32) {
        self.lower.rescale(length);
        self.upper.rescale(length);
        self.length_exponent -= length;
        self.value_exponent -= value;
        self.length_unit = libm::scalbn(1.0, self.length_exponent);
    }
}
