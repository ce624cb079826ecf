//! Version 1 of the journal's format, which `docs/journal.md` describes.

use std::fmt::Write;

use super::Contents;
use crate::run::Brief;

/// The first cell of the file is this and the version.
pub(super) const TITLE: &str = "bobyqa journal ";
pub(super) const VERSION: &str = "1";

/// What makes a journal belong to a problem.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    pub start: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    Utf8,
    Utf16LittleEndian,
    Utf16BigEndian,
}

/// How a file is written. Rows that are added to a file that a spreadsheet has saved follow its ways.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub separator: char,
    pub has_decimal_comma: bool,
    pub line_break: &'static str,
    pub encoding: Encoding,
}

/// The first letter of the exact column: as a rule, and in the row that begins a new section.
pub(super) const USUAL: char = 'x';
pub(super) const NEW_SECTION: char = 'n';

/// FNV-1a, over a row's label, that letter, and the bits.
pub(super) fn checksum(label: &str, letter: char, numbers: impl Iterator<Item = f64>) -> u32 {
    let bytes = label.bytes().chain([letter as u8]).chain(numbers.flat_map(|number| number.to_bits().to_be_bytes()));
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

impl Dialect {
    pub const PLAIN: Self =
        Self { separator: ',', has_decimal_comma: false, line_break: "\n", encoding: Encoding::Utf8 };

    /// The label, the numbers in decimal, and the same again as text that no spreadsheet rounds.
    pub fn row(&self, label: &str, letter: char, f: Option<f64>, x: &[f64]) -> String {
        let numbers = || f.into_iter().chain(x.iter().copied());
        let (mut decimals, mut exact) = (String::new(), String::new());
        for number in numbers() {
            let decimal = Brief(number).to_string();
            let decimal = if self.has_decimal_comma { decimal.replace('.', ",") } else { decimal };
            write!(decimals, "{}{decimal}", self.separator)
                .and(write!(exact, "{:016x}", number.to_bits()))
                .expect("strings grow");
        }
        let gap = if f.is_none() { self.separator.to_string() } else { String::new() };
        format!(
            "{label}{gap}{decimals}{}{letter}{exact}{:08x}{}",
            self.separator,
            checksum(label, letter, numbers()),
            self.line_break
        )
    }

    pub fn encode(&self, text: &str) -> Vec<u8> {
        match self.encoding {
            Encoding::Utf8 => text.into(),
            Encoding::Utf16LittleEndian => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16BigEndian => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

impl Identity<'_> {
    /// The first four lines.
    pub(super) fn header(&self) -> String {
        let names: String = (1..=self.start.len()).map(|i| format!(",x{i}")).collect();
        let rows = [("lower", self.lower), ("upper", self.upper), ("start", self.start)];
        format!(
            "{TITLE}{VERSION},f{names},exact\n{}",
            rows.map(|(label, x)| Dialect::PLAIN.row(label, USUAL, None, x)).concat()
        )
    }

    /// The first way in which a file's problem is not this one.
    pub(super) fn difference(&self, file: &Contents) -> Option<String> {
        if file.start.len() != self.start.len() {
            return Some(format!("n = {} and not {}", file.start.len(), self.start.len()));
        }
        let arrays = [
            ("lower", &file.lower, self.lower),
            ("upper", &file.upper, self.upper),
            ("the start x", &file.start, self.start),
        ];
        arrays.into_iter().find_map(|(name, theirs, ours)| {
            let i = (0..ours.len()).find(|&i| theirs[i] != ours[i])?;
            Some(format!("{name}[{i}] = {} and not {}", Brief(theirs[i]), Brief(ours[i])))
        })
    }
}
