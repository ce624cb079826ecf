//! The journal: every evaluation on disk, so that a run can be killed and go on. This is the only code with files.

mod dialect;
mod format;
mod lock;
mod reader;
mod revision;
mod table;

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use dialect::Dialect;
pub use format::Identity;
use format::TITLE;
use lock::Lock;
pub use lock::{is_running, this_process};
pub use reader::{Contents, parse};
use reader::{LATEST_VERSION, Layout};
pub(crate) use revision::revise;

use crate::memory::{check_room, reserve};
use crate::outcome::Error;
use crate::value::{Outputs, Record};

fn error(path: &Path, cause: impl Display) -> Error {
    // The cause comes first, since the C interface cuts a long message short.
    Error::Journal(format!("the journal {cause}: {}", path.display()))
}

fn io_error<'a>(path: &'a Path, verb: &'a str) -> impl Fn(io::Error) -> Error + 'a {
    move |cause| error(path, format_args!("cannot be {verb} ({cause})"))
}

fn read(path: &Path, file: &File) -> Result<Vec<u8>, Error> {
    // A device or a pipe has no length, and might never end.
    let length = file.metadata().map_err(io_error(path, "read"))?.len();
    // In few variables the records take several times the room of their text.
    let size = usize::try_from(length).map_err(|_| Error::OutOfMemory)?;
    check_room(size.saturating_mul(2).saturating_add(5 * size.min(1 << 27))).map_err(|_| Error::OutOfMemory)?;
    let mut bytes = Vec::with_capacity(size);
    file.take(length).read_to_end(&mut bytes).map_err(io_error(path, "read"))?;
    Ok(bytes)
}

fn open(path: &Path) -> Result<File, Error> {
    File::options().read(true).write(true).create(true).truncate(false).open(path).map_err(io_error(path, "opened"))
}

/// Reads the journal of a run that may still be going on.
pub fn read_any(path: &Path) -> Result<Contents, Error> {
    let file = File::open(path).map_err(io_error(path, "opened"))?;
    parse(&read(path, &file)?).map_err(|cause| error(path, cause))
}

/// The same for a run with these sizes.
pub(crate) fn read_only(path: &Path, n: usize, outputs: Outputs) -> Result<Contents, Error> {
    let contents = read_any(path)?;
    // The sums of squares serve a run without residuals.
    let residuals = if outputs.residuals == 0 { contents.header.outputs.residuals } else { outputs.residuals };
    match contents.header.difference_in_size(n, Outputs { residuals, ..outputs }) {
        Some(difference) => Err(error(path, format_args!("is of another problem, with {difference}"))),
        None => Ok(contents),
    }
}

/// What shows that another program has written a file, or put another in its place.
#[derive(PartialEq)]
struct Stamp(u64, [Option<SystemTime>; 2]);

impl Stamp {
    fn of(metadata: io::Result<fs::Metadata>) -> Option<Self> {
        metadata.ok().map(|metadata| Self(metadata.len(), [metadata.modified().ok(), metadata.created().ok()]))
    }
}

/// An open journal, locked against other runs. Nothing in an existing file changes before the first `append`.
pub struct Journal {
    path: PathBuf,
    /// The program may change its working directory.
    absolute: PathBuf,
    file: File,
    lock: Lock,
    contents: Contents,
    /// How many of the records the file has, and its stamp when that was last so.
    written: usize,
    stamp: Option<Stamp>,
    has_appended: bool,
}

impl Journal {
    /// The refusal of a journal that `open_if_free` does not give.
    pub fn in_use(path: &Path) -> Error {
        error(path, "is in use by another run")
    }

    /// Opens or creates the journal of this problem. `None` if another run has it open.
    pub fn open_if_free(path: &Path, identity: Identity) -> Result<Option<Self>, Error> {
        let (file, absolute) = (open(path)?, std::path::absolute(path).map_err(io_error(path, "opened"))?);
        let Some(lock) = Lock::take(path, &file) else { return Ok(None) };
        let (mut bytes, header) = (read(path, &file)?, Dialect::plain(&identity.header()).1.into_bytes());
        if bytes != header && has_no_evaluation(&bytes) {
            write_at(&file, 0, &header).map_err(io_error(path, "written"))?;
            // The new name must survive a power cut too, where the system allows that.
            let _ = absolute.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
            bytes = header;
        }
        let contents = parse(&bytes).map_err(|cause| error(path, cause))?;
        if let Some(difference) = contents.header.difference(identity) {
            return Err(error(path, format_args!("is of another problem, with {difference}")));
        }
        let (written, stamp) = (contents.records.len(), Stamp::of(file.metadata()));
        Ok(Some(Self { path: path.into(), absolute, file, lock, contents, written, stamp, has_appended: false }))
    }

