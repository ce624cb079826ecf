//! Each part of the regression on its own.

use bobyqa_powell::search::uniform;

use super::claim;
use super::fitter::ModelFitter;
use super::history::History;
use super::merit::Merit;
use super::metric::Metric;
use super::model::FittedModel;
use super::noise::NoiseWatch;
use super::opening::Opening;
use super::planner::{Forecast, Role, StepPlanner, Trial};
use super::policy::RadiusPolicy;
use super::posterior::Transform;
use super::region::Region;
use super::subproblem::Subproblem;
use super::{batch, streaming};
use crate::dense::{Cpu, Matrix, dot, moved, norm};
use crate::problem::{Problem, Space};
use crate::strategy::{Task, Value};
use crate::value::Outputs;

const CPU: Cpu = Cpu::Bits512;

fn task(problem: Problem) -> Task {
    Space::new(&problem, 0.3, true).1
}

/// Its least point is (0.2, −0.1).
fn bowl(x: &[f64]) -> f64 {
    (x[0] - 0.2).powi(2) + 4.0 * (x[1] + 0.1).powi(2) + (x[0] - 0.2) * (x[1] + 0.1)
}

/// A model from twelve points in the square of radius 1.
fn fitted(value: impl Fn(&[f64]) -> Value, residuals: usize) -> (History, ModelFitter, FittedModel) {
    let (mut history, mut fitter) = (
        History::new(2),
        ModelFitter::new(Metric::of_lengths(CPU, &[1.0, 1.0]), residuals, Merit::new(Default::default())),
    );
    for x in (0..12).map(|k| [0, 1].map(|i| 2.0 * uniform(k, i) - 1.0)) {
        history.record(&x, &value(&x));
    }
    for _ in 0..20 {
        fitter.remember(&fitter.fit(&history).unwrap(), 0);
    }
    let model = fitter.fit(&history).unwrap();
    (history, fitter, model)
}

fn forecast() -> Forecast {
    Forecast {
        length: 1.0,
        radius: 1.0,
        fit: 0,
        from: 10.0,
        change: -1.0,
        noise: 0.0,
        is_poor: false,
        is_detour: false,
    }
}

#[test]
fn the_model_of_a_quadratic_has_its_least_point_and_its_axes() {
    let (task, (history, fitter, model)) = (task(Problem::new(&[0.0, 0.0])), fitted(|x| Value::scalar(bowl(x)), 0));
    let step = model.least_within(&Region::new(CPU, &task, history.centre_point(), &fitter.metric), 2.0);
    assert!(norm(&moved(&step.x, -1.0, &[0.2, -0.1])) < 1e-4, "{:?}", step.x);
    let axes = claim::axes(&task, history.centre_point(), &fitter.metric, Some(&model));
    let [a, b] = [&axes[0].way, &axes[1].way];
    let conjugacy = 2.0 * a[0] * b[0] + 8.0 * a[1] * b[1] + a[0] * b[1] + a[1] * b[0];
    assert!(conjugacy.abs() < 1e-3 && axes[0].curvature < axes[1].curvature, "{conjugacy}");
}

#[test]
fn the_model_of_residuals_follows_a_curved_valley() {
    let residuals =
        |x: &[f64]| Value::of(&[100.0 * (x[1] - x[0] * x[0]), x[0] - 0.5], Outputs { residuals: 2, constraints: 0 });
    let (task, (history, fitter, model)) = (task(Problem::new(&[0.0, 0.0])), fitted(residuals, 2));
    let step = model.least_within(&Region::new(CPU, &task, history.centre_point(), &fitter.metric), 3.0);
    assert!(norm(&moved(&step.x, -1.0, &[0.5, 0.25])) < 1e-3, "{:?}", step.x);
}

