//! Keeps floating-point traps, such as gfortran's `-ffpe-trap` sets, out of the solver.
//!
//! The solver computes with infinities and NaN on purpose, and in idle vector lanes. The objective keeps its traps.

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// The six exception masks of MXCSR.
    pub const MASKS: u32 = 0x1f80;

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
    pub const MASKS: u32 = 0;

    pub fn read() -> u32 {
        0
    }

    pub fn write(_: u32) {}
}

/// Whether the calling thread has any trap enabled.
#[derive(Clone, Copy)]
pub(crate) struct Traps(bool);

impl Traps {
    pub fn of_caller() -> Self {
        Self(register::read() & register::MASKS != register::MASKS)
    }

    /// Does `work`, which must not unwind, without traps.
    #[inline(always)]
    pub fn held<R>(self, work: impl FnOnce() -> R) -> R {
        let saved = self.0.then(register::read);
        if let Some(saved) = saved {
            register::write(saved | register::MASKS);
        }
        let result = work();
        if let Some(saved) = saved {
            register::write(saved);
        }
        result
    }
}