    pub fn records(&self) -> &[Record] {
        &self.contents.records
    }

    pub fn has_lost_digits(&self) -> bool {
        self.contents.has_lost_digits
    }

    /// The cause completes "the journal ...".
    pub fn error(&self, cause: impl Display) -> Error {
        error(&self.path, cause)
    }

    /// Returns once the evaluation is on disk.
    pub fn append(&mut self, record: Record) -> Result<(), Error> {
        reserve(&mut self.contents.records, 1)
            .and_then(|()| check_room(100 * self.contents.header.width()))
            .map_err(|_| Error::OutOfMemory)?;
        self.contents.records.push(record);
        self.has_appended = false;
        self.write_missing_rows()?;
        self.has_appended = true;
        Ok(())
    }

    fn write_missing_rows(&mut self) -> Result<(), Error> {
        if !self.lock.is_kept() {
            return Err(self.error("has been taken over by another run"));
        } else if Stamp::of(fs::metadata(&self.absolute)) != self.stamp {
            self.take_over_saved_file()?;
        }
        let Contents { header, records, layout: Layout { dialect, end, lacks_line_break, last_label }, .. } =
            &mut self.contents;
        for record in &records[self.written..] {
            let mut text = String::from(if *lacks_line_break { dialect.line_break } else { "" });
            dialect.write(&mut text, header.version, &header.row_of(*last_label + 1, record));
            let bytes = dialect.encode(text);
            write_at(&self.file, *end, &bytes).map_err(io_error(&self.path, "written"))?;
            (*end, *last_label, *lacks_line_break, self.written) =
                (*end + bytes.len(), *last_label + 1, false, self.written + 1);
        }
        self.stamp = Stamp::of(self.file.metadata());
        Ok(())
    }

    /// Someone has saved the file during the run, perhaps from an older copy. If it is still the start of this journal,
    /// the rest is added to it. If not, it is kept under another name, and the journal is written anew.
    fn take_over_saved_file(&mut self) -> Result<(), Error> {
        self.file = open(&self.absolute)?;
        let bytes = read(&self.path, &self.file)?;
        let Contents { header, records, layout, .. } = &mut self.contents;
        let is_our_start = |saved: &Contents| {
            (saved.header.version, &saved.header.start) == (header.version, &header.start)
                && saved.records.len() <= records.len()
                && saved.records.iter().zip(&*records).all(|(theirs, ours)| theirs.is_same_as(ours))
        };
        if let Some(saved) = parse(&bytes).ok().filter(is_our_start) {
            (*layout, self.written) = (saved.layout, saved.records.len());
            return Ok(());
        }
        let (dialect, text) = Dialect::plain(header);
        let kept = if bytes.is_empty() { Ok(()) } else { fs::write(self.absolute.with_extension("edited.csv"), bytes) };
        kept.and_then(|()| write_at(&self.file, 0, text.as_bytes())).map_err(io_error(&self.path, "written"))?;
        (*layout, self.written) = (Layout { dialect, end: text.len(), lacks_line_break: false, last_label: 0 }, 0);
        Ok(())
    }
}

impl Drop for Journal {
    /// The file may have been saved since the last evaluation. One that has been deleted stays so.
    fn drop(&mut self) {
        if self.has_appended && !self.lock.is_inherited() && self.absolute.exists() {
            let _ = self.write_missing_rows();
        }
    }
}

/// Whether it is no more than the header that this library writes for some problem, whole or torn by a kill.
fn has_no_evaluation(bytes: &[u8]) -> bool {
    // After a power cut, what was not yet written may read as zeros.
    let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let starts_row = |pair: &[u8]| b"\n\r".contains(&pair[0]) && pair[1].is_ascii_digit();
    let is_ours = |version: u32| {
        let (title, lines) = (format!("{TITLE}{version},"), bytes.split_inclusive(|byte| b"\n\r".contains(byte)));
        title.bytes().zip(bytes).all(|(ours, theirs)| ours == *theirs) && lines.count() <= 3 + version as usize
    };
    (1..=LATEST_VERSION).any(is_ours) && !bytes.windows(2).any(starts_row)
}

/// Makes `bytes` the end of the file, from `offset` on. A torn line there goes first.
fn write_at(mut file: &File, offset: usize, bytes: &[u8]) -> io::Result<()> {
    if file.metadata()?.len() > offset as u64 {
        file.set_len(offset as u64)?;
    }
    file.seek(SeekFrom::Start(offset as u64))?;
    file.write_all(bytes)?;
    file.sync_data()
}
