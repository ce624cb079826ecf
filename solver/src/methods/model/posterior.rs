//! The model that a regression gives.

use crate::dense::{Matrix, dot, moved, norm};

/// The model is of `depth·log(1 + rise/depth)`, where the rise is a value less the centre's. That suits an objective
/// which grows faster than a quadratic, from a floor about `depth` below the centre.
#[derive(Clone, Copy)]
pub(crate) struct Transform {
    pub depth: f64,
}

impl Transform {
    pub const NONE: Self = Self { depth: f64::INFINITY };

    pub fn apply(self, rise: f64) -> f64 {
        if self.depth.is_finite() { self.depth * libm::log1p(rise / self.depth) } else { rise }
    }

    pub fn invert(self, transformed: f64) -> f64 {
        if self.depth.is_finite() { self.depth * libm::expm1(transformed / self.depth) } else { transformed }
    }
}

#[derive(Clone)]
pub(crate) struct Quadratic {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Matrix,
}

impl Quadratic {
    pub fn at(&self, z: &[f64]) -> f64 {
        self.value + dot(&self.gradient, z) + 0.5 * self.hessian.form(z)
    }

    /// At each row.
    pub fn at_each(&self, points: &Matrix) -> Vec<f64> {
        let value = |(z, bent): (&[f64], &[f64])| self.value + dot(&self.gradient, z) + 0.5 * dot(bent, z);
        points.each_row().zip(points.times(&self.hessian).each_row()).map(value).collect()
    }

    pub fn slope_at(&self, z: &[f64]) -> Vec<f64> {
        moved(&self.gradient, 1.0, &self.hessian.apply(z))
    }
}

/// The Taylor series' first terms at the centre, in local coordinates and the sample's unit.
pub(crate) struct Posterior {
    pub gradient: Vec<f64>,
    pub hessian: Matrix,
    pub transform: Transform,
    /// The gradient's covariance, over the squared amplitude. It depends only on where the points are.
    pub uncertainty: Matrix,
    /// That of the prior, as the likelihood has chosen it.
    pub amplitude: f64,
    /// The standard deviation of the noise, and the estimate of the noise in the centre's value.
    pub noise: f64,
    pub centre_noise: f64,
    /// For each member of the sample, the estimate of its transformed rise without noise.
    pub true_rises: Vec<f64>,
}

impl Posterior {
    /// The change of the objective that the quadratic part predicts for a step.
    pub fn change(&self, z: &[f64]) -> f64 {
        self.transform.invert(dot(&self.gradient, z) + 0.5 * self.hessian.form(z))
    }

    /// The usual size of the model's change over one radius.
    pub fn signal(&self) -> f64 {
        norm(&self.gradient) + 0.5 * self.curvature()
    }

    /// About how far a step of one radius in a random direction moves the slope in one variable.
    pub fn coupling(&self) -> f64 {
        self.curvature() / (self.gradient.len() as f64).sqrt()
    }

    /// The usual size of the Hessian's diagonal.
    pub fn curvature(&self) -> f64 {
        let n = self.gradient.len();
        (0..n).map(|i| self.hessian[(i, i)].abs()).sum::<f64>() / n as f64
    }

    pub fn is_finite(&self) -> bool {
        (norm(&self.gradient) + self.noise).is_finite() && self.hessian.is_finite()
    }
}
