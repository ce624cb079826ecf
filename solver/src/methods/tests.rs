//! Each part on its own, on functions whose right finding is known.

use std::sync::atomic::{AtomicU64, Ordering};

use bobyqa_powell::search::uniform;

use super::context::Context;
use super::decision::{Action, Remedies, Remedy, decide};
use super::model::{Fitter, Metric};
use super::stages::{
    Aim, Certification, Claim, Curvature, CuttingPlanes, Differences, Evolution, Finding, Next, Opening, Stage,
    TrustRegion,
};
use super::step::{Face, Lagrangian, Line, ModelProblem, Region};
use crate::dense::{Cpu, Matrix, moved, norm};
use crate::problem::{Problem, Space};
use crate::strategy::{Ending, Obstacle, Proof, Value};
use crate::value::Outputs;

const CPU: Cpu = Cpu::Bits512;
type Function = fn(&[f64]) -> f64;

/// Its variables are the caller's.
fn context(problem: Problem) -> Context {
    Context::new(CPU, Space::new(&problem.initial_radius(0.3), 0.3, true).1)
}

/// With values at `centre`, and at twelve points round it.
fn seen_near(centre: [f64; 2], f: Function) -> Context {
    let mut seen = context(Problem::new(&centre));
    seen.archive.record(&centre, &Value::scalar(f(&centre)));
    for k in 0..12 {
        let x = [0, 1].map(|i| centre[i] + (uniform(k, i as u64) - 0.5) / (1 + k * k) as f64);
        seen.archive.record(&x, &Value::scalar(f(&x)));
    }
    seen.measure(true);
    seen
}

fn finding(mut stage: impl Stage, seen: &mut Context, f: impl Fn(&[f64]) -> f64) -> Finding {
    for _ in 0..5000 {
        match stage.step(seen, 1) {
            Next::Done(finding) => return finding,
            Next::Ask(points) => points.iter().for_each(|x| seen.archive.record(x, &Value::scalar(f(x)))),
        }
    }
    panic!("{} does not end", stage.name())
}

/// The test of a claim at the origin, where F is 0, along ways on which the model has the curvature 2.
fn claim_at_origin(
    problem: Problem,
    ways: &[&[f64]],
    is_one_sided: bool,
    is_tentative: bool,
) -> (Certification, Context) {
    let mut seen = context(problem);
    seen.archive.record(&vec![0.0; seen.n()], &Value::scalar(0.0));
    let lines = ways.iter().map(|way| Line::straight(way.to_vec(), 2.0, is_one_sided)).collect();
    let face = Face { lines, lagrangian: Lagrangian::default(), gap: 0.0 };
    (Certification::new(&seen, Claim { centre: 0, face, tolerance: 1e-8, is_tentative }, true, false), seen)
}

/// Its least point is (0.2, −0.1).
fn bowl(x: &[f64]) -> f64 {
    (x[0] - 0.2).powi(2) + 4.0 * (x[1] + 0.1).powi(2) + (x[0] - 0.2) * (x[1] + 0.1)
}

fn settled(seen: &Context, residuals: usize) -> Fitter {
    let mut fitter = Fitter::new(Metric::of_lengths(CPU, &seen.lengths), residuals, Default::default());
    (0..20).for_each(|_| fitter.remember(&fitter.fit(&seen.archive, seen.archive.incumbent()).unwrap(), &[], 0));
    fitter
}

#[test]
fn the_archive_knows_a_penalty_even_at_the_start_and_a_point_that_is_out() {
    let archive = &mut context(Problem::new(&[0.0])).archive;
    [1e10, 3.0, 100.0].into_iter().for_each(|f| archive.record(&[f], &Value::scalar(f)));
    assert!(archive.usable().eq([2, 1]) && archive.incumbent() == 1 && !archive.is_usable_beside(2, 1e-3));
    archive.send_out(&[7.0]);
    assert!(!archive.is_new(&[7.0]) && archive.find(&[7.0]).is_none() && archive.find(&[3.0]) == Some(1));
}

#[test]
fn the_digits_of_the_values_give_their_precision() {
    let cases: [(Function, f64); 4] = [
        (|x| format!("{:.5e}", 5.0 + bowl(x)).parse().unwrap(), 1e-5),
        (|x| format!("{:.4}", 5.0 + bowl(x)).parse::<f64>().unwrap() - 4.123_456_789, 1e-4),
        (|x| f64::from((5.0 + bowl(x)) as f32), 2.0_f64.powi(-21)),
        (|x| 5.0 + bowl(x), 20.0 * f64::EPSILON),
    ];
    for (f, right) in cases {
        let found = seen_near([0.1, 0.0], f).resolution();
        assert!((found / right - 1.0).abs() < 0.02, "{found} for {right}");
    }
}

