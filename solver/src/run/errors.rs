//! Error bars for a least-squares fit.

use super::{Run, contained};
use crate::dense::{Matrix, dot, norm};
use crate::memory::{check_room, or_unwind};
use crate::outcome::{Fit, Mark};
use crate::strategy::Estimate;

/// With columns of unit length, a squared singular value below this is within the error of the Jacobian.
const NULL: f64 = 1e-12;
/// A variable with a greater component than this along a null direction is not determined.
const INVOLVED: f64 = 1e-3;

/// `(JᵀJ)⁻¹` from a row of J's transpose for each variable, which variables it does not determine, and J's rank.
fn inverse_of_gram(rows: &Matrix) -> Option<(Matrix, Vec<bool>, usize)> {
    let (cpu, n) = (rows.cpu, rows.rows());
    let lengths: Vec<f64> = rows.each_row().map(|row| norm(row).max(f64::MIN_POSITIVE)).collect();
    let gram = Matrix::from_fn(cpu, n, n, |i, j| dot(rows.row(i), rows.row(j)) / lengths[i] / lengths[j]);
    let (values, vectors) = gram.eigen()?;
    let rank = values.iter().filter(|&&value| value > NULL).count();
    let entry = |i: usize, j: usize| (0..rank).map(|k| vectors[(k, i)] * vectors[(k, j)] / values[k]).sum::<f64>();
    let is_undetermined = (0..n).map(|i| (rank..n).any(|k| vectors[(k, i)].abs() > INVOLVED)).collect();
    Some((
        Matrix::from_fn(cpu, n, n, |i, j| entry(i.max(j), i.min(j)) / (lengths[i] * lengths[j])),
        is_undetermined,
        rank,
    ))
}

impl Run {
    pub fn fit(&self) -> Option<Fit> {
        contained(|| self.try_fit()).ok()?
    }

    fn try_fit(&self) -> Option<Fit> {
        let best = &self.ledger.best;
        let best =
            self.estimate(self.status().0).unwrap_or_else(|| Estimate { x: best.x.clone(), value: best.value.clone() });
        let (n, m) = (self.space.start.len(), self.outputs.residuals);
        let (residuals, free) = (best.value.residuals.as_deref()?, self.space.free_at(&best.x).collect::<Vec<_>>());
        if self.space.has_dependents() {
            let (jacobian, covariance) = (vec![f64::NAN; m * n], vec![f64::NAN; n * n]);
            return Some(Fit { residuals: residuals.to_vec(), jacobian, covariance, marks: vec![Mark::OnBound; n] });
        }
        // The usual errors do not hold on a constraint.
        let is_held = self.method.multipliers().is_some_and(|multipliers| multipliers.iter().any(|&y| y != 0.0));
        let slopes = if free.is_empty() { Matrix::blank(Default::default(), 0, m) } else { self.method.jacobian()? };
        // A variable that does not matter is on its bound by chance.
        let held = |(i, scale, is_on_bound), row: &[f64]| (i, scale, (is_on_bound || is_held) && norm(row) > 0.0);
        let free: Vec<(usize, f64, bool)> =
            free.into_iter().zip(slopes.each_row()).map(|(free, row)| held(free, row)).collect();
        or_unwind(check_room(8 * (m * (n + 1) + n * n)));
        let (mut jacobian, mut covariance, mut marks) = (vec![0.0; m * n], vec![0.0; n * n], vec![Mark::Fixed; n]);
        for (&(i, scale, is_on_bound), row) in free.iter().zip(slopes.each_row()) {
            row.iter().enumerate().for_each(|(k, slope)| jacobian[k * n + i] = slope / scale);
            marks[i] = if is_on_bound { Mark::OnBound } else { Mark::Determined };
        }
        let inner: Vec<usize> = (0..free.len()).filter(|&a| !free[a].2).collect();
        if !inner.is_empty() {
            let (inverse, is_undetermined, rank) =
                inverse_of_gram(&Matrix::from_fn(slopes.cpu, inner.len(), m, |a, k| slopes[(inner[a], k)]))?;
            for (a, (i, scale, _)) in inner.iter().map(|&a| free[a]).enumerate() {
                // With no residual to spare, nothing shows how large the errors are.
                marks[i] = if is_undetermined[a] || m <= rank { Mark::Undetermined } else { Mark::Determined };
                for (b, (j, other, _)) in inner.iter().map(|&b| free[b]).enumerate() {
                    covariance[i * n + j] = best.value.f / (m as f64 - rank as f64) * inverse[(a, b)] * (scale * other);
                }
            }
        }
        for i in (0..n).filter(|&i| matches!(marks[i], Mark::OnBound | Mark::Undetermined)) {
            (0..n)
                .filter(|&j| marks[j] != Mark::Fixed)
                .for_each(|j| (covariance[i * n + j], covariance[j * n + i]) = (f64::NAN, f64::NAN));
            covariance[i * n + i] = if marks[i] == Mark::OnBound { f64::NAN } else { f64::INFINITY };
        }
        Some(Fit { residuals: residuals.to_vec(), jacobian, covariance, marks })
    }
}
