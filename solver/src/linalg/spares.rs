//! Large matrices that are used again at every step. Fresh memory for them would take as long as the arithmetic.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use super::{Cpu, Matrix};

pub(crate) struct Spares<C: Cpu> {
    pub cpu: C,
    idle: RefCell<Vec<Matrix<C>>>,
}

/// A matrix that goes back to the spares when it is dropped.
pub(crate) struct Loan<'a, C: Cpu> {
    matrix: Option<Matrix<C>>,
    lender: &'a Spares<C>,
}

impl<C: Cpu> Spares<C> {
    pub fn new(cpu: C) -> Self {
        Self { cpu, idle: RefCell::default() }
    }

    /// Zeros. New memory has room for the matrix to grow.
    pub fn lend(&self, rows: usize, columns: usize) -> Loan<'_, C> {
        let used = self.idle.borrow_mut().pop().and_then(|matrix| matrix.recycled(rows, columns));
        let matrix = used.or_else(|| Matrix::blank(self.cpu, rows + rows / 2, columns).recycled(rows, columns));
        Loan { matrix, lender: self }
    }
}

impl<C: Cpu> Deref for Loan<'_, C> {
    type Target = Matrix<C>;

    #[inline(always)]
    fn deref(&self) -> &Matrix<C> {
        self.matrix.as_ref().expect("a loan holds its matrix")
    }
}

impl<C: Cpu> DerefMut for Loan<'_, C> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Matrix<C> {
        self.matrix.as_mut().expect("a loan holds its matrix")
    }
}

impl<C: Cpu> Drop for Loan<'_, C> {
    fn drop(&mut self) {
        self.lender.idle.borrow_mut().extend(self.matrix.take());
    }
}
