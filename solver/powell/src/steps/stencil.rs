//! The pattern of the first points, (2.3) and (2.10), which RESCUE uses again.

use crate::linalg::Cpu;
use crate::model::Inverse;

/// Where a point of the pattern lies. Point 0 is the centre.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Centre,
    /// At `α_i` on axis i.
    First(usize),
    /// At `β_i` on axis i.
    Second(usize),
    /// At `α_p` and `α_q` on two axes.
    Pair(usize, usize),
}

impl Place {
    /// (2.4), for point `k` in `n` variables.
    pub fn of(k: usize, n: usize) -> Self {
        match k {
            0 => Self::Centre,
            k if k <= n => Self::First(k - 1),
            k if k <= 2 * n => Self::Second(k - n - 1),
            k => {
                let (cycle, p) = ((k - n - 1) / n, (k - 1) % n);
                Self::Pair(p, (p + cycle) % n)
            }
        }
    }

    /// The axes along which the point leaves the centre, each with its step.
    pub fn steps(self, alpha: &[f64], beta: &[f64]) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let steps = match self {
            Self::Centre => [None, None],
            Self::First(i) => [Some((i, alpha[i])), None],
            Self::Second(i) => [Some((i, beta[i])), None],
            Self::Pair(p, q) => [Some((p, alpha[p])), Some((q, alpha[q]))],
        };
        steps.into_iter().flatten()
    }
}

impl<C: Cpu> Inverse<C> {
    /// (2.12), (2.13): the entries for an axis that has only its point at `alpha`.
    pub(super) fn set_linear_axis(&mut self, i: usize, alpha: f64) {
        self.gradients[(0, i)] = -1.0 / alpha;
        self.gradients[(i + 1, i)] = 1.0 / alpha;
        self.corner[(i, i)] = -0.5 * (alpha * alpha);
    }

    /// (2.11), (2.14): the entries of `Ξ` and `Z` for the centre and the two points on axis `i`.
    pub(super) fn set_quadratic_axis(&mut self, i: usize, xi: [f64; 3], z: [f64; 3]) {
        for (entry, k) in [0, i + 1, self.corner.rows() + i + 1].into_iter().enumerate() {
            self.gradients[(k, i)] = xi[entry];
            self.factor[(i, k)] = z[entry];
        }
    }

    /// (2.15): the column of `Z` for point `k`, which lies in the plane of axes `p` and `q`.
    pub(super) fn set_pair(&mut self, k: usize, (p, q): (usize, usize), entry: f64) {
        let column = self.factor.row_mut(k - self.corner.rows() - 1);
        (column[0], column[k], column[p + 1], column[q + 1]) = (entry, entry, -entry, -entry);
    }
}
