//! `bobyqa show`: what a journal holds, even while its run goes on.

use std::path::{Path, PathBuf};

use bobyqa_solver::internal::{self, read_journal};

use crate::history::change_since;
use crate::manifest::Manifest;
use crate::report::Report;
use crate::setup::Setup;
use crate::{Fallible, about, panels, plot, say};

pub fn show(path: &Path, picture: Option<PathBuf>, is_json: bool) -> Fallible<u8> {
    let is_problem = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let setup = match is_problem {
        true => Some(Setup::load(path)?),
        false => {
            Setup::load(&path.with_extension("").with_extension("toml")).ok().filter(|setup| setup.journal == path)
        }
    };
    let journal = setup.as_ref().map_or(path, |setup| &setup.journal);
    let contents = read_journal(journal).map_err(|error| error.to_string())?;
    let (header, records) = (&contents.header, &contents.records);
    let values: Vec<f64> = records.iter().map(|record| record.value.f).collect();
    let failures = values.iter().filter(|&&f| f == f64::INFINITY).count();

    // Only the problem file has the names, and says which points are feasible.
    let earlier = Manifest::read(journal)?;
    let change = setup.as_ref().and_then(|setup| change_since(setup, &contents, earlier.as_ref()));
    let setup = setup.as_ref().filter(|_| change.is_none());
    let solver = setup.and_then(|setup| setup.problem.clone().known_journal(journal).solver().ok());
    let setup = setup.filter(|_| solver.is_some());
    // Error bars and minima need the run's own stages.
    let solver = solver.zip(setup).map(|(solver, setup)| {
        let replay = || internal::resume(setup.problem.clone(), records.clone(), None).ok();
        internal::needs_replay(&setup.problem).then(replay).flatten().unwrap_or(solver)
    });
    let mut report = setup.zip(solver).map(|(setup, solver)| Report::of_run(setup, &solver)).unwrap_or_else(|| {
        let best = records
            .iter()
            .filter(|record| record.value.f < f64::INFINITY)
            .min_by(|a, b| a.value.f.total_cmp(&b.value.f));
        Report {
            f: best.map_or(f64::NAN, |best| best.value.f),
            x: best.map_or(&header.start, |best| &best.x).clone(),
            names: earlier
                .map(|earlier| earlier.variables)
                .filter(|names| names.len() == header.start.len())
                .unwrap_or_else(|| (1..=header.start.len()).map(|i| format!("x{i}")).collect()),
            bounds: header.lower.iter().zip(&header.upper).map(|(&lower, &upper)| [lower, upper]).collect(),
            ..Report::default()
        }
    });
    let caveat = if header.outputs.constraints > report.constraints.len() {
        "; the least value may violate the constraints"
    } else {
        ""
    };
    report.message =
        format!("{} has {} evaluations, of which {failures} failed{caveat}", journal.display(), values.len());
    report.message.extend(change.map(|change| format!(". Since then {change}, so the problem file is not used here")));
    (report.status, report.evaluations, report.failures) = (None, values.len() as u64, failures as u64);

    let picture = picture.unwrap_or_else(|| journal.with_extension("svg"));
    if [path, journal].iter().any(|input| input.canonicalize().ok() == picture.canonicalize().ok()) {
        return Err(about(&picture)("the picture would overwrite it"));
    }
    report.print(is_json);
    let panels = panels::Journal { records, report: &report, setup }.panels();
    let svg = plot::draw(&journal.to_string_lossy(), &panels).map_err(about(&picture))?;
    std::fs::write(&picture, svg).map_err(about(&picture))?;
    if !is_json {
        say(&format!("Drawn in {}", picture.display()));
    }
    Ok(0)
}
