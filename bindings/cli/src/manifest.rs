//! What the command line knows of a journal beyond its numbers. It is a JSON file beside that, which
//! `docs/command-line.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::reading::Layout;
use crate::sources::Source;
use crate::{Fallible, about, text};

const VERSION: u32 = 1;

#[derive(Clone, Default, Deserialize, PartialEq, Serialize)]
pub struct Manifest {
    version: u32,
    /// In the order of the journal's columns.
    pub variables: Vec<String>,
    pub constraints: Vec<String>,
    /// All that decides the values, each by a phrase that names it: parts of the problem file, and files' digests.
    pub sources: BTreeMap<String, Value>,
    /// Those that are no inputs after all, since the program has written to them.
    pub written: BTreeSet<String>,
    /// For each output, from the first evaluation that has worked.
    pub layouts: Vec<Layout>,
    /// The program has worked since it failed in any of so many first rows, so those failures are the points' own.
    pub checked_rows: usize,
}

impl Manifest {
    pub fn new(variables: Vec<String>, constraints: Vec<String>, sources: BTreeMap<String, Value>) -> Self {
        Self { version: VERSION, variables, constraints, sources, ..Self::default() }
    }

    pub fn path(journal: &Path) -> PathBuf {
        journal.with_added_extension("json")
    }

    /// `None` if there is none, or its journal has gone.
    pub fn read(journal: &Path) -> Fallible<Option<Self>> {
        let path = &Self::path(journal);
        if !journal.exists() || fs::metadata(path).is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return Ok(None);
        }
        let damage = |cause| about(path)(format!("this is damaged ({cause}). If the problem is unchanged, delete it"));
        let all: Value = serde_json::from_str(&text::read(path, 64)?).map_err(damage)?;
        if all["version"].as_u64().is_some_and(|version| version > VERSION.into()) {
            return Err(about(path)("a later release has written this"));
        }
        serde_json::from_value(all).map(Some).map_err(damage)
    }

    pub fn write(&self, journal: &Path) -> Fallible<()> {
        let (path, draft) = (Self::path(journal), Self::path(journal).with_added_extension("new"));
        text::write(&draft, &serde_json::to_string_pretty(self).map_err(about(&path))?)?;
        fs::rename(&draft, &path).map_err(about(&path))
    }

    /// How its names differ from these, as a phrase.
    pub fn difference_in_names(&self, variables: &[String], constraints: &[String]) -> Option<String> {
        let lists = [("variables", &self.variables, variables), ("constraints", &self.constraints, constraints)];
        let (kind, theirs, ours) = lists.into_iter().find(|(_, theirs, ours)| theirs != ours)?;
        Some(format!("the {kind} were [{}] and are now [{}]", theirs.join(", "), ours.join(", ")))
    }

    /// The first way in which a problem is no longer this one.
    pub fn difference(&self, now: &Self) -> Option<String> {
        // A file that the command names may have come or gone, as a log does.
        let is_in_both = |name: &String| self.sources.contains_key(name) && now.sources.contains_key(name);
        let is_compared =
            |name: &&String| !self.written.contains(*name) && (is_in_both(name) || !name.starts_with(Source::PREFIX));
        let mut names = self.sources.keys().chain(now.sources.keys()).filter(is_compared);
        self.difference_in_names(&now.variables, &now.constraints).or_else(|| {
            names
                .find(|name| self.sources.get(*name) != now.sources.get(*name))
                .map(|name| format!("{name} has changed"))
        })
    }
}

/// Puts each entry in the place that its name has among the `earlier`. New names take the places that are left.
pub fn arranged<T>(entries: Vec<T>, name: impl Fn(&T) -> &str, earlier: &[String]) -> Vec<T> {
    let places: BTreeMap<&str, usize> = earlier.iter().map(String::as_str).zip(0..).collect();
    let taken: BTreeSet<usize> = entries.iter().filter_map(|entry| places.get(name(entry)).copied()).collect();
    let mut free = (0..).filter(|place| !taken.contains(place));
    let placed = entries.into_iter().map(|entry| (places.get(name(&entry)).copied().or_else(|| free.next()), entry));
    placed.collect::<BTreeMap<_, _>>().into_values().collect()
}
