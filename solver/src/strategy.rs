//! What a run needs from a method. A method sees only the free variables, scaled, and never the budget, so a larger
//! budget only lengthens a run.

use crate::ending::Ending;

/// The problem as a method sees it. The start is finite and within the bounds, and no variable is fixed.
pub(crate) struct Task {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub initial_radius: f64,
    pub final_radius: f64,
    pub is_noisy: bool,
    /// The most points in a round.
    pub workers: usize,
}

impl Task {
    /// Coordinate `i` of a point, made finite and moved within the bounds.
    pub fn confine(&self, i: usize, x: f64) -> f64 {
        x.clamp(self.lower[i], self.upper[i]).clamp(f64::MIN, f64::MAX)
    }
}

pub(crate) trait Strategy: Send {
    /// Appends the points of the next round, at least one, to `points`.
    fn propose(&mut self, points: &mut Vec<f64>) -> Result<(), Ending>;
    /// Takes the values of that round, or of as many of its first points as the budget allowed. A failure is +∞.
    fn absorb(&mut self, values: &[f64]);
    /// Takes a value that it has not asked for. The round last proposed, if it is still out, is called off.
    fn learn(&mut self, point: &[f64], value: f64);
    fn radius(&self) -> f64;
    /// The size of the noise in the values, if that has been holding the radius up.
    fn limiting_noise(&self) -> Option<f64>;
    /// The model, if there is one yet.
    fn model(&mut self) -> Option<Derivatives>;
}

/// A quadratic's derivatives at `centre`. The Hessian is n by n.
pub(crate) struct Derivatives {
    pub centre: Vec<f64>,
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
}
