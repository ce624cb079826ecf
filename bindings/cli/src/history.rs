//! Keeps the journal true: to the problem file and its sources, to the layout of the outputs, and free of outages.

use std::fs;

use bobyqa_solver::internal::{self, Record, read_journal};
use serde_json::json;

use crate::Fallible;
use crate::evaluation::Failure;
use crate::manifest::{Manifest, Precedent};
use crate::reading::Reading;
use crate::setup::Setup;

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
}

/// What the layout of an evaluation's outputs says of it.
pub enum Verdict {
    Sound,
    Failed(Failure),
    /// It is plain where the earlier ones were not, and those all gave one value. So they were the misread ones.
    Supersedes,
}

impl<'a> History<'a> {
    /// Refuses a journal of another problem. Otherwise it gets the present bounds, and loses the failures that may have been
    /// an outage's.
    pub fn open(setup: &'a Setup, accepts_changes: bool) -> Fallible<Self> {
        let mut sources = setup.definitions.clone();
        sources.extend(setup.sources.iter().map(|source| (source.name.clone(), json!(source.digest()))));
        let mut manifest = Manifest::new(setup.names.clone(), setup.constraints.clone(), sources);
        // The solver will say what is wrong with one that cannot be read.
        let (contents, saved) = (read_journal(&setup.journal).ok(), Manifest::read(&setup.journal)?);
        let records = contents.as_ref().map_or(&[][..], |contents| &contents.records);
        let last_usable = records.iter().rposition(|record| !record.value.has_failed());
        if let Some((last_usable, contents)) = last_usable.zip(contents.as_ref()) {
            let start = (contents.header.start != setup.start).then(|| "the start has changed".into());
            let difference = saved.as_ref().and_then(|saved| saved.difference(&manifest));
            if let Some(cause) =
                difference.clone().filter(|_| !setup.trusts_journal).or(start).filter(|_| !accepts_changes)
            {
                let fits = contents.header.start.len() == setup.names.len()
                    && contents.header.outputs.constraints == setup.constraints.len();
                let accept = if fits { format!(" {ACCEPT}") } else { String::new() };
                return Err(format!("since {} was written, {cause}\n{START_ANEW}{accept}", setup.journal.display()));
            }
            manifest.checked_rows = saved.as_ref().map_or(last_usable, |saved| saved.checked_rows).min(records.len());
            if let Some(saved) = saved.clone().filter(|_| difference.is_none() && !accepts_changes) {
                (manifest.layouts, manifest.written) = (saved.layouts, saved.written);
            }
        }
        let is_kept = |k: usize, record: &Record| k < manifest.checked_rows || !record.value.has_failed();
        if contents.is_some() {
            internal::revise_journal(&setup.problem, &setup.journal, &is_kept).map_err(|error| error.to_string())?;
        }
        let rows = records.iter().enumerate().filter(|(k, record)| is_kept(*k, record)).count();
        let is_outdated = last_usable.is_none() && (contents.is_some() || !setup.journal.exists());
        let _ = is_outdated.then(|| fs::remove_file(Manifest::path(&setup.journal)));
        Ok(Self {
            setup,
            manifest,
            saved: saved.filter(|_| !is_outdated),
            rows,
            doubtful: Vec::new(),
            has_worked: false,
        })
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

    /// An error if there is no telling which readings are the right ones.
    pub fn judge(&mut self, readings: &[Reading]) -> Fallible<Verdict> {
        let precedent =
            |reading: &Reading| Precedent { layout: reading.layout.clone(), constant: Some(reading.values[0]) };
        let layouts = &mut self.manifest.layouts;
        if layouts.len() != readings.len() {
            *layouts = readings.iter().map(precedent).collect();
        }
        let Some(k) = (0..readings.len()).find(|&k| readings[k].layout != layouts[k].layout) else {
            for (Precedent { constant, .. }, reading) in layouts.iter_mut().zip(readings) {
                *constant = constant.filter(|&first| first == reading.values[0]);
            }
            return Ok(Verdict::Sound);
        };
        let (output, now, before) = (&self.setup.outputs.all[k], &readings[k].layout, &layouts[k].layout);
        let cause = format!(
            "{}, in {}: the text round the number is {:?}, and was {:?} in the first good evaluation",
            output.name,
            output.file.display(),
            now.text,
            before.text
        );
        if before.is_plain || !now.is_plain {
            Ok(Verdict::Failed(Failure::unusable(cause)))
        } else if layouts[k].constant.is_some() {
            *layouts = readings.iter().map(precedent).collect();
            Ok(Verdict::Supersedes)
        } else {
            Err(format!("{cause}. One of the two is misread: tell them apart with `pattern` or `fail_on`"))
        }
    }

    /// Empties the journal, whose values were misread.
    pub fn forget(&mut self) -> Fallible<()> {
        internal::revise_journal(&self.setup.problem, &self.setup.journal, &|_, _| false)
            .map_err(|error| error.to_string())?;
        (self.rows, self.manifest.checked_rows, self.doubtful) = (0, 0, Vec::new());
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
