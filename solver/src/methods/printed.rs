//! The format in which an output was printed, as its values show it.

use super::tuning::*;
use crate::digits::Digits;

/// The greatest of some counts, and how many have been so great.
#[derive(Clone, Copy)]
struct Longest(i32, usize);

impl Longest {
    fn note(&mut self, count: i32) {
        *self = Self(self.0.max(count), if count > self.0 { 1 } else { self.1 + usize::from(count == self.0) });
    }
}

#[derive(Clone)]
pub(super) struct Printed {
    /// What has been subtracted since, and the deviation by which it has then been divided.
    offset: f64,
    deviation: f64,
    significant: Longest,
    decimals: Longest,
    /// How many values have differed from the one before, the last of them, and the greatest modulus.
    count: usize,
    last: f64,
    size: f64,
}

impl Printed {
    pub fn new(offset: f64, deviation: f64) -> Self {
        let none = Longest(i32::MIN, 0);
        Self { offset, deviation, significant: none, decimals: none, count: 0, last: 0.0, size: 0.0 }
    }

    fn as_printed(&self, value: f64) -> f64 {
        value * self.deviation + self.offset
    }

    pub fn note(&mut self, value: f64) {
        let printed = self.as_printed(value);
        if printed.is_normal() && printed != self.last && self.significant.0 < Digits::ALL.significant {
            let digits = Digits::of(printed);
            self.significant.note(digits.significant);
            self.decimals.note(digits.decimals);
            (self.count, self.last, self.size) = (self.count + 1, printed, self.size.max(printed.abs()));
        }
    }

    /// One unit of the last digit, or 0 if that is not known. A format fills its digits nine times in ten. Exact values
    /// at round points are short too, but their lengths vary.
    pub fn spacing(&self, value: f64) -> f64 {
        let usual = |Longest(digits, count)| (count >= FULL_VALUES && 2 * count > self.count).then_some(digits);
        let digits = Digits {
            significant: usual(self.significant).unwrap_or(Digits::ALL.significant),
            decimals: usual(self.decimals).unwrap_or(Digits::ALL.decimals),
        };
        let spacing = if digits == Digits::ALL { 0.0 } else { digits.spacing(self.as_printed(value)) };
        if VASTLY_OVER * spacing <= self.size { spacing / self.deviation } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_shows_after_three_values_and_round_numbers_do_not() {
        let spacing = |values: &[f64]| {
            let mut printed = Printed::new(0.25, 2.0);
            values.iter().for_each(|value| printed.note((value - 0.25) / 2.0));
            2.0 * printed.spacing((values[0] - 0.25) / 2.0)
        };
        assert_eq!(spacing(&[1.234567, 12.34567, 0.7654321]), 1e-6);
        assert_eq!(spacing(&[1.2345, 12.3456, 0.7654]), 1e-4);
        assert_eq!([spacing(&[1.234567, 2.345678]), spacing(&[1.21, 1.4641, 2.0, 1.771561])], [0.0; 2]);
    }
}
