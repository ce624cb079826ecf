//! Bayesian regression of the values near the centre, with the prior of `covariance.rs`.

use super::design::Design;
use super::likelihood::Factorised;
use super::posterior::{Posterior, Quadratic, Transform};
use crate::dense::{Matrix, add_multiple, dot};
use crate::methods::tuning::*;

/// The prior, conditioned on the objective's values.
pub(super) struct Regression {
    pub design: Design,
    pub fit: Factorised,
    prior_mean: Quadratic,
    /// The transformed values less the prior's, whitened, and their covariances with the gradient at the origin.
    misfit: Vec<f64>,
    slopes: Matrix,
    /// What is known of that gradient.
    gradient: Vec<f64>,
    uncertainty: Matrix,
}

impl Regression {
    pub fn new(design: Design, fit: Factorised, prior_mean: Quadratic, mut misfit: Vec<f64>) -> Self {
        let (n, mut slopes) = (prior_mean.gradient.len(), design.points.clone());
        fit.factor.whiten(&mut misfit);
        slopes.scale(LINEAR);
        fit.factor.whiten_columns(&mut slopes);
        let mut uncertainty = Matrix::blank(slopes.cpu, n, n);
        uncertainty.add_gram(&slopes, |_| -1.0);
        uncertainty.add_to_diagonal(LINEAR);
        let mut gradient = slopes.apply_transposed(&misfit);
        add_multiple(&mut gradient, 1.0, &prior_mean.gradient);
        Self { gradient, design, fit, prior_mean, misfit, slopes, uncertainty }
    }

    /// Takes one more point. After `None` it is of no further use.
    pub fn add(&mut self, z: &[f64], rise: f64) -> Option<()> {
        let Factorised { prior, factor, transform, .. } = &mut self.fit;
        // A value near the transform's floor shows that to be wrong.
        let datum = transform.apply(Some(rise).filter(|&rise| rise > -0.5 * transform.depth)?);
        self.design.push(z);
        let mut row = self.design.covariances_of_last(*prior);
        let variance = prior.variance(row.pop()?, dot(z, z));
        factor.whiten(&mut row);
        let pivot = factor.push(&row, variance, 0.5 * NUGGET * variance)?;
        let misfit = (datum - self.prior_mean.at(z) - dot(&row, &self.misfit)) / pivot;
        let mut slope = self.slopes.apply_transposed(&row);
        slope.iter_mut().zip(z).for_each(|(slope, z)| *slope = (LINEAR * z - *slope) / pivot);
        add_multiple(&mut self.gradient, misfit, &slope);
        self.uncertainty.add_outer(-1.0, &slope);
        self.misfit.push(misfit);
        self.slopes.push_row(&slope);
        Some(())
    }

    /// The posterior mean is the sum of each point's covariance times its multiplier.
    fn multipliers(&self) -> Vec<f64> {
        let mut multipliers = self.misfit.clone();
        self.fit.factor.substitute_back(&mut multipliers);
        multipliers
    }

    fn amplitude(&self) -> f64 {
        (dot(&self.misfit, &self.misfit) / self.misfit.len() as f64).sqrt()
    }

    /// The quadratics of other outputs, from a row of each one's changes. They are 0 at the origin, and their prior
    /// has a mean of 0.
    pub fn quadratics(&self, changes: &Matrix) -> Vec<Quadratic> {
        let (n, mut multipliers) = (self.gradient.len(), changes.transposed());
        self.fit.factor.whiten_columns(&mut multipliers);
        let gradients = multipliers.transposed().times(&self.slopes);
        self.fit.factor.substitute_back_columns(&mut multipliers);
        let quadratic = |(gradient, multipliers): (&[f64], &[f64])| {
            let mut hessian = Matrix::blank(changes.cpu, n, n);
            self.design.add_hessian(multipliers, &mut hessian);
            Quadratic { value: 0.0, gradient: gradient.to_vec(), hessian }
        };
        gradients.each_row().zip(multipliers.transposed().each_row()).map(quadratic).collect()
    }

    /// At the origin, given the values again.
    pub fn posterior(&self, values: &[f64]) -> Posterior {
        let (Factorised { prior, transform, .. }, multipliers) = (&self.fit, self.multipliers());
        let mut hessian = self.prior_mean.hessian.clone();
        self.design.add_hessian(&multipliers, &mut hessian);
        let centre_noise = -prior.noise * multipliers.iter().sum::<f64>();
        let denoised = |(&value, multiplier)| transform.apply(value) - prior.noise * multiplier + centre_noise;
        Posterior {
            gradient: self.gradient.clone(),
            hessian,
            transform: *transform,
            uncertainty: self.uncertainty.clone(),
            amplitude: self.amplitude(),
            noise: self.amplitude() * prior.noise.sqrt(),
            centre_noise,
            true_rises: values.iter().zip(&multipliers).take_while(|_| prior.noise > 0.0).map(denoised).collect(),
        }
    }

    /// At `z`, where F has risen so much, and for a radius that is `ratio` times the origin's. It estimates no noise.
    pub fn posterior_at(&self, z: &[f64], rise: f64, ratio: f64) -> Posterior {
        let (Factorised { prior, transform, .. }, mut hessian) = (&self.fit, self.prior_mean.hessian.clone());
        let mut gradient = self.design.add_hessian_at(z, prior.roughness, &self.multipliers(), &mut hessian);
        // The floor stays where it was. The gradient's error is measured against the curvature over the new radius.
        let (stretch, mut uncertainty) = (1.0 + rise / transform.depth, self.uncertainty.clone());
        for (slope, (at_origin, row)) in
            gradient.iter_mut().zip(self.gradient.iter().zip(self.prior_mean.hessian.each_row()))
        {
            *slope = stretch * ratio * (*slope + at_origin + dot(row, z));
        }
        hessian.scale(stretch * ratio * ratio);
        uncertainty.scale(1.0 / (ratio * ratio));
        Posterior {
            gradient,
            hessian,
            transform: Transform { depth: transform.depth + rise },
            uncertainty,
            amplitude: stretch * ratio * ratio * self.amplitude(),
            noise: 0.0,
            centre_noise: 0.0,
            true_rises: Vec::new(),
        }
    }
}
