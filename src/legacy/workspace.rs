//! The start of W, as the 2009 release leaves it.

use std::mem::MaybeUninit;

use bobyqa_solver::internal::Snapshot;

/// How much of W the model takes.
pub(super) fn length(n: usize, m: usize) -> usize {
    3 * n + m * (n + 2) + n * (n + 1) / 2
}

/// In order: `x₀`; the points less `x₀`, column by column; their values; the best point less `x₀`; the gradient there;
/// the upper triangle of `M`, packed by columns; and `μ`.
pub(super) fn fill(w: &mut [MaybeUninit<f64>], model: &Snapshot, m: usize) {
    let (n, mut slots) = (model.origin().len(), w.iter_mut());
    let mut put = |value| {
        slots.next().map(|slot| slot.write(value));
    };
    model.origin().iter().for_each(|&x| put(x));
    (0..n).for_each(|i| (0..m).for_each(|k| put(model.point(k, i))));
    (0..m).for_each(|k| put(model.value(k)));
    (0..n).for_each(|i| put(model.point(model.best, i)));
    (0..n).for_each(|i| put(model.gradient(i)));
    (0..n).for_each(|j| (0..=j).for_each(|i| put(model.explicit(i, j))));
    (0..m).for_each(|k| put(model.implicit(k)));
}
