//! Shields the library's own work: no panic gets out, and the program's floating-point environment does not get in.
//!
//! The solver rounds to nearest, keeps subnormal numbers, and computes with infinities and NaN on purpose, whatever the
//! program has set. None of its exception flags stay, which gfortran would report at STOP. Callbacks run outside the
//! guard, so they have the program's environment, and their exceptions pass through.

use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) use registers::Environment;

#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    /// MXCSR, which holds both the modes and the flags.
    #[derive(Clone, Copy, PartialEq)]
    pub(crate) struct Environment(u32);

    impl Environment {
        #[inline(always)]
        pub fn current() -> Self {
            let mut value = 0_u32;
            // SAFETY: stores four bytes to a local variable.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut value, options(nostack, preserves_flags)) };
            Self(value)
        }

        /// The same flags, with the modes that Rust assumes.
        #[inline(always)]
        pub(super) fn standard(self) -> Self {
            Self(self.0 & 0x3f | 0x1f80)
        }

        #[inline(always)]
        pub(super) fn install(self) {
            // SAFETY: these are the standard modes, or the program's own for the program's own code.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    /// FPCR and FPSR.
    #[derive(Clone, Copy, PartialEq)]
    pub(crate) struct Environment {
        modes: u64,
        flags: u64,
    }

    impl Environment {
        #[inline(always)]
        pub fn current() -> Self {
            let (modes, flags);
            // SAFETY: only reads the two registers.
            unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) modes, out(reg) flags, options(nostack)) };
            Self { modes, flags }
        }

        /// The same flags, with the modes that Rust assumes.
        #[inline(always)]
        pub(super) fn standard(self) -> Self {
            Self { modes: 0, ..self }
        }

        #[inline(always)]
        pub(super) fn install(self) {
            // SAFETY: these are the standard modes, or the program's own for the program's own code.
            unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.modes, in(reg) self.flags, options(nostack)) };
        }
    }
}

/// On other CPUs the solver runs in the program's environment.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    #[derive(Clone, Copy, PartialEq)]
    pub(crate) struct Environment;

    impl Environment {
        pub fn current() -> Self {
            Self
        }

        pub(super) fn standard(self) -> Self {
            self
        }

        pub(super) fn install(self) {}
    }
}

impl Environment {
    /// Does `work`, which does not unwind, in this environment, and then goes back to the `present` one.
    #[inline(always)]
    fn instead_of<R>(self, present: Self, work: impl FnOnce() -> R) -> R {
        if self != present {
            self.install();
        }
        let result = work();
        if Self::current() != present {
            present.install();
        }
        result
    }

    /// For a callback on a worker thread.
    pub fn run<R>(self, callback: impl FnOnce() -> R) -> R {
        self.instead_of(Self::current(), callback)
    }
}

/// `None` if `work` panics.
#[inline(always)]
pub(crate) fn guarded<R>(work: impl FnOnce() -> R) -> Option<R> {
    let present = Environment::current();
    present.standard().instead_of(present, || catch_unwind(AssertUnwindSafe(work)).ok())
}
