//! Text from users and their programs.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::{Fallible, about};

/// UTF-8, or UTF-16 after its mark. Every line ends in `\n` alone.
pub fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// A plain file of at most so many megabytes.
pub fn read(path: &Path, megabytes: u64) -> Fallible<String> {
    let metadata = std::fs::metadata(path).map_err(about(path))?;
    if !metadata.is_file() || metadata.len() > megabytes << 20 {
        return Err(about(path)(format!("this is not a plain file of at most {megabytes} MB")));
    }
    Ok(decode(&std::fs::read(path).map_err(about(path))?))
}

/// Returns once the text and a line break are on disk.
pub fn write(path: &Path, text: &str) -> Fallible<()> {
    File::create(path)
        .and_then(|mut file| writeln!(file, "{text}").and_then(|()| file.sync_data()))
        .map_err(about(path))
}

/// Its start on one line, without anything that a terminal or an SVG file would obey.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 160;
    let shown = |letter: char| if letter.is_control() || "\u{fffe}\u{ffff}".contains(letter) { ' ' } else { letter };
    let mut letters = text.trim().chars().map(shown);
    letters.by_ref().take(LONGEST).collect::<String>() + letters.next().map_or("", |_| "…")
}
