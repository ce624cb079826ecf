//! Keeps a lack of memory from aborting the process.
//!
//! Rust's small allocations cannot fail gracefully. So each large one is made fallibly, and it and each step of a run
//! check that there is room left for the small ones.

use std::panic::resume_unwind;

/// More than the small allocations of any step take.
const HEADROOM: usize = 1 << 19;
/// In bytes.
pub(crate) const LARGE: usize = 1 << 14;

/// In bytes: for the copies of a residual, or of a constraint's value, sides and multiplier, that one step or report makes.
pub(crate) const ROOM_PER_OUTPUT: usize = 160;

#[derive(Debug)]
pub(crate) struct OutOfMemory;

/// Checks that this many bytes can be had, with room to spare.
pub(crate) fn check_room(bytes: usize) -> Result<(), OutOfMemory> {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(bytes.saturating_add(HEADROOM)).map_err(|_| OutOfMemory)?;
    std::hint::black_box(&mut probe);
    Ok(())
}

pub(crate) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    if list.capacity() - list.len() >= more {
        return Ok(());
    }
    list.try_reserve(more).map_err(|_| OutOfMemory)?;
    if list.capacity() * size_of::<T>() >= LARGE { check_room(0) } else { Ok(()) }
}

/// Fills up with zeros, unless it is so long already. For a method.
pub(crate) fn lengthen<T: Copy + Default>(list: &mut Vec<T>, length: usize) {
    if length > list.len() {
        or_unwind(reserve(list, length - list.len()));
        list.resize(length, T::default());
    }
}

/// Before so many lists of this length are made, each by a small allocation. For a method.
pub(crate) fn expect_lists(count: usize, length: usize) {
    let bytes = count.saturating_mul(8 * length + 96);
    if bytes > LARGE {
        or_unwind(check_room(bytes));
    }
}

/// After a matrix has been made: its products are vectors as long as its sides. For a method.
pub(crate) fn expect_vectors(length: usize) {
    let bytes = length.saturating_mul(ROOM_PER_OUTPUT);
    if bytes > HEADROOM {
        or_unwind(check_room(bytes));
    }
}

/// For a method, which the run calls within `catch_unwind`. Unlike a panic, this prints nothing.
pub(crate) fn or_unwind(outcome: Result<(), OutOfMemory>) {
    outcome.unwrap_or_else(|error| resume_unwind(Box::new(error)));
}
