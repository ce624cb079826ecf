//! The lines along which the model's claim of a minimum is to be audited.

use super::metric::Metric;
use super::model::FittedModel;
use crate::dense::{Matrix, dot, scaled};
use crate::methods::verdict::Axis;
use crate::strategy::Task;

/// The Hessian's eigenvectors among the variables that are off their bounds, flattest first, and then the others.
pub(super) fn axes(task: &Task, centre: &[f64], metric: &Metric, model: Option<&FittedModel>) -> Vec<Axis> {
    let (cpu, n) = (metric.to_local.cpu, centre.len());
    let length = |i: usize| metric.radius / metric.cost(i);
    let Some(FittedModel { sample, posterior, .. }) = model else {
        return (0..n).map(|i| Axis::of_variable(task, centre, i, length(i), 0.0, 0.0)).collect();
    };
    let bend = |z: &[f64]| {
        let slope = dot(&posterior.gradient, z);
        (
            slope * sample.unit,
            (dot(z, &posterior.hessian.apply(z)) + slope * slope / posterior.transform.depth) * sample.unit,
        )
    };
    let columns = metric.to_local.transposed();
    let unit_step = |i: usize| scaled(1.0 / metric.cost(i), columns.row(i));
    let is_on_bound = |i: usize| (centre[i] - task.lower[i]).min(task.upper[i] - centre[i]) <= 1e-6 * length(i);
    let (bound, free): (Vec<usize>, Vec<usize>) = (0..n).partition(|&i| is_on_bound(i));

    // An orthonormal basis of the face in local terms, as combinations of the free variables' steps.
    let steps = Matrix::from_fn(cpu, free.len(), n, |a, k| columns[(free[a], k)] / metric.cost(free[a]));
    let basis =
        (!free.is_empty()).then(|| steps.times(&steps.transposed()).eigen()).flatten().and_then(|(values, vectors)| {
            let basis =
                Matrix::from_fn(cpu, free.len(), free.len(), |k, a| vectors[(k, a)] / values[k].max(1e-14).sqrt());
            let (_, turn) = posterior.hessian.congruent(&basis.times(&steps).transposed()).eigen()?;
            Some(turn.times(&basis))
        });
    let basis = basis.unwrap_or_else(|| Matrix::diagonal(cpu, &vec![1.0; free.len()]));
    let along_face = (0..free.len()).rev().map(|k| {
        let (mut way, (slope, curvature)) = (vec![0.0; n], bend(&steps.apply_transposed(basis.row(k))));
        free.iter().zip(basis.row(k)).for_each(|(&i, share)| way[i] = share * length(i));
        Axis { way, bend: Vec::new(), slope, curvature, is_one_sided: false }
    });
    let inwards = bound.into_iter().map(|i| {
        let (slope, curvature) = bend(&unit_step(i));
        Axis::of_variable(task, centre, i, length(i), slope, curvature)
    });
    along_face.chain(inwards).collect()
}