#[test]
fn differences_tell_ripples_and_noise_from_kinks() {
    static DRAWS: AtomicU64 = AtomicU64::new(0);
    let cases: [(Function, f64, bool); 6] = [
        (|x| 1.0 + bowl(x), 0.0, false),
        (|x| 1.0 + (0..999).map(|k| (x[0] + x[1] - uniform(k, 0) + 0.4).abs()).sum::<f64>() / 999.0, 0.0, false),
        (|x| 1.0 + bowl(x) + 1e-6 * (1e6 * (x[0] + 0.7 * x[1])).fract(), 1e-6, false),
        (|x| 1.0 + bowl(x) + 1e-4 * uniform(x[0].to_bits(), x[1].to_bits() >> 1), 1e-4, false),
        (|x| 1.0 + bowl(x) + 1e-3 * uniform(x[0].to_bits(), x[1].to_bits() >> 1), 1e-3, true),
        (|x| 1.0 + bowl(x) + 1e-3 * uniform(DRAWS.fetch_add(1, Ordering::Relaxed), 0), 1e-3, true),
    ];
    for (f, width, is_random) in cases {
        let mut seen = seen_near([0.2, -0.1], f);
        finding(Differences::new(&seen, 1e-5, None), &mut seen, f);
        assert!((0.3 * width..3.0 * width + 1e-14).contains(&seen.resolution()), "{} for {width}", seen.resolution());
        assert_eq!(seen.precision.is_random, is_random);
    }
}

#[test]
fn the_opening_lengthens_a_faint_step_and_shortens_a_wild_one() {
    for (start, right) in [(1e-12, 1e-3..1.0), (1e9 + 3.0, 1.0..1e3)] {
        let mut seen = Context::new(CPU, Space::new(&Problem::new(&[start]), 0.3, true).1);
        let one = seen.task.ones[0];
        finding(Opening::new(vec![0.3], Aim::First), &mut seen, |x| (x[0] / one - start - 2.0).powi(2));
        assert!(right.contains(&(seen.lengths[0] / one)), "{start}: {}", seen.lengths[0] / one);
    }
}

#[test]
fn the_search_claims_the_least_point_of_a_quadratic_with_conjugate_lines() {
    let mut seen = seen_near([0.0, 0.0], bowl);
    let search = TrustRegion::new(&seen, &[0.3; 2]);
    let Finding::Claimed(Claim { centre, face, .. }) = finding(search, &mut seen, bowl) else { panic!() };
    let [a, b] = [0, 1].map(|k| &face.lines[k].way);
    let conjugacy = 2.0 * a[0] * b[0] + 8.0 * a[1] * b[1] + a[0] * b[1] + a[1] * b[0];
    assert!(seen.archive[centre].value.f < 1e-12 && conjugacy.abs() < 1e-2 * norm(a) * norm(b));
}

#[test]
fn the_last_stage_measures_a_hessian_from_any_frame() {
    let mut seen = seen_near([0.2, -0.1], bowl);
    let (search, ending) = (TrustRegion::new(&seen, &[1.0, 1e-6]), Ending::Stalled(Obstacle::Slope));
    let stage = Curvature::new(&seen, &search, ending).unwrap();
    assert!(matches!(finding(stage, &mut seen, bowl), Finding::Measured(same) if same == ending));
    let (sensitivity, derivatives) = seen.measured.unwrap();
    assert!(norm(&moved(&derivatives.unwrap().hessian, -1.0, &[2.0, 1.0, 1.0, 8.0])) < 1e-3);
    assert!((sensitivity.spread.width(0).powi(2) - 16.0 / 15.0).abs() < 1e-3 && sensitivity.check.is_some());
}

#[test]
fn certification_names_what_is_at_the_claimed_point() {
    let cases: [(Function, Option<Obstacle>); 7] = [
        (|x| x[0] * x[0] + x[1] * x[1], None),
        (|x| x[0] * x[0] + x[1] * x[1] + 0.002 * x[0], Some(Obstacle::Slope)),
        (|x| x[0] * x[0] + 1e-4 * x[1] * x[1], Some(Obstacle::Misscaled)),
        (|x| x[0] * x[1], Some(Obstacle::Misscaled)),
        (|x| x[0].abs() + x[1] * x[1], Some(Obstacle::Kink)),
        (|x| if x[0] < 0.0 { f64::NAN } else { x[0] + x[1] * x[1] }, Some(Obstacle::Edge)),
        (|_| 0.0, Some(Obstacle::Plateau)),
    ];
    for (f, right) in cases {
        let (stage, mut seen) = claim_at_origin(Problem::new(&[0.0; 2]), &[&[1.0, 0.0], &[0.0, 1.0]], false, false);
        match finding(stage, &mut seen, f) {
            Finding::Certified(certificate) => {
                assert!(right.is_none() && certificate.left < 1e-8 && seen.archive.len() == 4)
            }
            Finding::Blocked(obstacle) => assert_eq!(Some(obstacle), right),
            _ => panic!("{right:?}"),
        }
    }
}

