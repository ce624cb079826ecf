//! Numbers that pass through decimal text, such as a program's input and output.

/// How much of a number a format keeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digits {
    /// At least 1.
    pub significant: i32,
    /// After the point.
    pub decimals: i32,
}

/// Values with more digits than this are taken to have all.
const MOST_COUNTED: usize = 12;

fn exponent_of(text: &str) -> i32 {
    text.split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0)
}

impl Digits {
    /// Enough for any double.
    pub const ALL: Self = Self { significant: 17, decimals: 400 };

    /// Those that both keep.
    pub fn min(self, other: Self) -> Self {
        Self { significant: self.significant.min(other.significant), decimals: self.decimals.min(other.decimals) }
    }

    /// The fewest that give a value which is not zero, apart from a few rounding errors.
    pub(crate) fn of(x: f64) -> Self {
        let text = format!("{:.*e}", MOST_COUNTED + 2, x.abs());
        let significant = text.split('e').next().unwrap_or("").trim_end_matches('0').len() as i32 - 1;
        match significant as usize {
            ..=MOST_COUNTED => Self { significant, decimals: significant - 1 - exponent_of(&text) },
            _ => Self::ALL,
        }
    }

    /// How many places after the point are kept of `x`.
    fn places(self, x: f64) -> i32 {
        if x == 0.0 { self.decimals } else { self.decimals.min(self.significant - 1 - exponent_of(&format!("{x:e}"))) }
    }

    /// One unit of the last digit.
    pub(crate) fn spacing(self, x: f64) -> f64 {
        libm::pow(10.0, -f64::from(self.places(x)))
    }

    /// The number that its text gives back.
    pub fn nearest(self, x: f64) -> f64 {
        let text = match usize::try_from(self.places(x)) {
            Ok(places) => format!("{x:.places$}"),
            Err(_) => format!("{x:.*e}", self.significant as usize - 1),
        };
        text.parse().unwrap_or(x) + 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coarser_limit_rounds() {
        let digits = Digits { significant: 3, decimals: 2 };
        assert_eq!(
            [0.01234, -1.236, 12.36, 123456.0, -0.001].map(|x| digits.nearest(x)),
            [0.01, -1.24, 12.4, 123e3, 0.0]
        );
        assert_eq!([0.0, 9.99, 10.0].map(|x| digits.spacing(x)), [0.01, 0.01, 0.1]);
        assert_eq!(Digits::of(-0.1 - 0.23), Digits { significant: 2, decimals: 2 });
        assert_eq!([Digits::of(1200.0).decimals, Digits::of(1.0 / 3.0).significant], [-2, 17]);
    }
}
