//! The environment variables that the library reads.

use std::ffi::{CStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use bobyqa_solver::Method;
use bobyqa_solver::internal::VectorWidth;

fn variable(name: &CStr) -> Option<Vec<u8>> {
    // SAFETY: the name ends in NUL. The value is copied at once; like any C library, this one relies on the program
    // not to change its environment on another thread meanwhile.
    let value = unsafe { libc::getenv(name.as_ptr()).as_ref().map(|first| CStr::from_ptr(first)) }?;
    Some(value.to_bytes().to_vec()).filter(|value| !value.is_empty())
}

/// `BOBYQA_SIMD`: the widest vector registers to use, in bits.
pub(crate) fn vector_width() -> VectorWidth {
    match variable(c"BOBYQA_SIMD").as_deref() {
        Some(b"128") => VectorWidth::Bits128,
        Some(b"256") => VectorWidth::Bits256,
        _ => VectorWidth::default(),
    }
}

/// `BOBYQA_METHOD`: the method behind `bobyqa_`. `None` if it names none.
pub(crate) fn legacy_method() -> Option<Method> {
    match variable(c"BOBYQA_METHOD") {
        None => Some(Method::Powell2009),
        Some(name) if name == b"2009" => Some(Method::Powell2009),
        Some(name) => name.eq_ignore_ascii_case(b"default").then_some(Method::Default),
    }
}

/// `BOBYQA_JOURNAL`: the folder for the journals of `bobyqa_`.
pub(crate) fn journal_folder() -> Option<PathBuf> {
    variable(c"BOBYQA_JOURNAL").map(|path| OsString::from_vec(path).into())
}