#[test]
fn a_steep_rise_from_a_bound_is_certified_only_without_a_dip_before_it() {
    let cases: [(Function, Option<Obstacle>); 4] = [
        (|x| 10.0 * x[0] * x[0], None),
        (|x| 100.0 * x[0] * (x[0] - 5e-4), Some(Obstacle::Slope)),
        (|x| 25.0 * x[0] * (x[0] - 2e-4), Some(Obstacle::Slope)),
        (|x| if x[0] < 4e-4 { f64::NAN } else { 10.0 * x[0] * x[0] }, Some(Obstacle::Edge)),
    ];
    for (f, right) in cases {
        let (stage, mut seen) = claim_at_origin(Problem::new(&[0.0]).lower(&[0.0]), &[&[1.0]], true, false);
        match finding(stage, &mut seen, f) {
            Finding::Certified(_) => assert_eq!(None, right),
            Finding::Blocked(obstacle) => assert_eq!(Some(obstacle), right),
            _ => panic!("{right:?}"),
        }
    }
}

#[test]
fn lines_that_a_near_bound_bars_are_tested_along_it() {
    let cases: [(Function, bool); 2] =
        [(|x| 0.01 * x[0] + x[1] * x[1], true), (|x| 0.01 * x[0] + 0.002 * x[1] + x[1] * x[1], false)];
    for (f, is_minimum) in cases {
        let problem = Problem::new(&[0.0; 2]).lower(&[-1e-9, -9.0]);
        let (stage, mut seen) = claim_at_origin(problem, &[&[1.0, 1.0], &[1.0, -1.0]], false, false);
        match finding(stage, &mut seen, f) {
            Finding::Certified(_) => assert!(is_minimum),
            other => assert!(!is_minimum && matches!(other, Finding::Blocked(_))),
        }
    }
}

#[test]
fn lines_that_near_bounds_bar_on_both_sides_give_way_to_the_variables_own() {
    let cases: [(Function, bool); 2] = [
        (|x| 0.01 * (x[0] + x[1]) + x[2] * x[2], true),
        (|x| 0.01 * (x[0] + x[1]) + 0.002 * x[2] + x[2] * x[2], false),
    ];
    for (f, is_minimum) in cases {
        let problem = Problem::new(&[0.0; 3]).lower(&[-1e-9, -1e-9, -9.0]);
        let ways: [&[f64]; 3] = [&[1.0, -1.0, 1.0], &[1.0, -1.0, -1.0], &[1.0, 1.0, 0.0]];
        let (stage, mut seen) = claim_at_origin(problem, &ways, false, false);
        match finding(stage, &mut seen, f) {
            Finding::Certified(_) => assert!(is_minimum),
            other => assert!(!is_minimum && matches!(other, Finding::Blocked(_))),
        }
    }
}

#[test]
fn a_smooth_dip_beside_the_point_is_no_kink() {
    let (stage, mut seen) = claim_at_origin(Problem::new(&[0.0]), &[&[1.0]], false, true);
    let levelling = |x: &[f64]| 2e-6 * (x[0] * x[0] / 2e-6).ln_1p() + 4e-4 * x[0] / (1.0 + x[0] * x[0] / 2e-6);
    assert!(matches!(finding(stage, &mut seen, levelling), Finding::Clear));
}

#[test]
fn a_smooth_minimum_that_levels_off_is_no_kink() {
    let (stage, mut seen) = claim_at_origin(Problem::new(&[0.0]), &[&[1.0]], false, true);
    let levelling = |x: &[f64]| 2e-6 * (x[0] * x[0] / 2e-6).ln_1p();
    assert!(matches!(finding(stage, &mut seen, levelling), Finding::Clear) && seen.archive.len() == 6);
}

