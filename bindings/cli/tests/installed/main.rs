//! The program as users run it. `BOBYQA` may name an installed copy.

mod history;
mod outputs;
mod processes;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

const VARIABLES: &str = "[variables]\nrate = { start = 0.5, lower = 0, upper = 2 }\ndelay = { start = 3 }\n";
const COMMAND: &str = "command = ['./simulate', '{rate}', '{delay}']\n";
const MISFIT: &str =
    r#"awk -v r="$1" -v d="$2" 'BEGIN { printf "step 7: %.17e\n", (r - 1)^2 + (d + r)^2 }' | sed 's/e\([-+]\)/D\1/'"#;

struct Project(tempfile::TempDir);

impl Project {
    fn new(problem: &str, script: &str) -> Self {
        let project = Self(tempfile::Builder::new().prefix("a <b> $(c) &").tempdir().unwrap());
        fs::write(project.path("problem.toml"), problem).unwrap();
        fs::write(project.path("script"), format!("#!/bin/sh\n{script}\n")).unwrap();
        // A file that this process has had open for writing may still be busy in another test's child.
        assert!(
            Command::new("cp").args([project.path("script"), project.path("simulate")]).status().unwrap().success()
        );
        fs::set_permissions(project.path("simulate"), fs::Permissions::from_mode(0o755)).unwrap();
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn program() -> PathBuf {
        std::env::var_os("BOBYQA").unwrap_or(env!("CARGO_BIN_EXE_bobyqa").into()).into()
    }

    fn command(&self, verb: &str) -> Command {
        let mut command = Command::new(Self::program());
        command.arg(verb).arg(self.path("problem.toml")).current_dir("/");
        command
    }

    fn json(&self, verb: &str, code: i32) -> Value {
        let output = self.command(verb).arg("--json").output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// What a command writes to both streams, if it ends with this status.
    fn said(&self, words: &[&str], code: i32) -> String {
        let output = self.command(words[0]).args(&words[1..]).output().unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(code), "{said}");
        said
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old));
        self.write(name, &self.read(name).replace(old, new));
    }

    fn folders(&self) -> usize {
        fs::read_dir(self.path("problem.runs")).map_or(0, Iterator::count)
    }
}

fn is_near(value: &Value, right: f64) -> bool {
    (value.as_f64().unwrap() - right).abs() < 1e-4
}

#[test]
fn it_searches_the_box_with_whole_numbers_written_as_such() {
    let variables = "[variables]\nrate = { start = 1, lower = -5, upper = 5 }\n";
    let problem =
        |delay: &str| format!("{COMMAND}search = 'global'\nmax_evaluations = 300\n{variables}delay = {delay}\n");
    let script = r#"awk -v r="$1" -v d="$(($2))" 'BEGIN { printf "%.17e\n", (r^2 - 4)^2 + r + log(d / 30)^2 }'"#;
    let project = Project::new(&problem("{ start = 1, lower = 1, upper = 1e6, log = true, integer = true }"), script);
    let answer = project.json("run", 0);
    assert!(
        answer["failures"] == 0 && answer["x"]["delay"] == 30.0 && is_near(&answer["minima"][1]["x"]["rate"], 1.968),
        "{answer}"
    );
    assert_eq!(project.json("show", 0)["minima"], answer["minima"]);
    let refusal = Project::new(&problem("{ start = 1, values = [] }"), script).command("run").output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&refusal).contains("line 6: the list of values for delay is empty"));
}

