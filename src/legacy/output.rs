//! Where the text of one call goes: to Fortran's unit 6, as the original's does, or else to C's standard output.

use std::cell::OnceCell;
use std::ffi::{c_char, c_int};
use std::fmt::{self, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

// In `runtime.c`.
unsafe extern "C" {
    safe fn bobyqa_has_unit_6() -> c_int;
    fn bobyqa_wait_for_unit_6();
    fn bobyqa_write_line(to_unit_6: c_int, text: *const c_char, length: usize);
    fn bobyqa_flush_output(to_unit_6: c_int);
}

/// A statement that holds unit 6 for this long is taken to be the one that called us.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Output {
    /// Decided when there is first something to print.
    to_unit_6: OnceCell<bool>,
}

/// In `PRINT *, G()` this thread holds unit 6 while G runs, and would wait for itself for ever. libgfortran has no way
/// to ask about that, so another thread tries the unit.
fn unit_6_is_free() -> bool {
    let (sender, news) = mpsc::channel();
    let attempt = move || {
        let _ = sender.send(());
        // SAFETY: the program has libgfortran.
        unsafe { bobyqa_wait_for_unit_6() };
        let _ = sender.send(());
    };
    let helper = (bobyqa_has_unit_6() != 0).then(|| thread::Builder::new().stack_size(1 << 18).spawn(attempt));
    let Some(Ok(helper)) = helper else { return false };
    news.recv().is_ok() && news.recv_timeout(PATIENCE).is_ok() && helper.join().is_ok()
}

impl Output {
    /// The text is whole lines, each empty or starting with a blank.
    #[cold]
    pub fn print(&self, text: fmt::Arguments) {
        let to_unit_6 = c_int::from(*self.to_unit_6.get_or_init(unit_6_is_free));
        // SAFETY: unit 6 is used only if the program has libgfortran.
        let flush = || unsafe { bobyqa_flush_output(to_unit_6) };
        flush();
        // Like the original, this goes on when the output is closed.
        let _ = Line { to_unit_6, buffer: [0; 1024], length: 0 }.write_fmt(text);
        flush();
    }
}

/// A buffer on the stack. Only a path can make a line longer, and that is cut short.
struct Line {
    to_unit_6: c_int,
    buffer: [u8; 1024],
    length: usize,
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for &byte in text.as_bytes() {
            if byte == b'\n' {
                // SAFETY: the buffer holds that many bytes, and unit 6 is used only if the program has libgfortran.
                unsafe { bobyqa_write_line(self.to_unit_6, self.buffer.as_ptr().cast(), self.length) };
                self.length = 0;
            } else if let Some(slot) = self.buffer.get_mut(self.length) {
                (*slot, self.length) = (byte, self.length + 1);
            }
        }
        Ok(())
    }
}
