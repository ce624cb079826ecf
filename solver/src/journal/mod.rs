//! The journal: every evaluation on disk, so that a run can be killed and go on.

mod format;
mod reader;

use std::collections::{HashMap, VecDeque};
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub use format::Identity;
use format::{Dialect, NEW_SECTION, USUAL};
pub use reader::{Contents, parse};

use crate::outcome::Error;
use crate::run::Brief;

/// A point's bits.
pub(crate) type Key = Vec<u64>;

pub(crate) fn key(x: &[f64]) -> Key {
    x.iter().map(|x| (x + 0.0).to_bits()).collect()
}

fn error(path: &Path, cause: impl Display) -> Error {
    // The cause comes first, since the C interface cuts a long message short.
    Error::Journal(format!("the journal {cause}: {}", path.display()))
}

fn io_error<'a>(path: &'a Path, verb: &'a str) -> impl Fn(io::Error) -> Error + 'a {
    move |cause| error(path, format_args!("cannot be {verb} ({cause})"))
}

fn read(path: &Path, mut file: &File) -> Result<Vec<u8>, Error> {
    // A device or a pipe has no length, and might never end.
    let length = file.metadata().map_err(io_error(path, "read"))?.len();
    let mut bytes = Vec::new();
    (&mut file).take(length).read_to_end(&mut bytes).map_err(io_error(path, "read"))?;
    Ok(bytes)
}

/// Reads the journal of a run in `n` variables, which may still be going on.
pub(crate) fn read_only(path: &Path, n: usize) -> Result<Contents, Error> {
    let file = File::open(path).map_err(io_error(path, "opened"))?;
    let contents = parse(&read(path, &file)?).map_err(|cause| error(path, cause))?;
    match contents.start.len() {
        length if length == n => Ok(contents),
        length => Err(error(path, format_args!("is of another problem, with n = {length} and not {n}"))),
    }
}

/// An open journal, locked against other runs. Nothing in an existing file changes before the first `append`.
pub struct Journal {
    path: PathBuf,
    file: File,
    dialect: Dialect,
    /// Where the whole lines end, and whether the last lacks its line break.
    end: u64,
    lacks_line_break: bool,
    count: usize,
    has_lost_digits: bool,
    /// A run that chooses other points than the recorded ones takes the rest as known, and begins a new section. So a
    /// replay of that run can take just the same ones. These are the ends of the sections still to be replayed.
    section_ends: VecDeque<usize>,
    section_start: usize,
    begins_section: bool,
    /// The records, and for each point the numbers of those in the present section that have not been recalled.
    records: Vec<(Vec<f64>, f64)>,
    unused: HashMap<Key, VecDeque<usize>>,
    check: Option<usize>,
}

impl Journal {
    /// Opens or creates the journal of this problem.
    pub fn open(path: &Path, identity: Identity) -> Result<Self, Error> {
        Self::open_if_free(path, identity)?.ok_or_else(|| error(path, "is in use by another run"))
    }

