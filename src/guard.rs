//! Shields the library's own work: no panic gets out, and no floating-point trap gets in.
//!
//! A program may enable traps, as gfortran's `-ffpe-trap` does, but the solver computes with infinities and NaN on
//! purpose. Callbacks run outside the guard, so they keep their traps, and their exceptions pass through.

use std::panic::{AssertUnwindSafe, catch_unwind};

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// The six exception masks of MXCSR.
    pub(super) const MASKS: u32 = 0x1f80;

    #[inline(always)]
    pub fn read() -> u32 {
        let mut value = 0_u32;
        // SAFETY: stores four bytes to a local variable.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut value, options(nostack, preserves_flags)) };
        value
    }

    #[inline(always)]
    pub fn write(value: u32) {
        // SAFETY: the value is one that was read, at most with more exceptions masked, which is what Rust assumes.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const value, options(nostack)) };
    }
}

/// Other CPUs seldom implement traps.
#[cfg(not(target_arch = "x86_64"))]
mod register {
    pub(super) const MASKS: u32 = 0;

    pub fn read() -> u32 {
        0
    }

    pub fn write(_: u32) {}
}

/// Whether the calling thread has any trap enabled.
#[derive(Clone, Copy)]
pub(crate) struct Guard(bool);

impl Guard {
    pub fn of_caller() -> Self {
        Self(register::read() & register::MASKS != register::MASKS)
    }

    /// `None` if `work` panics.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> Option<R> {
        let saved = self.0.then(register::read);
        if let Some(saved) = saved {
            register::write(saved | register::MASKS);
        }
        let result = catch_unwind(AssertUnwindSafe(work)).ok();
        if let Some(saved) = saved {
            register::write(saved);
        }
        result
    }
}
