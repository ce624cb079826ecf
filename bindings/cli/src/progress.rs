//! What a run shows on standard error: a bar on a terminal, and otherwise a line for each evaluation.

use std::io::{IsTerminal, Write, stderr};
use std::path::Path;
use std::time::{Duration, Instant};

use bobyqa_solver::{Solver, internal};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::report::rounded;

pub struct Progress {
    bar: Option<ProgressBar>,
    is_quiet: bool,
    sign: f64,
    began: Instant,
    /// The evaluations of this run, which give its pace.
    ended: u32,
}

impl Progress {
    pub fn new(is_quiet: bool, sign: f64) -> Self {
        let style = ProgressStyle::with_template("{bar:12} {pos}/{len}  {wide_msg}").expect("it is valid");
        let bar = (!is_quiet && stderr().is_terminal()).then(|| ProgressBar::no_length().with_style(style));
        Self { bar: bar.filter(|bar| !bar.is_hidden()), is_quiet, sign, began: Instant::now(), ended: 0 }
    }

    /// A closed stream must not end the run.
    pub fn note(&self, line: &str) {
        let write = || _ = (!self.is_quiet).then(|| writeln!(stderr(), "{line}"));
        self.bar.as_ref().map_or_else(write, |bar| bar.suspend(write));
    }

    pub fn after_success(&mut self, solver: &Solver, folder: &Path, is_best: bool) {
        self.ended += 1;
        if self.bar.is_none() {
            let (best, word) = (solver.progress(), if self.sign > 0.0 { "least" } else { "greatest" });
            let mark = if is_best { "  new" } else { "" };
            self.note(&format!(
                "{:6}  {word} {:.10e}  {}{mark}",
                best.evaluations,
                self.sign * best.f,
                folder.display()
            ));
        }
    }

    pub fn after_failure(&mut self, cause: &str, folder: &Path) {
        self.ended += 1;
        self.note(&format!("        failed: {cause}; see {}", folder.display()));
    }

    /// The run may converge at any time, so only a limit on what is left can be given.
    pub fn redraw(&self, solver: &Solver) {
        let Some(bar) = &self.bar else { return };
        let (best, tally) = (solver.progress(), internal::tally(solver));
        let to_spend = tally.budget.saturating_sub(best.evaluations) as f64 / f64::from(self.ended);
        let left = Duration::try_from_secs_f64(to_spend * self.began.elapsed().as_secs_f64())
            .into_iter()
            .chain(tally.time_left)
            .min();
        let left = left.map_or(String::new(), |left| format!(", at most {} left", HumanDuration(left)));
        let value =
            if best.f.is_nan() { "no value yet".into() } else { format!("best {}", rounded(self.sign * best.f, 7)) };
        bar.set_length(tally.budget);
        bar.set_position(best.evaluations);
        bar.set_message(format!("{value}, {} failed{left}", tally.failures));
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
