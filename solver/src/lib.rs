//! BOBYQA.
#![forbid(unsafe_code)]

mod ending;
mod linalg;
mod powell;
mod search;
mod wall;

/// What the C library's `bobyqa_` is built on. It is no part of this crate's interface, and may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::ending::Ending;
    pub use crate::linalg::VectorWidth;
    pub use crate::powell::{Event, Powell, Setup, Snapshot, is_within_size_limit, start};
}
