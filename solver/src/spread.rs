//! How far the answer may move before the data object, as steps from it.

use crate::dense::{Matrix, norm};
use crate::outcome::Mark;

/// The errors of a measurement leak into its free and its held steps. A variable's part in the free ones counts if it
/// is this share of its width,
const INVOLVED: f64 = 0.3;
/// and its width counts if it is this share of its part in the held ones.
const PINNED: f64 = 1e-6;
/// Two widths that differ by less bear each other out.
const SAME_WIDTH: f64 = 0.03;

#[derive(Clone, Default)]
pub(crate) struct Spread {
    /// Conjugate steps along the active constraints, over each of which F, or a fit's sum of squares, rises by 1.
    pub steps: Vec<Vec<f64>>,
    /// Steps that the data leave free, and steps that the constraints forbid, on the same scale.
    pub free: Vec<Vec<f64>>,
    pub held: Vec<Vec<f64>>,
}

/// What is known of the derivatives at the answer.
#[derive(Clone)]
pub(crate) struct Sensitivity {
    pub spread: Spread,
    /// What another measurement has given. An error is reliable if this bears it out.
    pub check: Option<Spread>,
    /// That of the residuals, with a row for each variable.
    pub jacobian: Option<Matrix>,
}

fn part_in(steps: &[Vec<f64>], i: usize) -> f64 {
    norm(&steps.iter().map(|step| step[i]).collect::<Vec<_>>())
}

impl Spread {
    /// Where nothing is known of n variables.
    pub fn unknown(n: usize) -> Self {
        Self { free: vec![vec![f64::MIN_POSITIVE.sqrt(); n]], ..Self::default() }
    }

    /// The same in other variables.
    pub fn mapped(&self, map: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let [steps, free, held] =
            [&self.steps, &self.free, &self.held].map(|all| all.iter().map(|step| map(step)).collect());
        Self { steps, free, held }
    }

    /// How far variable i can move for a rise of 1. Its standard error is a multiple of that.
    pub fn width(&self, i: usize) -> f64 {
        part_in(&self.steps, i)
    }

    pub fn mark(&self, i: usize) -> Mark {
        let (width, free, held) = (self.width(i), part_in(&self.free, i), part_in(&self.held, i));
        if free > INVOLVED * width && free > PINNED * held {
            Mark::Undetermined
        } else if width <= PINNED * held {
            Mark::OnBound
        } else {
            Mark::Determined
        }
    }

    pub fn agrees_on(&self, other: &Self, i: usize) -> bool {
        let is_as_wide = (self.width(i) - other.width(i)).abs() <= SAME_WIDTH * self.width(i);
        self.mark(i) == other.mark(i) && (self.mark(i) != Mark::Determined || is_as_wide)
    }

    pub fn agrees_with(&self, other: &Self, n: usize) -> bool {
        (0..n).all(|i| self.agrees_on(other, i))
    }
}