#[test]
fn cutting_planes_follow_a_ridge_and_prove_its_end() {
    let ridge: Function = |x| 10.0 * (x[0] - x[1]).abs() + (x[0] + x[1] - 1.0).powi(2);
    let mut seen = seen_near([0.0, 0.0], ridge);
    let planes = CuttingPlanes::new(&seen, Matrix::diagonal(CPU, &[0.01; 2]));
    let Finding::Certified(certificate) = finding(planes, &mut seen, ridge) else { panic!() };
    assert!(
        certificate.proof == Proof::Planes
            && seen.archive.best().value.f <= certificate.left
            && certificate.left < 1e-6
    );
}

#[test]
fn the_evolution_goes_along_an_edge_of_failures() {
    let walled: Function = |x| if x[0] + x[1] > 1.0 { f64::NAN } else { (x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2) };
    let mut seen = seen_near([0.9, 0.0], walled);
    finding(Evolution::new(&seen, &[0.1; 2]), &mut seen, walled);
    assert!(seen.archive.best().value.f < 2.0 + 1e-4);
}

#[test]
fn remedies_take_turns_until_none_gains() {
    let (mut tried, mut order) = (Remedies::default(), Vec::new());
    let ending = loop {
        match decide(Finding::Blocked(Obstacle::Edge), &tried) {
            Action::Try(remedy) => (tried.note(remedy), order.push(remedy)),
            Action::Finish(ending) => break ending,
            _ => panic!(),
        };
        if order.len() == 1 {
            tried.note_gain();
        }
    };
    assert_eq!(
        (order, ending),
        (vec![Remedy::Rescale, Remedy::Rescale, Remedy::Widen, Remedy::Evolve], Ending::Stalled(Obstacle::Edge))
    );
}

#[test]
fn the_model_of_residuals_follows_a_curved_valley() {
    let mut seen = context(Problem::new(&[0.0; 2]).residuals(2));
    for x in (0..12).map(|k| [0, 1].map(|i| 2.0 * uniform(k, i) - 1.0)) {
        seen.archive.record(
            &x,
            &Value::of(&[100.0 * (x[1] - x[0] * x[0]), x[0] - 0.5], Outputs { residuals: 2, constraints: 0 }),
        );
    }
    let fitter = settled(&seen, 2);
    let model = fitter.fit(&seen.archive, seen.archive.incumbent()).unwrap();
    let step =
        ModelProblem::new(&model, Region::new(&seen.task, &seen.archive.best().x, &fitter.metric), &seen.archive.merit)
            .least_within(10.0);
    assert!(norm(&moved(&step.x, -1.0, &[0.5, 0.25])) < 1e-3, "{:?}", step.x);
}

#[test]
fn a_kept_fit_learns_from_new_points_and_follows_the_centre() {
    let value = |x: &[f64]| x.windows(2).map(|pair| (pair[0] - 0.1).powi(2) + (pair[1] - pair[0]).powi(2)).sum::<f64>();
    let record = |seen: &mut Context, k: u64, size: f64| {
        let x: Vec<f64> = (0..12).map(|i| size * (uniform(k, i) - 0.5)).collect();
        seen.archive.record(&x, &Value::scalar(value(&x)));
    };
    let mut seen = context(Problem::new(&[0.0; 12]));
    seen.lengths.fill(1.0);
    (0..150).for_each(|k| record(&mut seen, k, 1.0));
    let (mut fitter, origin) = (settled(&seen, 0), seen.archive.incumbent());
    let first = fitter.next(&seen.archive, origin).unwrap();
    (150..154).for_each(|k| record(&mut seen, k, 0.2));
    fitter.resize(2.0);
    let kept = fitter.next(&seen.archive, seen.archive.incumbent()).unwrap();
    let step =
        ModelProblem::new(&kept, Region::new(&seen.task, &seen.archive.best().x, &fitter.metric), &seen.archive.merit)
            .least_within(1.0);
    assert!(first.is_fresh && !kept.is_fresh && kept.sample.centre != origin && value(&step.x) < 1e-6, "{:?}", step.x);
}

#[test]
fn the_merit_weighs_each_constraint_by_how_fast_it_changes() {
    let merit = &mut context(Problem::new(&[0.0]).constraints(&[0.0, 1.0], &[f64::INFINITY, 1.0])).archive.merit;
    merit.renew_sizes(&[(0, 1.0, 1e8), (1, 1.0, 1.0)], 0.5);
    merit.penalty = 2.0;
    let merits = [[5.0, 1.0], [-1e8, 1.0], [0.0, 0.0], [0.0, 1e9]]
        .map(|c| merit.of(&Value { constraints: c.into(), ..Value::scalar(7.0) }));
    assert_eq!(merits, [7.0, 8.0, 8.0, f64::INFINITY]);
}

