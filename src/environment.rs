//! What the library reads from the process: variables of the environment, and the limit on the stack.

use std::ffi::CStr;
use std::path::PathBuf;

use bobyqa_solver::Method;
use bobyqa_solver::internal::VectorWidth;

fn variable(name: &CStr) -> Option<Vec<u8>> {
    // SAFETY: the name ends in NUL. The value is copied at once; like any C library, this one relies on the program
    // not to change its environment on another thread meanwhile.
    let value = unsafe { libc::getenv(name.as_ptr()).as_ref().map(|first| CStr::from_ptr(first)) }?;
    Some(value.to_bytes().to_vec()).filter(|value| !value.is_empty())
}

/// A path from C. On Windows it is UTF-8.
pub(crate) fn path(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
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
    std::env::var_os("BOBYQA_JOURNAL").filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// This process's rank in an MPI job, as the launchers of Open MPI, MPICH, Intel MPI, MVAPICH and Slurm give it.
pub(crate) fn mpi_rank() -> Option<u32> {
    let names = [c"OMPI_COMM_WORLD_RANK", c"PMIX_RANK", c"PMI_RANK", c"MV2_COMM_WORLD_RANK", c"SLURM_PROCID"];
    names.into_iter().find_map(|name| str::from_utf8(&variable(name)?).ok()?.parse().ok())
}

/// The stack that `ulimit -s` gives, in bytes.
pub(crate) fn stack_limit() -> Option<usize> {
    #[cfg(unix)]
    {
        /// What stands for "unlimited". Only the pages that are touched take memory.
        const MOST: usize = 1 << 30;
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call fills the structure.
        let is_known = unsafe { libc::getrlimit(libc::RLIMIT_STACK, &raw mut limit) } == 0;
        let size = usize::try_from(limit.rlim_cur).ok().filter(|_| limit.rlim_cur != libc::RLIM_INFINITY);
        is_known.then(|| size.unwrap_or(MOST))
    }
    #[cfg(not(unix))]
    None
}
