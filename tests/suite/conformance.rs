//! The bits and the text of the 2009 release, and the inputs that break it.

use std::fs;

use crate::support::*;

const DRIVER: &str = "tests/conformance/driver.c";

fn agrees_with_the_record(flags: &[&str], library: &str) {
    let (driver, cases) = (Program::new(DRIVER, flags, library), source("tests/conformance/recorded.txt"));
    let recorded: String =
        read(&cases).lines().filter(|line| !line.starts_with('#')).flat_map(|line| [line, "\n"]).collect();
    assert_eq!(recorded.matches(" -> ").count(), 1025);
    for width in WIDTHS {
        let results = driver.command().env("BOBYQA_SIMD", width).input(&cases).ok();
        assert_same_lines(&results, &recorded, &format!("{library} at {width} bits"));
    }
}

#[test]
fn recorded_cases_with_eleven_arguments_static() {
    agrees_with_the_record(&[], "libbobyqa.a");
}

#[test]
fn recorded_cases_with_eleven_arguments_shared() {
    agrees_with_the_record(&[], "libbobyqa.so");
}

#[test]
fn recorded_cases_with_ten_arguments_static() {
    agrees_with_the_record(&["-DTEN_ARGUMENTS"], "libbobyqa_f77.a");
}

#[test]
fn recorded_cases_with_ten_arguments_shared() {
    agrees_with_the_record(&["-DTEN_ARGUMENTS"], "libbobyqa_f77.so");
}

#[test]
fn prints_the_text_of_the_original_to_a_pipe_and_to_a_file() {
    let driver = Program::new(DRIVER, &["-DTEN_ARGUMENTS"], "bobyqa.o");
    let (cases, file) = (source("tests/conformance/printing/cases.txt"), driver.folder.path().join("output"));
    for iprint in ["1", "2", "3", "4"] {
        let expected = read(source(&format!("tests/conformance/printing/iprint-{iprint}.txt")));
        assert_same_lines(&driver.command().arg(iprint).input(&cases).ok(), &expected, iprint);
        driver.command().arg(iprint).input(&cases).stdout(fs::File::create(&file).unwrap()).ok();
        assert_same_lines(&read(&file), &expected, iprint);
    }
}

/// No recorded case shows this, and the live reference misses the bound by a rounding error. dlib's port agrees.
#[test]
fn an_alternative_step_meets_its_bound_exactly() {
    let driver = Program::new(DRIVER, &[], "libbobyqa.a");
    let file = driver.folder.path().join("cases.txt");
    fs::write(&file, "arrowhead unit 9 19 5001627 0.1 1e-4 169\narrowhead edges 16 33 20812127 0.1 1e-4 183\n")
        .unwrap();
    let results = driver.command().input(&file).ok();
    assert!(results.contains("-> 93 3bccbd6787246d99") && results.contains("-> 183 d0a874d616b5e722"), "{results}");
}

#[test]
fn faults_get_their_right_answers() {
    for cases in ["-DCASE_FILE=\"cases.h\"", "-DCASE_FILE=\"more_cases.h\""] {
        for door in ["-DLEGACY", "-DMODERN"] {
            let faults = Program::new("tests/faults/faults.c", &[cases, door], "libbobyqa.so");
            assert!(faults.command().ok().ends_with(" right\n"));
            assert!(faults.command().env("BOBYQA_METHOD", "default").ok().ends_with(" right\n"));
        }
    }
}

mod needs_reference {
    use super::*;

    /// The live reference departs from the release in about one such case in 5000; `docs/building.md` says how.
    fn cases(seed: u64) -> String {
        let objectives = ["sphere", "rosenbrock", "arrowhead", "trig", "ellipsoid"];
        let boxes = ["huge", "infinite", "wide", "unit", "positive", "tight", "narrow", "edges"];
        let case = |k: usize| {
            let n = 1 + k * 7 % 19;
            let points = [n + 2, 2 * n + 1, ((n + 1) * (n + 2) / 2).min(4 * n + 5)][k % 3];
            format!(
                "{} {} {n} {points} {} 0.1 1e-4 {}\n",
                objectives[k % 5],
                boxes[k % 8],
                seed + k as u64,
                points + 150
            )
        };
        (0..360).map(case).collect()
    }

    #[test]
    fn fresh_cases_agree_with_the_live_reference() {
        let files = [DRIVER, "tests/conformance/live_reference.c"].map(source);
        let reference = Program::built_by(compiler(false).args(files).args(["-rdynamic", "-ldl", "-lm"]));
        let (ours, file) = (Program::new(DRIVER, &[], "libbobyqa.so"), reference.folder.path().join("cases.txt"));
        // None of these seeds is among the recorded ones.
        fs::write(&file, cases(5_100_000)).unwrap();
        let expected = reference.command().input(&file).ok();
        assert_eq!(expected.lines().count(), 360);
        // The reference does not print its refusals.
        let printed = ours.command().input(&file).ok();
        let results: String = printed.split_inclusive('\n').filter(|line| line.contains(" -> ")).collect();
        assert_same_lines(&results, &expected, "fresh cases");
    }
}

mod needs_valgrind {
    use super::*;

    #[test]
    fn the_driver_is_clean() {
        let driver = Program::new(DRIVER, &[], "libbobyqa.a");
        let (recorded, file) = (read(source("tests/conformance/recorded.txt")), driver.folder.path().join("cases.txt"));
        let is_quick = |line: &&str| {
            line.split(' ').nth(9).is_some_and(|count| count.parse().is_ok_and(|count: u32| (1..600).contains(&count)))
        };
        let cases: String = recorded.lines().filter(is_quick).step_by(6).flat_map(|line| [line, "\n"]).collect();
        fs::write(&file, &cases).unwrap();
        assert!(cases.lines().count() > 100);
        assert_same_lines(&driver.valgrind().input(&file).ok(), &cases, "under Valgrind");
    }
}
