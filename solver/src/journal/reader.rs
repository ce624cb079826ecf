//! Reads a journal, as this library wrote it or as another program has saved it.

use encoding_rs::{Encoding, UTF_8};

use super::dialect::Dialect;
use super::format::{Header, TITLE};
use super::table::Table;
use crate::value::Record;

pub(super) const LATEST_VERSION: u32 = 3;

/// What a journal holds.
#[derive(Debug)]
pub struct Contents {
    pub header: Header,
    pub records: Vec<Record>,
    /// Whether some decimal number is a rounded form of the exact one.
    pub has_lost_digits: bool,
    pub(super) layout: Layout,
}

/// What is needed to add a row.
#[derive(Debug)]
pub(super) struct Layout {
    pub dialect: Dialect,
    /// The length of the file without a torn last line, and whether the last whole one lacks its line break.
    pub end: usize,
    pub lacks_line_break: bool,
    pub last_label: usize,
}

/// An error completes "the journal ...".
pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    // A journal is ASCII but for a typographic minus, so in UTF-8 its bytes serve as they are, damaged or not.
    let encoding = Encoding::for_bom(bytes).map_or(UTF_8, |(encoding, _)| encoding);
    let decoded = (encoding != UTF_8).then(|| encoding.decode_without_bom_handling(bytes).0);
    let text = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let (version, first_line, separator) = find_title(text)?;
    let first_break = text[first_line..].iter().position(is_break).map_or(&[][..], |at| &text[first_line + at..]);
    let line_break = ["\r\n", "\r"].into_iter().find(|end| first_break.starts_with(end.as_bytes())).unwrap_or("\n");
    let last_line = text.iter().rposition(is_break).map_or(0, |at| at + 1).max(first_line);
    let mut table = Table::new(version);
    read(&mut table, &text[first_line..last_line], separator).map_err(|(at, cause)| {
        let line =
            1 + text[..first_line + at].iter().filter(|&byte| Some(byte) == line_break.as_bytes().last()).count();
        format!("is damaged at line {line}, where {cause}")
    })?;

    // A last line without a line break is whole if it checks out, and otherwise was torn by a kill.
    let is_whole = !text[last_line..].contains(&0) && read(&mut table, &text[last_line..], separator).is_ok();
    let end = if is_whole { text.len() } else { last_line };
    if !table.has_header() {
        return Err(format!("is damaged, since its first {} lines are not all there", 3 + version));
    }
    let Table { header, records, columns, has_lost_digits, has_decimal_comma, last_label, .. } = table;
    let has_decimal_comma = has_decimal_comma && separator != b',';
    let layout = Layout {
        dialect: Dialect { separator: separator.into(), has_decimal_comma, line_break, encoding, columns },
        end: decoded.as_ref().map_or(end, |text| 2 * text[..end].encode_utf16().count()),
        lacks_line_break: end > last_line,
        last_label,
    };
    Ok(Contents { header, records, has_lost_digits, layout })
}

fn is_break(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Whether a text starts with the title. R and others turn its blanks into dots or underscores.
pub(super) fn starts_with_title(text: &[u8]) -> bool {
    let is_alike =
        |(ours, theirs): (u8, &u8)| ours.eq_ignore_ascii_case(theirs) || (ours == b' ' && b"._".contains(theirs));
    text.len() >= TITLE.len() && TITLE.bytes().zip(text).all(is_alike)
}

/// The version, where the title's line starts, and its separator. Rows above it are passed over.
fn find_title(text: &[u8]) -> Result<(u32, usize, u8), String> {
    let at = (0..text.len()).find(|&at| starts_with_title(&text[at..]));
    let at = at.ok_or("is some other file, without the title \"bobyqa journal\"")?;
    let digits: String = text[at + TITLE.len()..]
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .map(|&byte| char::from(byte))
        .collect();
    let version = digits.parse().ok().filter(|version| (1..=LATEST_VERSION).contains(version));
    let version = version
        .ok_or(format!("has format version {digits:.9}, and this release reads versions 1 to {LATEST_VERSION}"))?;
    let start = text[..at].iter().rposition(is_break).map_or(0, |at| at + 1);
    let separator = text[start..].iter().take_while(|byte| !is_break(byte)).find(|byte| b",;\t|".contains(byte));
    Ok((version, start, *separator.ok_or("is damaged at its title, whose line has no separator")?))
}

/// An error has the place in `text` of the row at fault.
fn read(table: &mut Table, text: &[u8], separator: u8) -> Result<(), (usize, String)> {
    // After a power cut, zeros may stand for any stretch of rows. What is left of their lines is passed over.
    let mut start = 0;
    while let Some(zero) = text[start..].windows(4).position(|bytes| bytes == [0; 4]).map(|at| start + at) {
        let line = text[start..zero].iter().rposition(is_break).map_or(start, |at| start + at + 1);
        read_rows(table, &text[start..line], separator).map_err(|(at, cause)| (start + at, cause))?;
        start = text[zero..].iter().position(is_break).map_or(text.len(), |at| zero + at);
        table.may_skip = true;
        let _ = read_rows(table, text[zero..start].rsplit(|&byte| byte == 0).next().unwrap_or_default(), separator);
    }
    read_rows(table, &text[start..], separator).map_err(|(at, cause)| (start + at, cause))
}

fn read_rows(table: &mut Table, text: &[u8], separator: u8) -> Result<(), (usize, String)> {
    let mut reader = csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text);
    for record in reader.byte_records() {
        let record = record.map_err(|error| (0, error.to_string()))?;
        let cells: Vec<_> = record.iter().map(String::from_utf8_lossy).collect();
        let cells: Vec<&str> = cells
            .iter()
            .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{feff}\u{1a}".contains(c)))
            .collect();
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = start + text[start..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
        table.take_row(&cells).map_err(|cause| (start, cause))?;
    }
    Ok(())
}
