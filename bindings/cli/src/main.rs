//! `bobyqa`: minimises what a program prints.

#![forbid(unsafe_code)]

mod check;
mod evaluation;
mod file;
mod folders;
mod history;
mod manifest;
mod observed;
mod outage;
mod panels;
mod plot;
mod processes;
mod progress;
mod reading;
mod report;
mod run;
mod setup;
mod show;
mod sources;
mod template;
mod text;
mod workers;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use lexopt::prelude::*;

const USAGE: &str = "Minimises what a program prints, without derivatives.

  bobyqa init [PROBLEM]                          writes a commented problem file that runs
  bobyqa check [PROBLEM] [--json]                makes one evaluation, and shows what was read from where
  bobyqa run [PROBLEM] [--json] [--quiet]        runs it, or goes on from its journal
             [--accept-changes]                  and keeps the journal though the problem or its files have changed
  bobyqa show [PROBLEM | JOURNAL] [--json] [--svg FILE]
                                                 summarises a journal, and draws it

PROBLEM is problem.toml unless it is given. The exit status is 0 if there is an answer, 1 if no point was usable and
feasible, and 2 for a mistake or an outage.";

/// A message for the user.
type Fallible<T> = Result<T, String>;

/// Names the file in an error about it.
fn about<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> String {
    move |cause| format!("{}: {cause}", path.display())
}

/// A closed pipe must not end a run.
fn say(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

#[derive(Default)]
struct Arguments {
    words: Vec<PathBuf>,
    svg: Option<PathBuf>,
    is_json: bool,
    is_quiet: bool,
    accepts_changes: bool,
    answer: Option<&'static str>,
}

fn arguments() -> Result<Arguments, lexopt::Error> {
    let (mut parser, mut all) = (lexopt::Parser::from_env(), Arguments::default());
    while let Some(argument) = parser.next()? {
        match argument {
            Long("json") => all.is_json = true,
            Long("quiet") | Short('q') => all.is_quiet = true,
            Long("accept-changes") => all.accepts_changes = true,
            Long("svg") => all.svg = Some(parser.value()?.into()),
            Long("help") | Short('h') => all.answer = Some(USAGE),
            Long("version") | Short('V') => all.answer = Some(concat!("bobyqa ", env!("CARGO_PKG_VERSION"))),
            Value(word) if all.words.len() < 2 => all.words.push(word.into()),
            _ => return Err(argument.unexpected()),
        }
    }
    Ok(all)
}

fn init(path: &Path) -> Fallible<u8> {
    let mut file = std::fs::File::create_new(path).map_err(about(path))?;
    file.write_all(include_bytes!("example.toml")).map_err(about(path))?;
    say(&format!("Wrote {0}. Try: bobyqa check {0}, and then bobyqa run {0}", path.display()));
    Ok(0)
}

fn obey() -> Fallible<u8> {
    let Arguments { words, svg, is_json, is_quiet, accepts_changes, answer } =
        arguments().map_err(|error| format!("{error}\n\n{USAGE}"))?;
    if let Some(answer) = answer {
        say(answer);
        return Ok(0);
    }
    let path = words.get(1).map_or(Path::new("problem.toml"), PathBuf::as_path);
    match words.first().map(|word| word.to_string_lossy()).as_deref() {
        Some("show") => show::show(path, svg, is_json),
        _ if svg.is_some() => Err("--svg goes with `bobyqa show`".into()),
        Some("init") => init(path),
        Some("run") => run::run(&setup::Setup::load(path)?, is_json, is_quiet, accepts_changes),
        Some("check") => check::check(&setup::Setup::load(path)?, is_json),
        Some(word) => Err(format!("there is no command {word:?}\n\n{USAGE}")),
        None => Err(format!("a command is missing\n\n{USAGE}")),
    }
}

fn main() -> ExitCode {
    ExitCode::from(obey().unwrap_or_else(|message| {
        let _ = writeln!(std::io::stderr(), "bobyqa: {message}");
        2
    }))
}
