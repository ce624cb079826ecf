//! The checks on Powell's arguments.

use bobyqa_solver::internal::is_within_size_limit;

/// Why a call is refused. Each text completes "Return from BOBYQA because ...", and indices count from 1.
#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("NPT is not in the required interval")]
    Points,
    #[error("one of the differences XU(I)-XL(I)\n       is less than 2*RHOBEG.")]
    NarrowBox,
    #[error(
        "CALFUN is a null pointer, or is not linked.\n    If it is in a static library, link with -Wl,-u,calfun_ or with -lbobyqa_f77."
    )]
    NoCalfun,
    #[error("CALFUN is a null pointer.\n    A call with ten arguments must be linked with -lbobyqa_f77, not -lbobyqa.")]
    NullEleventh,
    #[error(
        "its eleventh argument is no function.\n    A call with ten arguments must be linked with -lbobyqa_f77, not -lbobyqa."
    )]
    TenArguments,
    #[error("N is less than 1.")]
    NoVariables,
    #[error("N and NPT are too large: W would have 2**31 elements or more.")]
    TooLarge,
    #[error("there is not enough memory for this N and NPT.")]
    OutOfMemory,
    #[error("{0}({1}) is NaN.")]
    NotANumber(&'static str, usize),
    #[error("{0}({1}) is infinite.")]
    Infinite(&'static str, usize),
    #[error("RHOBEG is not positive and finite.")]
    Rhobeg,
    #[error("RHOEND is NaN or negative.")]
    Rhoend,
    #[error("BOBYQA_METHOD is neither \"default\" nor \"2009\".")]
    Method,
    #[error(transparent)]
    Solver(#[from] bobyqa_solver::Error),
    #[error("of an internal error.")]
    Internal,
}

#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    pub points: usize,
    pub x: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub rhobeg: f64,
    pub rhoend: f64,
    pub iprint: i32,
    pub maxfun: i32,
}

/// N and NPT.
pub(super) fn sizes(n: i32, npt: i32) -> Result<(usize, usize), Refusal> {
    let (wide_n, wide_npt) = (i64::from(n), i64::from(npt));
    if n < 1 {
        Err(Refusal::NoVariables)
    } else if wide_npt < wide_n + 2 || wide_npt > (wide_n + 1) * (wide_n + 2) / 2 {
        Err(Refusal::Points)
    } else if is_within_size_limit(n as usize, npt as usize) {
        Ok((n as usize, npt as usize))
    } else {
        Err(Refusal::TooLarge)
    }
}

impl Arguments<'_> {
    pub fn checked(self) -> Result<Self, Refusal> {
        if !(self.rhobeg > 0.0 && self.rhobeg.is_finite()) {
            return Err(Refusal::Rhobeg);
        } else if self.rhoend.is_nan() || self.rhoend < 0.0 {
            return Err(Refusal::Rhoend);
        }
        for (i, ((&x, &lower), &upper)) in (1..).zip(self.x.iter().zip(self.lower).zip(self.upper)) {
            if let Some((name, _)) = [("X", x), ("XL", lower), ("XU", upper)].iter().find(|(_, value)| value.is_nan()) {
                return Err(Refusal::NotANumber(name, i));
            } else if lower == upper || upper - lower < self.rhobeg + self.rhobeg {
                return Err(Refusal::NarrowBox);
            } else if x.clamp(lower, upper).is_infinite() {
                return Err(Refusal::Infinite("X", i));
            }
        }
        Ok(self)
    }
}
