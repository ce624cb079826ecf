//! The journal's file: torn, saved by other programs, damaged, stale, and from an earlier release.

use std::fs;
use std::path::Path;

use bobyqa_solver::{Error, Method, Outcome, Problem, Status};

/// Written by the first release, with format version 1. Every later release must open it. Never change it.
const SAMPLE: &str = include_str!("journal-v1.csv");

fn objective(x: &[f64]) -> f64 {
    if x[0] > 1.25 { f64::NAN } else { 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2) }
}

fn problem(path: &Path) -> Problem {
    Problem::new(&[1.1, 0.3]).lower(&[-2.0, f64::NEG_INFINITY]).journal(path)
}

/// The outcome, and the points that were paid for.
fn run(problem: Problem) -> (Outcome, Vec<Vec<f64>>) {
    let mut paid = Vec::new();
    let outcome = problem.minimize(|x| {
        paid.push(x.to_vec());
        objective(x)
    });
    (outcome.unwrap(), paid)
}

fn with_file(contents: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, contents).unwrap();
    file
}

fn records(text: &str) -> Vec<(Vec<f64>, f64)> {
    let cells = |line: &str| line.split(',').skip(1).take(3).map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    text.lines().skip(4).map(cells).map(|cells| (cells[1..].to_vec(), cells[0])).collect()
}

#[test]
fn truncation_at_any_byte_loses_only_the_torn_line() {
    let file = with_file("");
    let short = || problem(file.path()).max_evaluations(6);
    let ((unbroken, _), whole) = (run(short()), fs::read_to_string(&file).unwrap());
    for length in 0..=whole.len() {
        fs::write(&file, &whole[..length]).unwrap();
        let kept = whole[..whole.len().min(length + 1)].matches('\n').count().saturating_sub(4);
        let (outcome, paid) = run(short());
        assert_eq!((outcome, paid.len()), (unbroken.clone(), 6 - kept + usize::from(kept > 0)), "{length}");
        assert_eq!(fs::read_to_string(&file).unwrap().trim_end(), whole.trim_end(), "{length}");
    }
}

#[test]
fn a_larger_budget_continues_a_finished_run() {
    for (method, workers) in [(Method::Default, 1), (Method::Default, 4), (Method::Powell2009, 1)] {
        let (file, other) = (with_file(""), with_file(""));
        let with = |file: &tempfile::NamedTempFile| problem(file.path()).method(method).workers(workers);
        let (unbroken, all) = run(with(&other));
        assert_eq!(run(with(&file).max_evaluations(22)).0.status, Status::MaxEvaluations);
        assert_eq!(run(with(&file).trust_journal(true)), (unbroken, all[22..].to_vec()));
        assert_eq!(records(&fs::read_to_string(&file).unwrap()).into_iter().map(|(x, _)| x).collect::<Vec<_>>(), all);
    }
}

#[test]
fn every_value_of_the_sample_is_used_whichever_points_are_now_chosen() {
    let (recorded, file) = (records(SAMPLE), with_file(SAMPLE));
    let least = recorded.iter().fold(f64::INFINITY, |least, (_, f)| least.min(*f));
    assert_eq!(run(problem(file.path()).max_evaluations(1)).0.f, least);
    for (method, workers) in [(Method::Default, 1), (Method::Default, 3), (Method::Powell2009, 1)] {
        let file = with_file(SAMPLE);
        let with = || problem(file.path()).method(method).workers(workers).trust_journal(true);
        let (outcome, paid) = run(with());
        assert!(outcome.f < 1e-12 && outcome.evaluations as usize == recorded.len() + paid.len(), "{outcome:?}");
        assert!(
            recorded.iter().all(|(x, _)| !paid.contains(x)) && fs::read_to_string(&file).unwrap().starts_with(SAMPLE)
        );

        // A run that began with another's records resumes with the same bits too.
        let text = fs::read_to_string(&file).unwrap();
        fs::write(&file, text.split_inclusive('\n').take(4 + recorded.len() + 9).collect::<String>()).unwrap();
        assert_eq!(run(with()), (outcome, paid[9..].to_vec()), "{method:?} with {workers}");
    }
}

