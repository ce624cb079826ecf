//! The files that evaluations read. A change to one may change the values.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

pub struct Source {
    /// A phrase for messages, and for the manifest.
    pub name: String,
    /// Whether it is an argument of the command, which might also be a log.
    pub may_be_written: bool,
    path: PathBuf,
    stamp: Cell<Option<(u64, SystemTime)>>,
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    fs::metadata(path).and_then(|metadata| Ok((metadata.len(), metadata.modified()?))).ok()
}

/// SHA-256, in hexadecimal.
pub fn digest(mut bytes: impl BufRead) -> io::Result<String> {
    let mut hash = Sha256::new();
    while let part @ [_, ..] = bytes.fill_buf()? {
        let length = part.len();
        hash.update(part);
        bytes.consume(length);
    }
    Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

impl Source {
    pub const PREFIX: &str = "the file ";

    pub fn new(name: &str, path: PathBuf, may_be_written: bool) -> Self {
        Self { name: format!("{}{name}", Self::PREFIX), may_be_written, stamp: stamp(&path).into(), path }
    }

    /// `None` if it cannot be read, as a program may not be.
    pub fn digest(&self) -> Option<String> {
        digest(BufReader::new(File::open(&self.path).ok()?)).ok()
    }

    /// Whether it has been saved since this was last asked, or the problem file was read.
    pub fn is_touched(&self) -> bool {
        self.stamp.replace(stamp(&self.path)) != self.stamp.get()
    }
}
