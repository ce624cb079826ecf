//! What a run needs from a method. A method sees only the free variables, scaled, and never the budget, so a larger
//! budget only lengthens a run.

use bobyqa_powell::Ending;

pub(crate) use crate::value::Value;

/// Each point of a run has its own, from 1 on.
pub(crate) type Ticket = u64;

/// The problem as a method sees it. The start is finite and within the bounds, and no variable is fixed.
pub(crate) struct Task {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub initial_radius: f64,
    pub final_radius: f64,
    pub is_noisy: bool,
    /// The most points that are out at once, and whether they come back one by one.
    pub workers: usize,
    pub is_asynchronous: bool,
}

impl Task {
    /// Coordinate `i` of a point, made finite and moved within the bounds.
    pub fn confine(&self, i: usize, x: f64) -> f64 {
        x.clamp(self.lower[i], self.upper[i]).clamp(f64::MIN, f64::MAX)
    }
}

pub(crate) struct Arrival {
    pub ticket: Ticket,
    pub value: Value,
}

pub(crate) trait Strategy: Send {
    /// Points for up to so many free `slots`, which get the tickets from `first` on. None means that it must wait for
    /// a value that is out.
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending>;
    /// Takes one value as it arrives, or a whole round in the order of its tickets. The budget may have cut a round short.
    fn observe(&mut self, arrivals: &[Arrival]);
    /// Takes a value that it has not asked for. The points that are out are called off.
    fn learn(&mut self, point: &[f64], value: &Value);
    /// Changes whenever the method would choose other points.
    fn version(&self) -> u32;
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
