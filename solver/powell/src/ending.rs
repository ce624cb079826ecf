//! Why a method has no more points to ask for.

/// The reason that a method gives for ending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The final radius has been reached.
    Converged,
    /// The radius has fallen to what rounding can resolve, before the final one.
    Resolved,
    /// A trust-region step failed to reduce the model.
    NoReduction,
    /// The denominator (4.11) stayed too small after RESCUE.
    Cancellation,
    /// The objective gave −∞.
    Unbounded,
    /// The objective failed wherever it was tried.
    NothingUsable,
}
