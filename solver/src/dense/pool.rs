//! Large matrices are needed again at every step. Fresh memory for them would take as long as the arithmetic.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub(crate) struct MatrixPool(Arc<Mutex<Vec<Vec<f64>>>>);

impl MatrixPool {
    /// An empty list, with whatever room it had.
    pub(super) fn lend(&self) -> Vec<f64> {
        self.0.lock().ok().and_then(|mut idle| idle.pop()).unwrap_or_default()
    }

    pub(super) fn take_back(&self, mut numbers: Vec<f64>) {
        numbers.clear();
        let _ = self.0.lock().map(|mut idle| idle.push(numbers));
    }
}