#[test]
fn it_runs_resumes_and_shows() {
    let project = Project::new(&format!("{COMMAND}workers = 4\n{VARIABLES}"), MISFIT);
    let (first, paid) = (project.json("run", 0), project.folders());
    assert!(
        first["status"] == "converged" && is_near(&first["x"]["delay"], -1.0) && first["evaluations"] == paid,
        "{first}"
    );
    assert_eq!((project.json("run", 0), project.folders()), (first.clone(), paid + 1));
    assert_eq!(serde_json::from_str::<Value>(&project.read("problem.best/point.log")).unwrap(), first["x"]);
    assert_eq!(project.json("show", 0)["x"], first["x"]);
    let picture = fs::read_to_string(project.path("problem.journal.svg")).unwrap();
    assert!(picture.contains("a &lt;b&gt; $(c) &amp;") && picture.contains("\ndelay\n") && !picture.contains("NaN"));
}

#[test]
fn templates_residuals_constraints_and_a_prefix() {
    let outputs = "[templates]\n'in/put' = 'template'\n[residuals]\ncount = 3\nfile = 'fit'\n\
                   [constraints]\nproduct = { after = 'product =', upper = 1 }\n\
                   [[linear]]\ncoefficients = { delay = 1, rate = -1 }\nlower = 0";
    let script = r#"awk '{ printf "%.17g, %.17g, 1\n", $1 - 2, $2 - 2 > "fit"; printf "product = %.17g in 3 s\n", $1 * $2 }' in/put"#;
    let project =
        Project::new(&format!("command = ['env', 'A=1', './simulate']\nkeep = 'failed'\n{VARIABLES}{outputs}"), script);
    fs::write(project.path("template"), "{rate} {delay} {other}\n").unwrap();
    let answer = project.json("run", 0);
    assert!(
        is_near(&answer["f"], 3.0)
            && is_near(&answer["constraints"]["product"]["value"], 1.0)
            && project.folders() == 0,
        "{answer}"
    );
}

#[test]
fn errors_are_printed_and_shown_again() {
    let line = r#"awk -v b="$1" -v a="$2" 'BEGIN { printf "%.17g %.17g %.17g %.17g\n", a-1.1, a+b-2.9, a+2*b-5.1, a+3*b-6.9 }'"#;
    let project =
        Project::new(&format!("{COMMAND}deviations = [2, 2, 2, 2.0]\n{VARIABLES}[residuals]\ncount = 4"), line);
    let table = String::from_utf8(project.command("run").output().unwrap().stdout).unwrap();
    assert!(table.contains(" 1.96 ± 0.89\n") && table.ends_with("on 2 degrees of freedom\n"), "{table}");
    let shown = project.json("show", 0);
    assert!(
        is_near(&shown["standard_errors"]["rate"], 0.8_f64.sqrt()) && shown["marks"]["rate"] == "determined",
        "{shown}"
    );

    let answer = Project::new(&format!("{COMMAND}covariance = true\n{VARIABLES}"), MISFIT).json("run", 0);
    assert!(is_near(&answer["standard_errors"]["delay"], 1.0), "{answer}");
    assert!(is_near(&answer["correlation"]["delay"]["rate"], -(0.5_f64.sqrt())), "{answer}");
}

#[test]
fn a_crash_or_a_timeout_is_tried_again_and_keeps_its_log() {
    let script =
        format!("case $PWD in *02) echo oops >&2; exit 3;; *03) sleep 100;; *05) echo NaN; exit;; esac\n{MISFIT}");
    let project = Project::new(&format!("{COMMAND}timeout = 3\nretries = 2\n{VARIABLES}"), &script);
    let answer = project.json("run", 0);
    assert!(
        answer["failures"] == 1 && answer["evaluations"] == project.folders() - 2 && is_near(&answer["f"], 0.0),
        "{answer}"
    );
    let log = |name: &str| fs::read_to_string(project.path("problem.runs").join(name)).unwrap();
    assert_eq!([log("00002/stderr.log"), log("00003/failure.log")], ["oops\n", "it ran out of time\n"]);
}

