//! Numbers as gfortran prints them.

use std::fmt::{self, Display, Formatter};
use std::io::Write;

/// The edit descriptor `1PDw.d`.
pub(super) struct D {
    pub value: f64,
    pub width: usize,
    pub digits: usize,
}

impl Display for D {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self { value, width, digits } = *self;
        if value.is_nan() {
            return write!(out, "{:>width$}", "NaN");
        } else if value.is_infinite() {
            return write!(out, "{:>width$}", if value > 0.0 { "Infinity" } else { "-Infinity" });
        }
        let mut buffer = std::io::Cursor::new([0; 32]);
        write!(buffer, "{value:.digits$e}").map_err(|_| fmt::Error)?;
        let text = str::from_utf8(&buffer.get_ref()[..buffer.position() as usize]).map_err(|_| fmt::Error)?;
        let (mantissa, exponent) = text.split_once('e').ok_or(fmt::Error)?;
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        // An exponent of three digits takes the place of the letter.
        let letter = if exponent.abs() < 100 { "D" } else { "" };
        write!(out, "{mantissa:>0$}{letter}{exponent:+03}", width - 4)
    }
}

/// The edit descriptor `I6`.
pub(super) struct I6(pub i32);

impl Display for I6 {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if self.0 < 1_000_000 { write!(out, "{:6}", self.0) } else { out.write_str("******") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corner_cases_print_as_gfortran_prints_them() {
        let recorded = include_str!("../../tests/conformance/printing/numbers.txt");
        let lines: Vec<_> = recorded.lines().filter(|line| !line.starts_with('#')).collect();
        let (integers, reals) = lines.split_last().unwrap();
        assert_eq!(format!("|{}|{}|", I6(999_999), I6(1_000_000)), *integers);
        assert_eq!(reals.len(), 16);
        for line in reals {
            let value = f64::from_bits(u64::from_str_radix(&line[..16], 16).unwrap());
            let [a, b, c, d] = [(11, 4), (15, 6), (18, 10), (23, 15)].map(|(width, digits)| D { value, width, digits });
            assert_eq!(format!("{} |{a}|{b}|{c}|{d}|", &line[..16]), *line);
        }
    }
}
