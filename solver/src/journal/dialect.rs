//! How rows become text. Those that are added to a file that another program has saved follow its ways.

use std::fmt::Write;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::format::{CELL, Header, Row, TITLE};
use crate::value::Brief;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    Label,
    /// The number with this place in an evaluation's row.
    Decimal(usize),
    /// This part of the exact column, from 0.
    Exact(usize),
    /// One that the user has added.
    Other,
}

#[derive(Clone, Debug)]
pub(super) struct Dialect {
    pub separator: char,
    pub has_decimal_comma: bool,
    pub line_break: &'static str,
    pub encoding: &'static Encoding,
    pub columns: Vec<Column>,
}

impl Dialect {
    /// Our own ways, and the text of a file without evaluations.
    pub fn plain(header: &Header) -> (Self, String) {
        let mut named = vec![(format!("{TITLE}{}", header.version), Column::Label)];
        named.extend(header.names().into_iter().map(|(name, place)| (name, Column::Decimal(place))));
        named.push(("exact".into(), Column::Exact(0)));
        let parts = if header.version == 1 { 1 } else { header.width().div_ceil(CELL) };
        named.extend((1..parts).map(|part| (format!("exact{}", part + 1), Column::Exact(part))));
        let (names, columns): (Vec<String>, _) = named.into_iter().unzip();
        let dialect = Self { separator: ',', has_decimal_comma: false, line_break: "\n", encoding: UTF_8, columns };
        let mut text = names.join(",") + "\n";
        header.rows().iter().for_each(|row| dialect.write(&mut text, header.version, row));
        (dialect, text)
    }

    /// The label, the numbers in decimal, and the same again as text that no spreadsheet rounds.
    pub fn write(&self, text: &mut String, version: u32, row: &Row) {
        let cell = if version == 1 { row.numbers.len() } else { CELL };
        for (place, column) in self.columns.iter().enumerate() {
            text.extend((place > 0).then_some(self.separator));
            match *column {
                Column::Label => text.push_str(&row.label),
                Column::Decimal(place) => {
                    let number = place.checked_sub(row.first).and_then(|k| row.numbers.get(k));
                    let decimal = number.map_or(String::new(), |&number| Brief(number).to_string());
                    text.push_str(&if self.has_decimal_comma { decimal.replace('.', ",") } else { decimal });
                }
                Column::Exact(part) => {
                    let Some(numbers) = row.numbers.chunks(cell).nth(part) else { continue };
                    text.push(row.letter);
                    numbers.iter().for_each(|number| write!(text, "{:016x}", number.to_bits()).expect("strings grow"));
                    if (part + 1) * cell >= row.numbers.len() {
                        write!(text, "{:08x}", row.checksum()).expect("strings grow");
                    }
                }
                Column::Other => {}
            }
        }
        text.push_str(self.line_break);
    }

    pub fn encode(&self, text: String) -> Vec<u8> {
        match self.encoding {
            wide if wide == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            wide if wide == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => text.into(),
        }
    }
}
