//! The environment variables that the library reads.

use std::ffi::CStr;

use bobyqa_solver::internal::VectorWidth;

fn variable(name: &CStr) -> Option<Vec<u8>> {
    // SAFETY: the name ends in NUL. The value is copied at once; like any C library, this one relies on the program
    // not to change its environment on another thread meanwhile.
    let value = unsafe { libc::getenv(name.as_ptr()).as_ref().map(|first| CStr::from_ptr(first)) }?;
    Some(value.to_bytes().to_vec()).filter(|value| !value.is_empty())
}

pub(crate) struct Environment;

impl Environment {
    /// `BOBYQA_SIMD`: the widest vector registers to use, in bits.
    pub fn vector_width() -> VectorWidth {
        match variable(c"BOBYQA_SIMD").as_deref() {
            Some(b"128") => VectorWidth::Bits128,
            Some(b"256") => VectorWidth::Bits256,
            _ => VectorWidth::default(),
        }
    }
}
