//! Keeps the journal true: to the problem file and its sources, to the layout of the outputs, and free of outages.

use std::fs;

use bobyqa_solver::internal::{self, Contents, Record, read_journal};
use serde_json::json;

use crate::evaluation::Failure;
use crate::manifest::Manifest;
use crate::reading::Reading;
use crate::setup::Setup;
use crate::{Fallible, about};

pub const START_ANEW: &str = "To start anew, move the journal away.";
const ACCEPT: &str = "If the recorded values still hold, run with --accept-changes.";

pub struct History<'a> {
    setup: &'a Setup,
    manifest: Manifest,
    /// As it is on disk.
    saved: Option<Manifest>,
    /// How many evaluations the journal has, and the rows of the failures that may be an outage's.
    pub rows: usize,
    doubtful: Vec<usize>,
    /// Whether an evaluation has worked in this run.
    has_worked: bool,
    /// The first values that have been read in the manifest's layout, and in a plainer one.
    usual: Variety,
    plainer: Variety,
}

/// Whether some values have all been the same.
#[derive(Default)]
struct Variety {
    first: Option<f64>,
    has_varied: bool,
}

impl Variety {
    fn note(&mut self, value: f64) {
        self.has_varied |= *self.first.get_or_insert(value) != value;
    }
}

/// What the layout of an evaluation's outputs says of it.
pub enum Verdict {
    Sound,
    Failed(Failure),
    /// The objective varies where it is plain, and has had one value where it was not. So that one was misread.
    Supersedes,
}

fn manifest_of(setup: &Setup) -> Manifest {
    let mut sources = setup.definitions.clone();
    sources.extend(setup.sources.iter().map(|source| (source.name.clone(), json!(source.digest()))));
    Manifest::new(setup.names.clone(), setup.constraints.clone(), sources)
}

/// The first way in which the problem is no longer the journal's, as a phrase.
fn change(setup: &Setup, journal: &Contents, saved: Option<&Manifest>, now: &Manifest) -> Option<String> {
    let difference = saved.filter(|_| !setup.trusts_journal).and_then(|saved| saved.difference(now));
    let what = if saved.is_some() { "the start" } else { "the start or the order of the variables" };
    difference.or_else(|| (journal.header.start != setup.start).then(|| format!("{what} has changed")))
}

pub fn change_since(setup: &Setup, journal: &Contents, saved: Option<&Manifest>) -> Option<String> {
    change(setup, journal, saved, &manifest_of(setup))
}

impl<'a> History<'a> {
    /// Refuses a journal of another problem. Otherwise it gets the present bounds, and loses the failures that may have been
    /// an outage's.
    pub fn open(setup: &'a Setup, accepts_changes: bool) -> Fallible<Self> {
        let (manifest, [usual, plainer]) = (manifest_of(setup), Default::default());
        let mut history =
            Self { setup, manifest, saved: None, rows: 0, doubtful: Vec::new(), has_worked: false, usual, plainer };
        // The solver will say what is wrong with one that cannot be read.
        let journal = read_journal(&setup.journal).ok();
        let last_usable =
            journal.as_ref().and_then(|journal| journal.records.iter().rposition(|record| !record.value.has_failed()));
        if let Some((journal, last_usable)) = journal.as_ref().zip(last_usable) {
            history.resume(journal, last_usable, accepts_changes)?;
        }
        if let Some(journal) = &journal {
            let is_kept = |k: usize, record: &Record| k < history.manifest.checked_rows || !record.value.has_failed();
            internal::revise_journal(&setup.problem, &setup.journal, &is_kept).map_err(|error| error.to_string())?;
            history.rows = journal.records.iter().enumerate().filter(|(k, record)| is_kept(*k, record)).count();
        }
        if !setup.journal.exists() {
            // It belongs to a journal that has been moved away.
            let _ =
                fs::rename(Manifest::path(&setup.journal), Manifest::path(&setup.journal).with_extension("old.json"));
        }
        Ok(history)
    }

