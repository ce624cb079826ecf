//! The text that IPRINT asks for, byte for byte as the 2009 release prints it.

use std::fmt::{self, Display, Formatter, Write};

use super::number::{D, I6};
use super::output::Output;

/// A point, five coordinates to a line.
struct Point<'a>(&'a [f64]);

impl Display for Point<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str("The corresponding X is:\n")?;
        for line in self.0.chunks(5) {
            out.write_str("  ")?;
            line.iter().try_for_each(|&value| D { value, width: 15, digits: 6 }.fmt(out))?;
            out.write_char('\n')?;
        }
        Ok(())
    }
}

struct Progress<'a>(i32, (&'a [f64], f64));

impl Display for Progress<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self(count, (x, value)) = *self;
        let (count, value, x) = (I6(count), D { value, width: 23, digits: 15 }, Point(x));
        write!(out, "     Number of function values ={count}\n    Least value of F ={value}         {x}")
    }
}

impl Output {
    /// The line that gives the reason for a return.
    pub fn reason(&self, reason: impl Display) {
        self.print(format_args!("\n    Return from BOBYQA because {reason}\n"));
    }

    /// This one reason has five blanks before it.
    pub fn cancellation(&self) {
        self.print(format_args!("\n     Return from BOBYQA because of much cancellation in a denominator.\n"));
    }

    /// At IPRINT = 3 exactly.
    pub fn evaluation(&self, count: i32, x: &[f64], value: f64) {
        let value = D { value, width: 18, digits: 10 };
        self.print(format_args!("\n    Function number{}    F ={value}    {}", I6(count), Point(x)));
    }

    /// At IPRINT ≥ 2.
    pub fn new_rho(&self, iprint: i32, rho: f64, count: i32, best: (&[f64], f64)) {
        let (gap, rho) = (if iprint >= 3 { "\n" } else { "" }, D { value: rho, width: 11, digits: 4 });
        self.print(format_args!("{gap}\n    New RHO ={rho}{}", Progress(count, best)));
    }

    /// At IPRINT ≥ 1.
    pub fn answer(&self, count: i32, best: (&[f64], f64)) {
        self.print(format_args!("\n    At the return from BOBYQA{}", Progress(count, best)));
    }
}
