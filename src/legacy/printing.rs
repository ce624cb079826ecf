//! The text that IPRINT asks for, byte for byte as the 2009 release prints it.

use std::ffi::c_char;
use std::fmt::{self, Display, Formatter, Write};

use super::arguments::Refusal;
use super::number::{D, I6};

unsafe extern "C" {
    /// In `output.c`.
    fn bobyqa_write_output(text: *const c_char, length: usize);
}

/// Standard output, through a buffer on the stack, so that printing never allocates.
struct Output {
    buffer: [u8; 1024],
    length: usize,
}

impl Output {
    fn flush(&mut self) {
        // SAFETY: the buffer holds that many bytes.
        unsafe { bobyqa_write_output(self.buffer.as_ptr().cast(), self.length) };
        self.length = 0;
    }
}

impl Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for &byte in text.as_bytes() {
            if self.length == self.buffer.len() {
                self.flush();
            }
            self.buffer[self.length] = byte;
            self.length += 1;
        }
        Ok(())
    }
}

#[cold]
fn print(text: fmt::Arguments) {
    let mut output = Output { buffer: [0; 1024], length: 0 };
    // Like the original, this goes on when standard output is closed.
    let _ = output.write_fmt(text);
    output.flush();
}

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

/// The line that gives the reason for a return.
pub(super) fn reason(reason: impl Display) {
    print(format_args!("\n    Return from BOBYQA because {reason}\n"));
}

/// A refusal prints at any IPRINT.
pub(super) fn refusal(refusal: &Refusal) {
    reason(refusal);
}

/// This one reason has five blanks before it.
pub(super) fn cancellation() {
    print(format_args!("\n     Return from BOBYQA because of much cancellation in a denominator.\n"));
}

/// At IPRINT = 3 exactly.
pub(super) fn evaluation(count: i32, x: &[f64], value: f64) {
    let value = D { value, width: 18, digits: 10 };
    print(format_args!("\n    Function number{}    F ={value}    {}", I6(count), Point(x)));
}

/// At IPRINT ≥ 2.
pub(super) fn new_rho(iprint: i32, rho: f64, count: i32, best: (&[f64], f64)) {
    let (gap, rho) = (if iprint >= 3 { "\n" } else { "" }, D { value: rho, width: 11, digits: 4 });
    print(format_args!("{gap}\n    New RHO ={rho}{}", Progress(count, best)));
}

/// At IPRINT ≥ 1.
pub(super) fn answer(count: i32, best: (&[f64], f64)) {
    print(format_args!("\n    At the return from BOBYQA{}", Progress(count, best)));
}