    /// The same, but `None` if another run has it open.
    pub fn open_if_free(path: &Path, identity: Identity) -> Result<Option<Self>, Error> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(io_error(path, "opened"))?;
        // Some cluster file systems have no locks. A run without one is better than no run.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let (mut bytes, header) = (read(path, &file)?, identity.header().into_bytes());
        if bytes.len() < header.len() && header.starts_with(&bytes) {
            write_at(&file, 0, &header).map_err(io_error(path, "written"))?;
            // The new name must survive a power cut too, where the system allows that.
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
            bytes = header;
        }
        let contents = parse(&bytes).map_err(|cause| error(path, cause))?;
        if let Some(difference) = identity.difference(&contents) {
            return Err(error(path, format_args!("is of another problem, with {difference}")));
        }
        // A change of the objective may not show at the start or at a minimum, so the check is made early on, at a point
        // that has left the start in as many variables as any.
        let moved = |x: &[f64]| x.iter().zip(identity.start).filter(|(x, start)| x != start).count();
        let merit = |&number: &usize| (contents.records[number].1.is_finite(), moved(&contents.records[number].0));
        Ok(Some(Self {
            path: path.to_owned(),
            file,
            dialect: contents.dialect,
            end: contents.end as u64,
            lacks_line_break: contents.lacks_line_break,
            count: contents.records.len(),
            has_lost_digits: contents.has_lost_digits,
            check: (0..contents.records.len()).rev().max_by_key(merit),
            section_ends: contents.sections.into_iter().chain([contents.records.len()]).collect(),
            section_start: 0,
            begins_section: false,
            records: contents.records,
            unused: HashMap::new(),
        }))
    }

    /// The number of records.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn has_lost_digits(&self) -> bool {
        self.has_lost_digits
    }

    /// The first record, before any is recalled.
    pub fn first(&self) -> Option<(&[f64], f64)> {
        self.records.first().map(|(x, f)| (&x[..], *f))
    }

    /// The recorded point to evaluate again, before any is recalled.
    pub fn point_to_check(&self) -> Option<&[f64]> {
        self.check.map(|number| &self.records[number].0[..])
    }

    /// Compares the new value at that point with the recorded one.
    pub fn check(&self, f: f64, is_noisy: bool) -> Result<(), Error> {
        let Some(number) = self.check else { return Ok(()) };
        let recorded = self.records[number].1;
        let finite = || self.records.iter().map(|(_, f)| *f).filter(|f| f.is_finite());
        let slack = if is_noisy { 0.5 * recorded.abs().max(recorded - finite().fold(recorded, f64::min)) } else { 0.0 };
        if values_agree(f, recorded) || (f - recorded).abs() <= slack {
            return Ok(());
        }
        let (number, f, recorded) = (number + 1, Brief(f), Brief(recorded));
        Err(error(
            &self.path,
            format_args!("is stale, since the objective now gives {f} for evaluation {number} and not {recorded}"),
        ))
    }

    /// Whether every record has been recalled.
    pub fn is_replayed(&self) -> bool {
        self.unused.is_empty() && self.section_ends.is_empty()
    }

    fn enter_section(&mut self) {
        while self.unused.is_empty()
            && let Some(end) = self.section_ends.pop_front()
        {
            for number in std::mem::replace(&mut self.section_start, end)..end {
                self.unused.entry(key(&self.records[number].0)).or_default().push_back(number);
            }
            self.begins_section &= self.unused.is_empty();
        }
    }

    /// The next recorded value at this point.
    pub fn recall(&mut self, x: &[f64]) -> Option<f64> {
        self.enter_section();
        let key = (!self.is_replayed()).then(|| key(x))?;
        let numbers = self.unused.get_mut(&key)?;
        let f = self.records[numbers.pop_front()?].1;
        if numbers.is_empty() {
            self.unused.remove(&key);
        }
        Some(f)
    }

    /// The records of the next section that have not been recalled, in their order. None once all are used.
    pub fn take_rest(&mut self) -> Vec<(Vec<f64>, f64)> {
        self.enter_section();
        let mut numbers: Vec<usize> = self.unused.drain().flat_map(|(_, numbers)| numbers).collect();
        numbers.sort_unstable();
        self.begins_section |= !numbers.is_empty();
        numbers.into_iter().map(|number| self.records[number].clone()).collect()
    }

    /// Returns once the evaluation is on disk.
    pub fn append(&mut self, x: &[f64], f: f64) -> Result<(), Error> {
        let mut text = if self.lacks_line_break { self.dialect.line_break.to_owned() } else { String::new() };
        let letter = if std::mem::take(&mut self.begins_section) { NEW_SECTION } else { USUAL };
        text += &self.dialect.row(&(self.count + 1).to_string(), letter, Some(f), x);
        let bytes = self.dialect.encode(&text);
        write_at(&self.file, self.end, &bytes).map_err(io_error(&self.path, "written"))?;
        (self.end, self.count, self.lacks_line_break) = (self.end + bytes.len() as u64, self.count + 1, false);
        Ok(())
    }
}

/// Whether two evaluations at one point agree, apart from what a different order of summation would change.
pub fn values_agree(a: f64, b: f64) -> bool {
    let has_failed = |f: f64| f.is_nan() || f == f64::INFINITY;
    a == b || (has_failed(a) && has_failed(b)) || (a - b).abs() <= 1e-12 * a.abs().min(b.abs())
}

/// Makes `bytes` the end of the file, from `offset` on. A torn line there goes first.
fn write_at(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    if file.metadata()?.len() > offset {
        file.set_len(offset)?;
    }
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)?;
    file.sync_data()
}
