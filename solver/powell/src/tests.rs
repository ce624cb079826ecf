//! The mathematics, checked at every step of seeded runs: so that a change is not judged by digests alone.

use super::machine::{Machine, Next, Purpose};
use super::model::Model;
use super::{Event, Setup};
use crate::linalg::{Cpu, VectorWidth, WithCpu, dot};
use crate::search::uniform;

/// The greatest error in `W·H = I` (2.7), relative to the size of the terms. Rows are taken less the best point's,
/// which removes the constant term that H does not store.
fn inverse_error<C: Cpu>(Model { points, inverse, .. }: &Model<C>) -> f64 {
    let ((n, m), y) = (points.shape(), &points.rows);
    let omega = |k: usize, j: usize| (0..m - n - 1).map(|c| inverse.factor[(c, k)] * inverse.factor[(c, j)]).sum();
    let mut worst: f64 = 0.0;
    for j in 0..m + n {
        let column: Vec<f64> = if j < m {
            (0..m).map(|k| omega(k, j)).chain((0..n).map(|i| inverse.gradients[(j, i)])).collect()
        } else {
            (0..m).map(|k| inverse.gradients[(k, j - m)]).chain((0..n).map(|i| inverse.corner[(j - m, i)])).collect()
        };
        let entry = |row: usize, k: usize| match (row < m, k < m) {
            (true, true) => 0.5 * dot(y.row(row), y.row(k)).powi(2),
            (true, false) => y[(row, k - m)],
            (false, true) => y[(k, row - m)],
            (false, false) => 0.0,
        };
        for row in 0..m + n {
            let less_best = |of: &dyn Fn(usize) -> f64| of(row) - if row < m { of(points.best) } else { 0.0 };
            let terms = (0..m + n).map(|k| less_best(&|row| entry(row, k)) * column[k]);
            let (sum, size) = terms.fold((0.0, 1.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
            worst = worst.max((sum - less_best(&|row| f64::from(row == j))).abs() / size);
        }
    }
    worst
}

/// The greatest error in (1.2), relative to the range of the values.
fn interpolation_error<C: Cpu>(model: &Model<C>) -> f64 {
    let ((n, m), view) = (model.points.shape(), model.snapshot());
    let rise = |k: usize| view.value(k) - view.value(view.best);
    let predicted = |k: usize| {
        let d: Vec<f64> = (0..n).map(|i| view.point(k, i) - view.point(view.best, i)).collect();
        (0..n)
            .map(|i| d[i] * (view.gradient(i) + 0.5 * (0..n).map(|j| view.hessian(i, j) * d[j]).sum::<f64>()))
            .sum::<f64>()
    };
    (0..m).map(|k| (predicted(k) - rise(k)).abs()).fold(0.0, f64::max) / (0..m).map(rise).fold(0.0, f64::max)
}

#[derive(Default)]
struct Tally {
    trust_region_steps: usize,
    alternative_steps: usize,
    shifts: usize,
    rescues: usize,
    rescue_evaluations: usize,
}

struct Watch<'a>(u64, &'a mut Tally);

impl WithCpu for Watch<'_> {
    type Output = ();

    fn with<C: Cpu>(self, cpu: C) {
        let Self(seed, tally) = self;
        let random = |k: usize| uniform(seed, k as u64);
        let n = 1 + seed as usize % 7;
        let points = n + 2 + (random(0) * (n * (n + 1) / 2) as f64) as usize;
        let array = |of: &dyn Fn(f64) -> f64, k: usize| (0..n).map(|i| of(random(k + i))).collect::<Vec<_>>();
        let (start, lower, upper) =
            (&array(&|u| 4.0 * u - 2.0, 10), &array(&|u| -0.2 - u, 20), &array(&|u| 0.2 + 2.0 * u, 30));
        let objective = |x: &[f64]| {
            (0..n).map(|i| 10.0 * (x[(i + 1) % n] - x[i] * x[i]).powi(2) + (x[i] - random(40 + i)).cosh()).sum()
        };
        let (initial_radius, final_radius, vector_width) = (0.2, 1e-3, VectorWidth::default());
        let setup =
            Setup { start, lower, upper, points, initial_radius, final_radius, is_faithful: true, vector_width };
        let mut machine = Machine::new(cpu, &setup).unwrap();
        machine.start(initial_radius);
        let mut origin = machine.model.frame.origin.to_vec();
        for step in 1..2000 {
            match machine.advance(cpu) {
                Event::Evaluate => {}
                Event::RhoReduced => continue,
                Event::Ended(_) => return,
            }
            assert!((0..n).all(|i| (lower[i]..=upper[i]).contains(&machine.x[i])), "seed {seed}");
            let radius = match machine.next {
                Next::Evaluate(Purpose::TrustRegion) => Some((machine.radii.delta, &mut tally.trust_region_steps)),
                Next::Evaluate(Purpose::Alternative) => Some((machine.task.radius, &mut tally.alternative_steps)),
                _ => None,
            };
            tally.rescue_evaluations += usize::from(matches!(machine.next, Next::Evaluate(Purpose::Rescue)));
            if let Some((radius, count)) = radius {
                *count += 1;
                let squares = machine.x.iter().zip(machine.best_x.iter()).map(|(x, best)| (x - best) * (x - best));
                assert!(squares.sum::<f64>().sqrt() <= radius * (1.0 + 1e-9), "seed {seed}, step {step}");
                assert!(inverse_error(&machine.model) < 1e-6, "seed {seed}, step {step}");
                assert!(interpolation_error(&machine.model) < 1e-6, "seed {seed}, step {step}");
                tally.shifts += usize::from(origin != machine.model.frame.origin[..]);
                origin = machine.model.frame.origin.to_vec();
                // Ordinary runs never need RESCUE, so it is called for at will.
                if seed % 2 == 0 && step % 7 == 0 && machine.can_rescue {
                    machine.next = Next::Rescue { on_alternative_iteration: false };
                    tally.rescues += 1;
                    continue;
                }
            }
            machine.tell(objective(&machine.x));
        }
        panic!("seed {seed} did not end");
    }
}

#[test]
fn h_stays_the_inverse_the_model_interpolates_and_steps_keep_their_limits() {
    let mut tally = Tally::default();
    for seed in 0..140 {
        VectorWidth::default().dispatch_for_any_size(Watch(seed, &mut tally));
    }
    let Tally { trust_region_steps, alternative_steps, shifts, rescues, rescue_evaluations } = tally;
    let counts = [trust_region_steps, alternative_steps, shifts, rescues, rescue_evaluations];
    assert!(counts.iter().all(|&count| count >= 20), "too few of some kind of step: {counts:?}");
}
