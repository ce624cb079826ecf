//! Tells a penalty, which a program returns where it cannot evaluate, from a value that is merely high.

/// A penalty is worse than an ordinary value by at least this many times their usual range.
pub const TOWERING: f64 = 1e6;

/// Whether `value` lies above `base` by more than `times` the usual `range`. Halves cannot overflow.
pub fn towers_over(value: f64, base: f64, times: f64, range: f64) -> bool {
    0.5 * value - 0.5 * base > 0.5 * times * range
}