#[test]
fn the_subproblem_beats_every_point_of_a_grid() {
    for seed in 0..200 {
        let random = |k: usize| 2.0 * uniform(seed, k as u64) - 1.0;
        let hessian = &Matrix::from_fn(CPU, 2, 2, |i, j| if i == j { 1.0 + random(i).abs() } else { random(2) });
        let (gradient, lower, upper) =
            (&[3.0 * random(3), 3.0 * random(4)], &[-random(5).abs(), -2.0], &[2.0, random(6).abs()]);
        let d = Subproblem { gradient, hessian, shape: &Matrix::diagonal(CPU, &[1.0, 1.0]), lower, upper, size: 3.0 }
            .solve();
        let value = |d: &[f64]| dot(gradient, d) + 0.5 * dot(d, &hessian.apply(d));
        let is_feasible = |d: &[f64; 2]| norm(d) <= 0.99 && d[0] >= lower[0] && d[1] <= upper[1];
        let grid = (0..41 * 41).map(|k| [k / 41, k % 41].map(|i| f64::from(i) / 20.0 - 1.0)).filter(is_feasible);
        assert!(
            norm(&d) <= 1.01
                && d[0] >= lower[0]
                && d[1] <= upper[1]
                && grid.into_iter().all(|other| value(&d) <= value(&other) + 1e-9),
            "{seed}"
        );
    }
}

#[test]
fn the_metric_is_its_own_inverse_and_has_its_lengths() {
    let metric = Metric::of_lengths(CPU, &[1e-6, 100.0])
        .turned(&Matrix::from_fn(CPU, 2, 2, |i, j| [[0.6, 0.8], [-0.8, 0.6]][i][j]))
        .stretched(&[1.0, 1.0]);
    assert!((norm(&metric.local(&[0.0, 0.0], &[1e-6, 0.0])) - 1.0).abs() < 1e-12);
    assert!((metric.to_local.times(&metric.from_local)[(1, 1)] - 1.0).abs() < 1e-12 && metric.distortion() <= 1.0);
}

#[test]
fn penalties_stay_out_of_the_sample_even_at_the_start() {
    let (mut history, fitter, _) = fitted(|x| Value::scalar(bowl(x)), 0);
    history.record(&[0.3, 0.3], &Value::scalar(1e10));
    let sample = fitter.fit(&history).unwrap().sample;
    assert!(sample.members.len() == 11 && sample.failures.len() == 1);
    let mut history = History::new(1);
    [1e10, 3.0].into_iter().for_each(|f| history.record(&[f], &Value::scalar(f)));
    assert!(history.is_unusable(1e10) && !history.is_unusable(100.0));
}

#[test]
fn the_opening_lengthens_a_faint_step_and_shortens_a_wild_one() {
    for (start, length) in [(1e-12, 1e-3..1.0), (1e9 + 3.0, 1.0..1e3)] {
        let (task, mut history) = (task(Problem::new(&[start])), History::new(1));
        let mut opening = Opening::new(&task, &task.start, vec![0.3], true);
        while opening.is_waiting() {
            let Trial { x, role, .. } = opening.propose(&task, &history, &[], 1).unwrap().remove(0);
            let f = (x[0] / task.ones[0] - start - 2.0).powi(2);
            history.record(&x, &Value::scalar(f));
            history.has_start = true;
            if let Role::Probe(probe) = role {
                opening.observe(&task, &history, probe, f);
            }
        }
        assert!(
            length.contains(&(opening.lengths[0] / task.ones[0])),
            "{start}: {}",
            opening.lengths[0] / task.ones[0]
        );
    }
}

#[test]
fn the_radius_follows_the_ratio_and_failures_bring_detours() {
    let (mut policy, mut history) = (RadiusPolicy::default(), History::new(1));
    history.record(&[0.0], &Value::scalar(10.0));
    assert_eq!([9.0, 9.7, 10.5].map(|value| policy.judge(&history, forecast(), value, 1)), [2.5, 1.0, 0.5]);
    assert!(
        !policy.wants_detour() && policy.judge(&history, forecast(), f64::INFINITY, 1) == 1.0 && policy.wants_detour()
    );
}

