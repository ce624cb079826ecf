//! Where a part of the machine lives. The machine is built on the stack, which may be small, so large parts are kept
//! apart. For the smallest problems one more allocation would show in the time.

use std::ops::{Deref, DerefMut};

use super::storage::boxed;
use super::{Cpu, Extent, OutOfMemory};

pub type Part<C, T> = <<C as Cpu>::Variables as Extent>::Home<T>;

pub trait Home<T>: DerefMut<Target = T> + Send + Sized {
    fn build(make: impl FnOnce() -> Result<T, OutOfMemory>) -> Result<Self, OutOfMemory>;
}

/// An array of one, here or on the heap.
pub struct Held<A>(A);
pub type InPlace<T> = Held<[T; 1]>;
pub type Apart<T> = Held<Box<[T; 1]>>;

impl<T: Send> Home<T> for InPlace<T> {
    #[inline(always)]
    fn build(make: impl FnOnce() -> Result<T, OutOfMemory>) -> Result<Self, OutOfMemory> {
        Ok(Self([make()?]))
    }
}

impl<T: Send> Home<T> for Apart<T> {
    /// In a frame of its own.
    #[inline(never)]
    fn build(make: impl FnOnce() -> Result<T, OutOfMemory>) -> Result<Self, OutOfMemory> {
        boxed(make()?).map(Self)
    }
}

macro_rules! give_access {
    ($home:ident) => {
        impl<T> Deref for $home<T> {
            type Target = T;

            #[inline(always)]
            fn deref(&self) -> &T {
                &self.0[0]
            }
        }

        impl<T> DerefMut for $home<T> {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut T {
                &mut self.0[0]
            }
        }
    };
}
give_access!(InPlace);
give_access!(Apart);