#[test]
fn a_program_that_never_works_does_not_block_its_mended_self() {
    let project = Project::new(
        &format!("{COMMAND}workers = 2\n{VARIABLES}"),
        &format!("[ -e ../../mended ] || exit 0\n{MISFIT}"),
    );
    assert_eq!(project.json("run", 1)["status"], "no_usable_value");
    fs::write(project.path("mended"), "").unwrap();
    assert_eq!(project.json("run", 0)["status"], "converged");
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    let good = format!("{COMMAND}workers = 4\n{VARIABLES}");
    let mistakes = [
        ("workers", "worker", "line 2: unknown field `worker`"),
        ("= 4", "= 0", "line 2: workers = 0"),
        ("= 4", "= 'four'", "line 2: workers must be a number"),
        ("workers = 4", "noisy = true\nfinal_radius = -1", "line 3: final_radius = -1"),
        ("workers = 4", "verbose = true", "line 2: unknown field `verbose`"),
        ("workers = 4", "time_limit = 0", "line 2: time_limit is not a positive"),
        ("workers = 4", "known_journal = 'absent.csv'", "line 2: the journal"),
        ("workers = 4", "timeout = -1", "line 2: the number of seconds"),
        ("{delay}", "{dealy}", "line 1: there is no variable dealy"),
        (", '{delay}'", "", "line 5: {delay} is in no argument"),
        ("./simulate", "./script", "line 1: the program \"./script\" is not executable"),
        ("lower = 0", "lower = 3", "line 4: no number lies between"),
        ("start = 3", "start = −3", "word processor"),
        ("{ start = 3 }", "3", "line 5: invalid type: integer `3`, expected a table such as"),
        ("3 }", "3 }\n[objective]\nfile = '../x'", "is not inside"),
        ("3 }", "3 }\n[objective]\npattern = '(a)(b)'", "line 6: the pattern needs just one group"),
        ("3 }", "3 }\n[objective]\npattern = '((a{999}){999})'", "exceeds size limit"),
        ("3 }", "3 }\n[objective]\nlines = 4", "several `lines` need a `take`"),
        ("3 }", "3 }\n[objective]\ncolumn = 0", "line 7: invalid value"),
        ("3 }", "3 }\n[residuals]\ncount = 3\nlines = 4", "3 residuals by `count`, and 4 by `lines`"),
        ("workers = 4", "stdin = 'absent'", "line 2: absent is not one of"),
    ];
    for (right, wrong, message) in mistakes {
        let project = Project::new(&good.replace(right, wrong), MISFIT);
        let output = project.command("run").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains(message) && project.folders() == 0, "{said}");
    }
}

#[test]
fn a_file_saved_on_windows_gives_the_same_answer() {
    let text = format!("{COMMAND}{VARIABLES}");
    let (plain, saved) = (Project::new(&text, MISFIT), Project::new("", MISFIT));
    let wide: Vec<u8> =
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(saved.path("problem.toml"), wide).unwrap();
    assert_eq!(saved.json("run", 0)["status"], plain.json("run", 0)["status"]);
    assert_eq!(saved.read("problem.journal.csv"), plain.read("problem.journal.csv"));
}

#[test]
fn the_examples_of_the_docs_run_needs_ngspice() {
    let pages =
        concat!(include_str!("../../../../docs/command-line.md"), include_str!("../../../../docs/problem-file.md"));
    let project = Project::new("", "");
    fs::remove_file(project.path("problem.toml")).unwrap();
    let path = format!("{}:{}", Project::program().parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut printed = String::new();
    for snippet in pages.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()) {
        let output = Command::new("sh")
            .args(["-ec", snippet])
            .env("PATH", &path)
            .current_dir(project.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        printed += &String::from_utf8_lossy(&output.stdout);
    }
    assert_eq!(printed.matches("has converged").count(), 3, "{printed}");
    assert!(printed.contains("1.7467 ± 0.0018") && printed.contains("line 11: v(a) = 4.764495e-01"), "{printed}");
    assert!(project.read("diode.journal.svg").contains("volts: the data (dots) and the model (line)"));
    assert!(!project.command("init").output().unwrap().status.success(), "an existing file is kept");
}