#[test]
fn errors_that_do_not_fall_with_the_radius_are_suspected() {
    for power in [0, 2] {
        let mut watch = NoiseWatch::default();
        (0..4).map(|k| 0.45_f64.powi(k)).for_each(|radius| watch.note(forecast(), 9.0 + radius.powi(power), radius));
        assert_eq!(watch.is_suspected, power == 0);
    }
}

#[test]
fn workers_get_distinct_points_in_rounds_and_one_by_one() {
    let (task, (history, fitter, model)) = (task(Problem::new(&[0.0, 0.0])), fitted(|x| Value::scalar(bowl(x)), 0));
    let planner = StepPlanner::new(
        &history,
        &model,
        Region::new(CPU, &task, history.centre_point(), &fitter.metric),
        false,
        true,
        0,
    )
    .unwrap();
    let (mut round, mut stream) = (Vec::new(), Vec::new());
    batch::add_geometry(&mut round, &planner, 8, 0.3, 0);
    for seed in 0..8 {
        let out: Vec<&Trial> = stream.iter().collect();
        stream.push(streaming::descent(&planner, &out, 8).unwrap_or_else(|| streaming::geometry(&planner, &out, seed)));
    }
    assert_eq!(stream[0].x, planner.step.x);
    for trials in [round, stream] {
        assert!(
            trials.len() == 8 && (0..8).all(|a| (0..a).all(|b| norm(&moved(&trials[a].x, -1.0, &trials[b].x)) > 1e-3))
        );
    }
}

#[test]
fn the_transform_is_undone() {
    let transform = Transform { depth: 2.0 };
    assert!(transform.apply(6.0) < 3.0 && (transform.invert(transform.apply(6.0)) - 6.0).abs() < 1e-14);
}

#[test]
fn a_kept_fit_learns_from_new_points_and_follows_the_centre() {
    let n = 12;
    let value = |x: &[f64]| x.windows(2).map(|pair| (pair[0] - 0.1).powi(2) + (pair[1] - pair[0]).powi(2)).sum::<f64>();
    let metric = Metric::of_lengths(CPU, &vec![1.0; n]);
    let (mut history, mut fitter) = (History::new(n), ModelFitter::new(metric, 0, Merit::new(Default::default())));
    let record = |history: &mut History, k: u64, size: f64| {
        let x: Vec<f64> = (0..n as u64).map(|i| size * (uniform(k, i) - 0.5)).collect();
        history.record(&x, &Value::scalar(value(&x)));
    };
    (0..150).for_each(|k| record(&mut history, k, 1.0));
    (0..20).for_each(|_| fitter.remember(&fitter.fit(&history).unwrap(), 0));
    let (first, origin) = (fitter.next(&history).unwrap(), history.centre);
    (150..154).for_each(|k| record(&mut history, k, 0.2));
    fitter.resize(2.0);
    let (kept, task) = (fitter.next(&history).unwrap(), task(Problem::new(&vec![0.0; n])));
    let step = kept.least_within(&Region::new(CPU, &task, history.centre_point(), &fitter.metric), 1.0);
    assert!(first.is_fresh && !kept.is_fresh && history.centre != origin && value(&step.x) < 1e-6, "{:?}", step.x);
    assert!((kept.change(&step.z) * kept.sample.unit + history.centre_value()).abs() < 1e-4);
}

#[test]
fn the_merit_weighs_each_constraint_by_how_fast_it_changes() {
    let mut merit = Merit::new(crate::constraints::Sides { lower: vec![0.0, 1.0], upper: vec![f64::INFINITY, 1.0] });
    merit.renew_sizes(&[1.0, 1.0], &[1e8, 1.0], 0.5);
    merit.weight = 2.0;
    assert_eq!(
        [[5.0, 1.0], [-1e8, 1.0], [0.0, 0.0], [0.0, 1e9]].map(|values| merit.of(7.0, &values)),
        [7.0, 8.0, 8.0, f64::INFINITY]
    );
}
