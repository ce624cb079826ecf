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
        fs::write(&file, text.split_inclusive('\n').take(4 + recorded.len() + 3).collect::<String>()).unwrap();
        assert_eq!(run(with()), (outcome, paid[3..].to_vec()), "{method:?} with {workers}");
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

fn with_cells(rewrite: impl Fn(usize, &mut Vec<String>)) -> String {
    let line = |(number, line): (usize, &str)| {
        let mut cells = line.split(',').map(String::from).collect();
        rewrite(number, &mut cells);
        cells.join(",") + "\n"
    };
    SAMPLE.lines().enumerate().map(line).collect()
}

/// `write.csv(read.csv(file))`.
fn as_r_writes(number: usize, cells: &mut Vec<String>) {
    cells.iter_mut().filter(|cell| ["", "NaN"].contains(&cell.as_str())).for_each(|cell| *cell = "NA".into());
    cells[0] = format!("\"{}\"", cells[0].replace(' ', "."));
    cells.insert(0, if number == 0 { "\"\"".into() } else { format!("\"{number}\"") });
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
        (SAMPLE.replace("NaN", "").replace(",-2,", ",\u{2212}2,").into_bytes(), false),
        (with_cells(|_, cells| cells.reverse()).into_bytes(), false),
        (with_cells(as_r_writes).into_bytes(), false),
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
        (SAMPLE.replace("journal 1", "journal 4"), "format version 4"),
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
    let expected = format!("{:?}", bobyqa_solver::internal::parse_journal(SAMPLE.as_bytes()).unwrap().records);
    for _ in 0..3000 {
        let mut bytes = SAMPLE.as_bytes().to_vec();
        bytes[random.usize(..SAMPLE.len() - 1)] = *random.choice(b"0189afx,;\"\n\r.-e \0\xff").unwrap();
        assert!(
            bobyqa_solver::internal::parse_journal(&bytes)
                .map_or(true, |read| format!("{:?}", read.records) == expected)
        );
    }
}

#[test]
fn zeros_after_a_power_cut_lose_only_their_rows() {
    let row = SAMPLE.lines().rev().nth(1).unwrap();
    for lost in [row.to_owned(), format!("{row}\n"), row[9..].to_owned()] {
        let file = with_file(SAMPLE.replace(&lost, &"\0".repeat(lost.len())));
        let (outcome, paid) = run(problem(file.path()).trust_journal(true));
        assert_eq!(outcome.evaluations as usize, records(SAMPLE).len() - 1 + paid.len());
        assert_eq!(run(problem(file.path()).trust_journal(true)), (outcome, Vec::new()));
    }
}

#[test]
fn the_greatest_double_may_be_rounded_out_of_range_and_no_cell_outgrows_a_spreadsheet() {
    let file = with_file("");
    let wide = || Problem::new(&[1.0; 2100]).upper(&[f64::MAX; 2100]).journal(file.path()).max_evaluations(2);
    wide().minimize(|x| x[0]).unwrap();
    let text = fs::read_to_string(&file).unwrap();
    assert!(text.split([',', '\n']).all(|cell| cell.len() <= 32_767));
    fs::write(&file, text.replace("1.7976931348623157e308", "1.79769313486232E+308")).unwrap();
    assert_eq!(wide().trust_journal(true).minimize(|_| unreachable!()).unwrap().evaluations, 2);
}

#[test]
fn saving_the_file_during_a_run_loses_no_row() {
    type Save = fn(&Path, &str);
    let saves: [Save; 3] = [
        |path, old| fs::write(path, old.replace('\n', "\r\n")).unwrap(),
        |path, old| {
            fs::write(path.with_extension("new"), old)
                .and_then(|()| fs::rename(path.with_extension("new"), path))
                .unwrap()
        },
        |path, _| fs::write(path, "my notes").unwrap(),
    ];
    for (save, moment) in saves.into_iter().flat_map(|save| [(save, 12), (save, 20)]) {
        let (folder, mut old, mut count) = (tempfile::tempdir().unwrap(), String::new(), 0);
        let path = &folder.path().join("run.csv");
        let outcome = problem(path).max_evaluations(20).minimize(|x| {
            count += 1;
            if count == 5 {
                old = fs::read_to_string(path).unwrap();
            } else if count == moment {
                save(path, &old);
                assert!(problem(path).solver().unwrap_err().to_string().contains("in use"));
            }
            objective(x)
        });
        assert_eq!(run(problem(path).max_evaluations(20).trust_journal(true)), (outcome.unwrap(), Vec::new()));
    }
}

#[test]
fn the_check_allows_for_a_failure_and_for_noise_that_was_not_declared() {
    let (file, mut random) = (with_file(""), fastrand::Rng::with_seed(2));
    for budget in [4, 150, 160] {
        let mut failures = [f64::NAN].into_iter().filter(|_| budget > 4);
        let noisy = |x: &[f64]| failures.next().unwrap_or(x[0] * x[0] + x[1] * x[1] + 0.01 * random.f64());
        assert_eq!(problem(file.path()).max_evaluations(budget).minimize(noisy).unwrap().evaluations, budget);
    }
    assert!(problem(file.path()).minimize(|_| f64::NAN).unwrap().message.contains("failed 3 times"));
}

/// Tells the values in an order that depends only on the tickets, and stops after so many. Gives what it has paid for.
fn out_of_order(path: &Path, most: usize) -> (Outcome, Vec<u64>) {
    let mut solver = problem(path).residuals(3).workers(4).asynchronous(true).trust_journal(true).solver().unwrap();
    let (mut out, mut paid) = (Vec::new(), Vec::new());
    while paid.len() < most {
        while let Ok(Some(request)) = solver.ask() {
            out.push((request.ticket, request.x.to_vec()));
        }
        let Some(next) = (0..out.len()).min_by_key(|&k| out[k].0 + out[k].0 * 7 % 5) else { break };
        let (ticket, x) = out.remove(next);
        solver
            .tell_values(ticket, &[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], if x[0] > 1.14 { f64::NAN } else { 0.1 }])
            .unwrap();
        paid.push(ticket);
    }
    (solver.outcome(), paid)
}

#[test]
fn an_asynchronous_fit_resumes_with_the_same_bits() {
    let (unbroken, all) = out_of_order(with_file("").path(), usize::MAX);
    assert!(unbroken.status == Status::Converged && !all.is_sorted(), "{unbroken:?}");
    for kept in 1..all.len() - 4 {
        let file = with_file("");
        out_of_order(file.path(), kept);
        assert_eq!(out_of_order(file.path(), usize::MAX), (unbroken.clone(), all[kept..].to_vec()), "{kept}");
    }
}

#[test]
fn the_sample_of_version_2_opens() {
    // Every later release must open it. Never change it.
    let sample = include_str!("journal-v2.csv");
    let file = with_file(sample);
    let (outcome, paid) = out_of_order(file.path(), usize::MAX);
    assert!(outcome.evaluations as usize == 16 + paid.len() && (outcome.f - 0.01).abs() < 1e-9, "{outcome:?}");
    assert!(fs::read_to_string(&file).unwrap().starts_with(sample));
}