    fn resume(&mut self, journal: &Contents, last_usable: usize, accepts_changes: bool) -> Fallible<()> {
        let (Self { setup, manifest, .. }, header) = (&mut *self, &journal.header);
        let saved = Manifest::read(&setup.journal)?;
        if let Some(cause) = change(setup, journal, saved.as_ref(), manifest).filter(|_| !accepts_changes) {
            let fits = (header.start.len(), header.outputs.constraints) == (setup.names.len(), setup.constraints.len());
            let accept = if fits { format!(" {ACCEPT}") } else { String::new() };
            return Err(format!("since {} was written, {cause}\n{START_ANEW}{accept}", setup.journal.display()));
        }
        manifest.checked_rows =
            saved.as_ref().map_or(last_usable, |saved| saved.checked_rows).min(journal.records.len());
        if let Some(saved) = saved.clone().filter(|saved| saved.difference(manifest).is_none() && !accepts_changes) {
            (manifest.layouts, manifest.written) = (saved.layouts, saved.written);
        }
        let values = journal.records.iter().map(|record| &record.value).filter(|value| !value.has_failed());
        values.for_each(|value| self.usual.note(value.residuals.as_ref().map_or(value.f, |residuals| residuals[0])));
        self.saved = saved;
        Ok(())
    }

    /// After an evaluation that has worked. A file that has changed by the first is taken to be one that the program writes.
    pub fn check_sources(&mut self) -> Fallible<()> {
        let Manifest { sources, written, .. } = &mut self.manifest;
        for source in self.setup.sources.iter().filter(|source| source.is_touched() && !self.setup.trusts_journal) {
            if !self.has_worked && source.may_be_written {
                written.insert(source.name.clone());
            } else if !written.contains(&source.name) && sources[&source.name] != json!(source.digest()) {
                return Err(format!("{} has changed during the run\n{START_ANEW} {ACCEPT}", source.name));
            }
        }
        self.has_worked = true;
        Ok(())
    }

    /// Takes the first of the values for the solver too. An error if there is no telling which readings are the right ones.
    pub fn judge(&mut self, readings: &[Reading], first: f64) -> Fallible<Verdict> {
        let (layouts, own) =
            (&mut self.manifest.layouts, || readings.iter().map(|reading| reading.layout.clone()).collect());
        if layouts.len() != readings.len() {
            *layouts = own();
        }
        let Some(k) = (0..readings.len()).find(|&k| readings[k].layout != layouts[k]) else {
            self.usual.note(first);
            return Ok(Verdict::Sound);
        };
        let (output, now, before) = (&self.setup.outputs.all[k], &readings[k].layout, &layouts[k]);
        let cause = format!(
            "{}, in {}: the text round the number (#) is {:?}, and was {:?} in the first good evaluation",
            output.name,
            output.file.display(),
            now.text,
            before.text
        );
        if now.is_plain && !before.is_plain {
            self.plainer.note(first);
        }
        if !self.plainer.has_varied {
            Ok(Verdict::Failed(Failure::unusable(format!("{cause}. If both are right, give a `pattern`"))))
        } else if k == 0 && !self.usual.has_varied {
            *layouts = own();
            Ok(Verdict::Supersedes)
        } else {
            Err(format!("{cause}. One of the two may be misread: say which are right with `pattern` or `fail_on`"))
        }
    }

    /// Empties the journal, whose values were misread. A copy stays among the evaluations' folders.
    pub fn forget(&mut self) -> Fallible<()> {
        let Setup { problem, journal, folders, .. } = self.setup;
        fs::copy(journal, folders.root.join("misread.journal.csv")).map_err(about(&folders.root))?;
        internal::revise_journal(problem, journal, &|_, _| false).map_err(|error| error.to_string())?;
        (self.rows, self.manifest.checked_rows, self.doubtful, self.usual, self.plainer) = Default::default();
        Ok(())
    }

    pub fn note_row(&mut self, has_failed: bool) {
        self.doubtful.extend(has_failed.then_some(self.rows));
        self.rows += 1;
    }

    /// The program has worked in an evaluation that began when there were so many rows.
    pub fn confirm(&mut self, rows: usize) {
        if self.doubtful.first().is_some_and(|&first| first < rows) {
            self.doubtful.retain(|&row| row >= rows);
            self.manifest.checked_rows = rows;
        }
    }

    pub fn save(&mut self) -> Fallible<()> {
        if self.saved.as_ref() != Some(&self.manifest) {
            self.manifest.write(&self.setup.journal)?;
            self.saved = Some(self.manifest.clone());
        }
        Ok(())
    }
}
