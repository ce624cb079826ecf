//! The default method's counts of evaluations, on part of the benchmark.

use std::fs;

use crate::support::*;

struct Benchmark(Program);

impl Benchmark {
    fn new() -> Self {
        Self(Program::new("tests/benchmark/evaluations.c", &["-DSOLVER_FILE=\"rounds.h\""], "libbobyqa.so"))
    }

    /// Each instance's counts and the totals, for the second start of each problem in a set.
    fn run(&self, set: usize, settings: &[(&str, &str)]) -> String {
        let is_chosen = |line: &&str| line.starts_with(&format!("{set} ")) && line.split(' ').nth(2) == Some("1");
        let (baseline, file) = (read(source("tests/benchmark/baseline.txt")), self.0.folder.path().join("chosen.txt"));
        fs::write(&file, baseline.lines().filter(is_chosen).flat_map(|line| [line, "\n"]).collect::<String>()).unwrap();
        self.0.command().arg("each").env("LEVEL", "1").envs(settings.iter().copied()).input(file).ok()
    }

    /// At τ = 1e-5: the ratio to Powell's count, and by how many per cent more problems are solved.
    fn score(&self, set: usize, settings: &[(&str, &str)]) -> (f64, f64) {
        let output = self.run(set, settings);
        let figures = output.lines().rev().nth(1).unwrap().split(' ').skip(2).map(|figure| figure.parse().unwrap());
        let [ratio, solved, baseline] = figures.collect::<Vec<f64>>()[..] else { panic!("{output}") };
        (ratio, solved - baseline)
    }
}

#[test]
fn the_ratios_hold() {
    let benchmark = Benchmark::new();
    for (set, say_noisy, most) in [(0, "0", 0.45), (1, "0", 0.55), (2, "0", 0.25), (2, "1", 0.35), (3, "0", 0.06)] {
        let (ratio, gain) = benchmark.score(set, &[("SAY_NOISY", say_noisy)]);
        // One problem is 1.9%, and which local minimum a run finds is partly chance.
        assert!(ratio <= most && gain > -2.0, "set {set}: {ratio}, {gain}%");
    }
}

#[test]
fn eight_workers_need_far_fewer_rounds() {
    let benchmark = Benchmark::new();
    let [(one, _), (eight, _)] = ["1", "8"].map(|workers| benchmark.score(0, &[("WORKERS", workers)]));
    assert!(eight <= 0.4 * one, "{eight} against {one}");
}

#[test]
fn asynchronous_workers_do_not_wait_for_the_slowest() {
    let [one, eight] = ["-DWORKERS=1", "-DWORKERS=8"].map(|workers| {
        let flags = ["-DSOLVER_FILE=\"uneven.h\"", "-DASYNCHRONOUS", workers];
        Benchmark(Program::new("tests/benchmark/evaluations.c", &flags, "libbobyqa.so")).score(0, &[])
    });
    assert!(eight.0 <= 0.3 * one.0 && eight.1 >= one.1 - 2.0, "{eight:?} against {one:?}");
}

#[test]
fn the_default_method_has_its_recorded_digests() {
    let digests = Program::new("tests/programs/default_bits.c", &[], "libbobyqa.so").command().ok();
    assert_same_lines(&digests, &read(source("tests/programs/default_bits.txt")), "renew them only on purpose");
}

#[test]
fn the_bits_are_the_same_at_every_vector_width() {
    let benchmark = Benchmark::new();
    let [narrow, middle, wide] = WIDTHS.map(|width| benchmark.run(1, &[("BOBYQA_SIMD", width)]));
    assert_same_lines(&narrow, &wide, "128 bits");
    assert_same_lines(&middle, &wide, "256 bits");
}

#[test]
fn the_papers_tables_are_printed() {
    let tables = Program::new("tests/benchmark/paper.c", &[], "libbobyqa.so").command().arg("20").ok();
    assert_eq!(tables.matches("Table").count(), 7);
    let row = tables.lines().find(|line| line.starts_with("| 20 | 41 | ")).unwrap();
    let range =
        |column: usize| row.split(" | ").nth(column).unwrap().split('-').map(|count| count.parse().unwrap()).collect();
    let (of_2009, of_default): (Vec<u32>, Vec<u32>) = (range(4), range(6));
    assert!(of_2009[0] <= 927 && of_2009[1] >= 691, "{row}");
    assert!(of_default[1] < 691, "the default method must stop soon after the final radius: {row}");
}
