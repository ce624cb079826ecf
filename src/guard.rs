//! Shields the library's own work: no panic gets out, and no floating-point trap gets in.
//!
//! A program may enable traps, as gfortran's `-ffpe-trap` does, but the solver computes with infinities and NaN on
//! purpose. For the same reason its exception flags are cleared, which gfortran would report at STOP.
//! Callbacks run outside the guard, so they keep their traps, and their exceptions pass through.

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

#[derive(Clone, Copy)]
pub(crate) struct Guard {
    keeps_register: bool,
}

impl Guard {
    pub(crate) const FULL: Self = Self { keeps_register: true };

    /// For the 2009 method in n variables. The smallest problems raise no flags unless the objective fails, and their
    /// steps are so short that reading the register would show.
    pub fn for_size(n: i32) -> Self {
        Self { keeps_register: n > 5 || register::read() & register::MASKS != register::MASKS }
    }

    /// `None` if `work` panics.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> Option<R> {
        let saved = self.keeps_register.then(register::read);
        if let Some(saved) = saved.filter(|saved| saved & register::MASKS != register::MASKS) {
            register::write(saved | register::MASKS);
        }
        let result = catch_unwind(AssertUnwindSafe(work)).ok();
        if let Some(saved) = saved.filter(|&saved| register::read() != saved) {
            register::write(saved);
        }
        result
    }
}
