//! A file that a program has written.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::text;

/// Only the end of a longer file is read.
pub const MOST_MEGABYTES: u64 = 64;

pub struct Printout {
    /// Without the codes for colours, which hold digits.
    pub text: Arc<str>,
    pub is_whole: bool,
}

impl Printout {
    pub fn read(path: &Path) -> io::Result<Self> {
        let (metadata, most) = (fs::metadata(path)?, MOST_MEGABYTES << 20);
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        } else if metadata.modified()? == std::time::UNIX_EPOCH {
            return Err(io::Error::other("it is still the copy from `files`, which the program has not written to"));
        }
        let (mut file, mut bytes) = (File::open(path)?, Vec::new());
        file.seek(SeekFrom::Start(metadata.len().saturating_sub(most)))?;
        file.take(most).read_to_end(&mut bytes)?;
        Ok(Self { is_whole: metadata.len() <= most, ..Self::of(&bytes) })
    }

    pub fn of(bytes: &[u8]) -> Self {
        Self { text: console::strip_ansi_codes(&text::decode(bytes)).replace('−', "-").into(), is_whole: true }
    }

    /// The one that holds this place, without its line break.
    pub fn line_at(&self, at: usize) -> Range<usize> {
        let end = self.text[at..].find('\n').map_or(self.text.len(), |length| at + length);
        self.text[..at].rfind('\n').map_or(0, |before| before + 1)..end
    }

    /// Those that are not blank, from this place on.
    pub fn lines_from(&self, at: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let lines = self.text[at..].split('\n').filter(|line| !line.trim().is_empty());
        lines.map(|line| {
            let start = line.as_ptr().addr() - self.text.as_ptr().addr();
            start..start + line.len()
        })
    }

    /// The line that holds this place, or the part of a long one that does.
    pub fn quote(&self, at: usize) -> String {
        const BEFORE: usize = 100;
        let line = self.line_at(at);
        text::excerpt(&self.text[self.text.floor_char_boundary(at.saturating_sub(BEFORE)).max(line.start)..line.end])
    }

    pub fn last_line(&self) -> Option<String> {
        self.lines_from(0).next_back().map(|line| text::excerpt(&self.text[line]))
    }
}
