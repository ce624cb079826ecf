//! The `bobyqa` crate behind the eleven-argument `bobyqa_`, for the benchmark.

use std::slice;

/// # Safety
/// As for libbobyqa's `bobyqa_`, and no pointer is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bobyqa_(
    n: &i32,
    npt: &i32,
    x: *mut f64,
    lower: *const f64,
    upper: *const f64,
    rhobeg: &f64,
    rhoend: &f64,
    _iprint: &i32,
    maxfun: &i32,
    _w: *mut f64,
    calfun: extern "C" fn(&i32, *const f64, &mut f64),
) {
    let (length, mut config) = (*n as usize, bobyqa::Config::new(*n as usize));
    (config.npt, config.rho_begin, config.rho_end, config.max_fun) =
        (*npt as usize, *rhobeg, *rhoend, *maxfun as usize);
    // SAFETY: each array has n elements.
    let (x, [lower, upper]) = unsafe {
        (slice::from_raw_parts_mut(x, length), [lower, upper].map(|array| slice::from_raw_parts(array, length)))
    };
    let objective = |point: &[f64]| {
        let mut f = f64::NAN;
        calfun(n, point.as_ptr(), &mut f);
        f
    };
    bobyqa::bobyqa(objective, x, lower, upper, config);
}
