//! Keeps steps off a bound or a linear constraint on which F fails, as a logarithm does at zero.

use crate::constraints::rounding_of_row;
use crate::methods::archive::Archive;
use crate::methods::tuning::*;
use crate::strategy::Task;

/// Moves each side of `fenced`, where the `task`'s own has had many failures, a part of the way to the centre.
pub(super) fn draw_in(fenced: &mut Task, task: &Task, archive: &Archive, centre: &[f64]) {
    let points = |is_chosen: &dyn Fn(usize) -> bool| -> Vec<&[f64]> {
        archive.working().iter().filter(|&&k| is_chosen(k)).map(|&k| &archive[k].x[..]).collect()
    };
    let failures = points(&|k| archive[k].value.has_failed());
    let usable = if failures.is_empty() { Vec::new() } else { points(&|k| archive.is_usable(k)) };
    let is_deadly = |is_on: &dyn Fn(&[f64]) -> bool| {
        RETRIES * failures.iter().filter(|x| is_on(x)).count() > usable.iter().filter(|x| is_on(x)).count()
    };
    for (i, &x) in centre.iter().enumerate() {
        let fence = |bound: f64| {
            if is_deadly(&|point| point[i] == bound) { Some(bound + FENCE_GAP * (x - bound)) } else { None }
        };
        fenced.lower[i] = fence(task.lower[i]).unwrap_or(fenced.lower[i].min(x));
        fenced.upper[i] = fence(task.upper[i]).unwrap_or(fenced.upper[i].max(x));
    }
    for (fence, row) in fenced.polytope.rows.iter_mut().zip(&task.polytope.rows) {
        let rounding = rounding_of_row(&row.normal, row.limit, centre, &task.polytope.sizes);
        let gap = (-FENCE_GAP * row.excess(centre)).max(rounding / FENCE_GAP);
        fence.limit = row.limit - if is_deadly(&|point| row.excess(point) >= -rounding) { gap } else { 0.0 };
    }
}
