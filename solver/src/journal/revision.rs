//! Writes a journal anew, for a problem that has changed or without some of its rows.

use std::fs::{self, File};
use std::path::Path;

use super::dialect::Dialect;
use super::format::Header;
use super::{Identity, Journal, Lock, io_error, open, parse, read, write_at};
use crate::outcome::Error;
use crate::value::Record;

fn text_of(header: &Header, records: &[Record]) -> String {
    let (dialect, mut text) = Dialect::plain(header);
    (1..).zip(records).for_each(|(k, record)| dialect.write(&mut text, header.version, &header.row_of(k, record)));
    text
}

/// Gives an existing journal this problem's start, bounds and kinds, and drops the rows that `is_kept` refuses, by their
/// places and values. If the rows that stay are of another size, the file is left for `Journal` to refuse.
pub fn revise(path: &Path, identity: Identity, is_kept: &dyn Fn(usize, &Record) -> bool) -> Result<(), Error> {
    let (file, path) = (open(path)?, &fs::canonicalize(path).map_err(io_error(path, "opened"))?);
    let _lock = Lock::take(path, &file).ok_or_else(|| Journal::in_use(path))?;
    let bytes = read(path, &file)?;
    let Ok(old) = parse(&bytes) else { return Ok(()) };
    let (mut records, mut begins_section) = (Vec::new(), false);
    for (k, record) in old.records.iter().enumerate() {
        begins_section |= record.begins_section;
        if is_kept(k, record) {
            records.push(Record { begins_section: std::mem::take(&mut begins_section), ..record.clone() });
        }
    }
    let is_current = records.len() == old.records.len() && old.header.difference(identity).is_none();
    let fits = records.is_empty() || old.header.difference_in_size(identity.start.len(), identity.outputs).is_none();
    if is_current || !fits {
        return Ok(());
    }
    let (text, draft) = (text_of(&identity.header(), &records), path.with_extension("new"));
    // What the user has added to the file is not lost.
    let is_as_written = bytes == text_of(&old.header, &old.records).as_bytes();
    if is_as_written { Ok(()) } else { fs::write(path.with_extension("edited.csv"), bytes) }
        .and_then(|()| write_at(&File::create(&draft)?, 0, text.as_bytes()))
        .and_then(|()| fs::rename(&draft, path))
        .map_err(io_error(path, "written"))
}