#[test]
fn another_run_can_start_warm_from_it() {
    let file = with_file(SAMPLE);
    let elsewhere = Problem::new(&[-1.0, 1.0]).upper(&[3.0, 3.0]);
    let (cold, warm) = (run(elsewhere.clone()).0, run(elsewhere.known_journal(file.path())).0);
    assert!(warm.f < 1e-12 && warm.evaluations < cold.evaluations && fs::read_to_string(&file).unwrap() == SAMPLE);
}

/// The sample with each decimal number rewritten.
fn with_numbers(rewrite: impl Fn(f64) -> String, separator: &str) -> String {
    let cell =
        |(column, cell): (usize, &str)| cell.parse().ok().filter(|_| column > 0).map_or(cell.to_owned(), &rewrite);
    SAMPLE
        .lines()
        .map(|line| line.split(',').enumerate().map(cell).collect::<Vec<_>>().join(separator) + "\r\n")
        .collect()
}

#[test]
fn it_reads_after_other_programs_have_saved_it() {
    let utf16: Vec<u8> =
        format!("\u{feff}{}", SAMPLE.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let quoted: String = SAMPLE.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect();
    let forms = [
        (format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n")).into_bytes(), false),
        (SAMPLE.replace('\n', ",\n,,,,\n\n").into_bytes(), false),
        (SAMPLE.trim_end().into(), false),
        (quoted.into_bytes(), false),
        (utf16, false),
        (with_numbers(|number| number.to_string().replace('.', ","), ";").into_bytes(), false),
        (with_numbers(|number| format!("{number:.5E}"), ",").into_bytes(), true),
    ];
    let (expected, paid) = run(problem(with_file(SAMPLE).path()));
    for (k, (form, has_lost_digits)) in forms.into_iter().enumerate() {
        let file = with_file(form);
        for count in [paid.len(), 1] {
            let (outcome, again) = run(problem(file.path()));
            assert_eq!((outcome.x, again.len()), (expected.x.clone(), count), "form {k}");
            assert_eq!(outcome.message.contains("digits were lost"), has_lost_digits, "form {k}");
        }
    }
}

#[test]
fn a_refused_journal_is_left_untouched() {
    let (fifth, last) = (SAMPLE.lines().nth(8).unwrap(), SAMPLE.lines().last().unwrap());
    let cases = [
        (SAMPLE.replace(fifth, ""), "damaged at line 10"),
        (SAMPLE.replace(fifth, &fifth.replacen("5,", "5,9", 1)), "is not the number in the exact column"),
        (SAMPLE.replace(last, &last.replace(",x3", ",x2").replace(",x4", ",x2")), "checksum"),
        (SAMPLE.replace("journal 1", "journal 2"), "format version 2"),
        ("a,b\n1,2\n".to_owned(), "some other file"),
    ];
    for (text, cause) in cases {
        let file = with_file(&text);
        assert!(
            matches!(problem(file.path()).solver(), Err(Error::Journal(message)) if message.contains(cause)),
            "{cause}"
        );
        assert_eq!(fs::read_to_string(&file).unwrap(), text);
    }
    let file = with_file(SAMPLE);
    let refusal = |problem: Problem| problem.solver().unwrap_err().to_string();
    assert!(
        refusal(problem(file.path()).upper(&[9.0, 9.0])).contains("another problem, with upper[0] = inf and not 9")
    );
    assert!(refusal(Problem::new(&[1.0]).journal(file.path())).contains("n = 2 and not 1"));
    let holder = problem(file.path()).solver().unwrap();
    assert!(refusal(problem(file.path())).contains("in use"));
    drop(holder);
    let stale = problem(file.path()).minimize(|x| objective(x) + 1e-6 * (x[1] - 0.3)).unwrap();
    assert!(stale.status == Status::JournalError && stale.message.contains("stale") && stale.evaluations == 0);
    assert_eq!(fs::read_to_string(&file).unwrap(), SAMPLE);
}

#[test]
fn a_changed_byte_is_refused_or_harmless() {
    let mut random = fastrand::Rng::with_seed(1);
    let expected = format!("{:?}", records(SAMPLE));
    for _ in 0..3000 {
        let mut bytes = SAMPLE.as_bytes().to_vec();
        bytes[random.usize(..SAMPLE.len() - 1)] = *random.choice(b"0189afx,;\"\n\r.-e \0\xff").unwrap();
        assert!(
            bobyqa_solver::internal::parse_journal(&bytes)
                .map_or(true, |read| format!("{:?}", read.records) == expected)
        );
    }
}
