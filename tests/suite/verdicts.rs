//! Whether a status can be believed, and least squares with its error bars.

use crate::support::*;

fn families_are_right(flags: &[&str], names: &[&str]) {
    let program = Program::new("tests/faults/verdicts.c", flags, "libbobyqa.so");
    names.iter().for_each(|name| assert!(program.command().arg(name).ok().ends_with("1 of 1 right\n")));
}

const SCALES: [&str; 6] =
    ["one_tiny_start", "all_tiny_start", "start_on_a_tiny_bound", "far_from_zero", "pulse_at_a_date", "raw_covariates"];

#[test]
fn beside_failures_in_many_variables() {
    families_are_right(&[], &["nan_near_the_answer", "penalty_near_the_answer"]);
}

#[test]
fn on_an_edge_or_a_plateau() {
    families_are_right(
        &[],
        &["answer_on_an_edge", "weights_past_one", "must_descend", "guarded_likelihood", "penalty_round_the_start"],
    );
}

#[test]
fn at_kinks_and_ripples() {
    // These seeds meet corners that look flat from one side, and ripples that only small steps get through.
    ["-DSEED=1", "-DSEED=7", "-DSEED=10"]
        .into_iter()
        .for_each(|seed| families_are_right(&[seed], &["largest_error", "loose_integrator"]));
}

#[test]
fn with_misleading_scales() {
    ["-DSEED=1", "-DSEED=2", "-DSEED=6"].into_iter().for_each(|seed| families_are_right(&[seed], &SCALES));
}

#[test]
fn with_misleading_scales_in_the_2009_method() {
    families_are_right(&["-DMETHOD=BOBYQA_METHOD_2009"], &SCALES);
}

#[test]
fn the_cases_with_residuals_or_constraints_are_right() {
    let program = Program::new("tests/faults/structured.c", &["-Wno-missing-field-initializers"], "libbobyqa.so");
    assert!(program.command().ok().ends_with("20 of 20 right\n"));
}

#[test]
fn an_ode_fit_has_its_errors() {
    let output = Program::new("tests/benchmark/coverage.c", &[], "libbobyqa.so").command().args(["40", "1e-6"]).ok();
    assert!(output.contains("\n0 errors are marked unreliable"), "{output}");
}

#[test]
fn standard_errors_are_those_that_nist_certifies() {
    let output = Program::new("tests/benchmark/nist.c", &[], "libbobyqa.so")
        .command()
        .input(source("tests/benchmark/nist.txt"))
        .ok();
    assert!(output.starts_with("27 problems"), "{output}");
}
