//! Powell's calling convention: `bobyqa_`, and `bobyqa_legacy`, on which its other forms are built.

mod arguments;
mod engines;
mod journals;
mod number;
mod output;
mod printing;
mod ranks;
mod run;
mod workspace;

use std::ffi::{c_int, c_void};
use std::{ptr, slice};

use arguments::{Arguments, Refusal};
use output::Output;
use run::Caller;

use crate::guard::guarded;

unsafe extern "C" {
    /// In `eleventh.c`.
    safe fn bobyqa_is_no_function(address: *mut c_void) -> c_int;
}

/// Powell's CALFUN. It stores F(X) in `*f`: NaN or +Inf means that it failed at this point.
#[expect(non_camel_case_types, reason = "the name in the header")]
pub type bobyqa_calfun = Option<unsafe extern "C-unwind" fn(n: *const c_int, x: *const f64, f: *mut f64)>;

/// CALFUN with user data.
#[expect(non_camel_case_types, reason = "the name in the header")]
pub type bobyqa_calfun_with_data =
    Option<unsafe extern "C-unwind" fn(n: *const c_int, x: *const f64, f: *mut f64, data: *mut c_void)>;

/// Powell's BOBYQA, with the results of his Fortran of 2009 bit for bit. All arguments are passed by reference.
///
/// X holds the start, and then the best point. NPT is the number of interpolation points, from N+2 to (N+1)(N+2)/2;
/// 2N+1 is usual. XL and XU are the bounds, at least 2*RHOBEG apart. RHOBEG and RHOEND are the first and the last
/// radius. IPRINT, from 0 to 3, says how much to print. MAXFUN limits the calls of CALFUN. W has room for
/// (NPT+5)(NPT+N) + 3N(N+5)/2 numbers, and receives the final model.
///
/// In libbobyqa_f77 this function ignores its last argument, and calls the program's own calfun_.
///
/// # Safety
/// Each pointer is null or points to as many elements as stated.
#[cfg(not(feature = "without-eleven"))]
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_(
    n: *const c_int,
    npt: *const c_int,
    x: *mut f64,
    xl: *const f64,
    xu: *const f64,
    rhobeg: *const f64,
    rhoend: *const f64,
    iprint: *const c_int,
    maxfun: *const c_int,
    w: *mut f64,
    calfun: bobyqa_calfun,
) {
    let calfun = match calfun {
        Some(calfun) if bobyqa_is_no_function(calfun as *mut c_void) == 0 => Calfun::Plain(calfun),
        Some(_) => Calfun::Absent(Refusal::TenArguments),
        None => Calfun::Absent(Refusal::NullEleventh),
    };
    // SAFETY: the caller's promise.
    unsafe { Call { n, npt, x, xl, xu, rhobeg, rhoend, iprint, maxfun, w: Some(w), calfun }.run() }
}

/// The same as bobyqa_, in both libraries, but CALFUN also receives `data`, and W may be NULL.
///
/// # Safety
/// Each pointer is null or points to as many elements as stated for bobyqa_.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn bobyqa_legacy(
    n: *const c_int,
    npt: *const c_int,
    x: *mut f64,
    xl: *const f64,
    xu: *const f64,
    rhobeg: *const f64,
    rhoend: *const f64,
    iprint: *const c_int,
    maxfun: *const c_int,
    w: *mut f64,
    calfun: bobyqa_calfun_with_data,
    data: *mut c_void,
) {
    let calfun = calfun.map_or(Calfun::Absent(Refusal::NoCalfun), |calfun| Calfun::WithData(calfun, data));
    let w = Some(w).filter(|w| !w.is_null() || matches!(calfun, Calfun::Absent(_)));
    // SAFETY: the caller's promise.
    unsafe { Call { n, npt, x, xl, xu, rhobeg, rhoend, iprint, maxfun, w, calfun }.run() }
}

enum Calfun {
    Absent(Refusal),
    Plain(unsafe extern "C-unwind" fn(*const c_int, *const f64, *mut f64)),
    WithData(unsafe extern "C-unwind" fn(*const c_int, *const f64, *mut f64, *mut c_void), *mut c_void),
}

/// The caller's pointers. CALFUN may reach the same memory by other ways, so no reference to it outlives a method.
struct Call {
    n: *const c_int,
    npt: *const c_int,
    x: *mut f64,
    xl: *const f64,
    xu: *const f64,
    rhobeg: *const f64,
    rhoend: *const f64,
    iprint: *const c_int,
    maxfun: *const c_int,
    w: Option<*mut f64>,
    calfun: Calfun,
}

impl Call {
    /// # Safety
    /// As for `bobyqa_`.
    unsafe fn run(mut self) {
        let nulls = [
            ("N", self.n.is_null()),
            ("NPT", self.npt.is_null()),
            ("X", self.x.is_null()),
            ("XL", self.xl.is_null()),
            ("XU", self.xu.is_null()),
            ("RHOBEG", self.rhobeg.is_null()),
            ("RHOEND", self.rhoend.is_null()),
            ("IPRINT", self.iprint.is_null()),
            ("MAXFUN", self.maxfun.is_null()),
            ("W", self.w.is_some_and(<*mut f64>::is_null)),
        ];
        let output = Output::default();
        let refusal = match (nulls.iter().find(|(_, is_null)| *is_null), &self.calfun) {
            (Some((name, _)), _) => format!("{name} is a null pointer."),
            (None, Calfun::Absent(refusal)) => refusal.to_string(),
            _ => return run::run(&mut self, &output),
        };
        guarded(|| output.reason(refusal));
    }
}

/// Only `Call::run` hands out a `Caller`, so every pointer is valid here.
impl Caller for Call {
    fn arguments(&self) -> Result<Arguments<'_>, Refusal> {
        // SAFETY: the scalars are valid, and the arrays are read only once N has been found sensible.
        unsafe {
            let (n, points) = arguments::sizes(*self.n, *self.npt)?;
            let [x, lower, upper] =
                [self.x.cast_const(), self.xl, self.xu].map(|array| slice::from_raw_parts(array, n));
            let (rhobeg, rhoend, iprint, maxfun) = (*self.rhobeg, *self.rhoend, *self.iprint, *self.maxfun);
            Arguments { points, x, lower, upper, rhobeg, rhoend, iprint, maxfun }.checked()
        }
    }

    #[inline(always)]
    fn set_x(&mut self, point: &[f64]) {
        // SAFETY: X has N elements, as the point has.
        unsafe { ptr::copy_nonoverlapping(point.as_ptr(), self.x, point.len()) };
    }

    #[inline(always)]
    fn evaluate(&mut self) -> f64 {
        // A CALFUN that stores nothing has failed.
        let mut f = f64::NAN;
        // SAFETY: CALFUN gets the caller's own N and X, and a place for F. It may unwind.
        unsafe {
            match self.calfun {
                Calfun::Plain(calfun) => calfun(self.n, self.x, &raw mut f),
                Calfun::WithData(calfun, data) => calfun(self.n, self.x, &raw mut f, data),
                Calfun::Absent(_) => {}
            }
        }
        f
    }

    fn workspace(&mut self, length: usize) -> Option<&mut [std::mem::MaybeUninit<f64>]> {
        // SAFETY: the model is shorter than W's documented length. W need not be initialised.
        self.w.map(|w| unsafe { slice::from_raw_parts_mut(w.cast(), length) })
    }
}