#[test]
fn a_first_step_that_is_faint_by_chance_does_not_stretch_its_variable() {
    // The first step in x₀ lands almost on the far side of its own minimum.
    let f = |x: &[f64]| (x[0] - 0.15001).powi(2) + x[1..].iter().map(|x| (x - 1.0) * (x - 1.0)).sum::<f64>();
    let mut seen = context(Problem::new(&[0.0; 10]));
    let Finding::Scaled(lengths) = finding(Opening::new(vec![0.3; 10], Aim::First), &mut seen, f) else { panic!() };
    assert!(lengths[0] < 1.5 && lengths[1..] == [0.3; 9], "{lengths:?}");
}

#[test]
fn first_steps_grow_for_a_far_minimum_and_not_for_a_large_constant() {
    let cases: [(Function, _); 2] =
        [(|x| 1e10 + bowl(x), 0.3..3.0), (|x| bowl(&[1e-6 * x[0], 1e-6 * x[1]]), 30.0..1e6)];
    for (f, right) in cases {
        let mut seen = context(Problem::new(&[0.0; 2]));
        let Finding::Scaled(lengths) = finding(Opening::new(vec![0.3; 2], Aim::First), &mut seen, f) else { panic!() };
        assert!(lengths.iter().all(|length| right.contains(length)), "{lengths:?}");
    }
}

#[test]
fn a_fit_to_rounded_values_is_kept_up_to_date_only_in_many_variables() {
    for (n, is_kept) in [(12, false), (13, true)] {
        let record = |seen: &mut Context, k: u64| {
            let x: Vec<f64> = (0..n).map(|i| (uniform(k, i) - 0.5) * f64::from(k > 0)).collect();
            seen.archive.record(&x, &Value::scalar((1e3 * norm(&x).powi(2)).round() / 1e3));
        };
        let mut seen = context(Problem::new(&vec![0.0; n as usize]));
        seen.lengths.fill(1.0);
        (0..150).for_each(|k| record(&mut seen, k));
        let mut fitter = Fitter::new(Metric::of_lengths(CPU, &seen.lengths), 0, Default::default());
        fitter.precision = 1e-3;
        assert!(fitter.next(&seen.archive, 0).unwrap().is_fresh);
        record(&mut seen, 150);
        assert_eq!(!fitter.next(&seen.archive, 0).unwrap().is_fresh, is_kept);
    }
}

#[test]
fn a_step_along_a_bound_stays_exactly_on_it() {
    let seen = context(Problem::new(&[0.0; 2]).lower(&[0.0, -9.0]));
    let metric = Metric::of_lengths(CPU, &seen.lengths);
    let region = Region::new(&seen.task, &[0.0; 2], &metric);
    assert_eq!([region.way(&[1e-10, 1.0])[0], region.minimise(&[-1e-10, 1.0], None, 1.0).x[0]], [0.0; 2]);
    assert!(region.way(&[1e-6, 1.0])[0] > 0.0 && region.minimise(&[-1e-6, 1.0], None, 1.0).x[0] > 0.0);
}

#[test]
fn a_staircase_is_a_plateau_and_its_jumps_are_no_precision() {
    let stairs: Function = |x| 500.0 + bowl(&[(37.0 * x[0]).round() / 37.0, (29.0 * x[1]).round() / 29.0]) * 300.0;
    let mut seen = seen_near([0.6, 0.3], stairs);
    let table = Differences::new(&seen, 0.01, None);
    assert!(matches!(finding(table, &mut seen, stairs), Finding::Blocked(Obstacle::Plateau)));
    assert!(seen.resolution() < 1e-9);
}

#[test]
fn a_slope_that_surely_holds_a_variable_on_its_bound_needs_no_more_points() {
    let doubt_across = |slope: f64| {
        let mut seen = context(Problem::new(&[0.0; 2]).lower(&[0.0, -9.0]));
        for x in [[0.0, 0.0], [0.0, 0.1], [0.0, -0.1], [0.0, 0.2], [3.0, 0.0]] {
            seen.archive.record(&x, &Value::scalar(slope * x[0] + (x[1] - 0.03) * (x[1] - 0.03)));
        }
        let fitter = Fitter::new(Metric::of_lengths(CPU, &seen.lengths), 0, Default::default());
        let (model, region) =
            (fitter.fit(&seen.archive, 0).unwrap(), Region::new(&seen.task, &[0.0; 2], &fitter.metric));
        region.relevant_uncertainty(&model, &region.at(&[0.0, 0.1]))[(0, 0)] / model.objective.uncertainty[(0, 0)]
    };
    assert!(doubt_across(10.0).abs() < 1e-9 && doubt_across(1e-3) == 1.0);
}
