//! Turns the cells of a journal's rows into its header and records. The columns are found by their names.

use std::collections::HashMap;

use super::dialect::Column;
use super::format::{Header, NEW_SECTION, Row, USUAL};
use super::reader::starts_with_title;
use crate::value::{Outputs, Record};

#[derive(Default)]
pub(super) struct Table {
    pub header: Header,
    pub records: Vec<Record>,
    pub columns: Vec<Column>,
    names: Vec<String>,
    /// The rows of the header that have been read.
    header_rows: Vec<Row>,
    pub last_label: usize,
    /// Whether rows may have been lost just before the next.
    pub may_skip: bool,
    pub has_lost_digits: bool,
    pub has_decimal_comma: bool,
}

impl Table {
    pub fn new(version: u32) -> Self {
        Self { header: Header { version, ..Header::default() }, ..Self::default() }
    }

    pub fn has_header(&self) -> bool {
        self.header_rows.len() == self.header.labels().len()
    }

    pub fn take_row(&mut self, cells: &[&str]) -> Result<(), String> {
        if self.names.is_empty() {
            self.names = cells.iter().map(|name| name.to_ascii_lowercase()).collect();
            self.find_columns();
            let is_complete = [Column::Label, Column::Exact(0)].iter().all(|column| self.columns.contains(column));
            return if is_complete { Ok(()) } else { Err("the names of the columns are not all there".into()) };
        } else if self.columns.iter().zip(cells).all(|(&column, cell)| column == Column::Other || cell.is_empty()) {
            return Ok(());
        }
        let cell = |wanted: Column| {
            self.columns.iter().zip(cells).find(|(column, _)| **column == wanted).map(|(_, cell)| *cell)
        };
        let label = self.label(cell(Column::Label).unwrap_or_default())?;
        let parts = (0..).map_while(|part| cell(Column::Exact(part)).filter(|cell| !["", "NA"].contains(cell)));
        let first = usize::from(!self.has_header() && self.header_rows.len() != 3);
        let width = match self.header_rows.len() {
            _ if self.has_header() => Some(self.header.width()),
            0 => None,
            3 => Some(2),
            _ => Some(self.header.start.len()),
        };
        let row = exact_row(label, first, parts).filter(|row| width.is_none_or(|width| row.numbers.len() == width));
        let row = row.ok_or("the exact column is missing or fails its checksum")?;
        if self.header_rows.is_empty() {
            self.header.start.clone_from(&row.numbers);
            self.find_columns();
        }
        if self.has_header() || first == 1 {
            self.compare_decimals(cells, &row)?;
        }
        if self.has_header() {
            self.records.push(self.header.record_of(&row));
            (self.last_label, self.may_skip) = (row.label.parse().unwrap_or_default(), false);
        } else {
            self.take_header_row(row);
        }
        Ok(())
    }

    fn take_header_row(&mut self, row: Row) {
        match self.header_rows.len() {
            0 => self.header.lower.clone_from(&row.numbers),
            1 => self.header.upper.clone_from(&row.numbers),
            2 => self.header.start.clone_from(&row.numbers),
            4 => self.header.kinds.clone_from(&row.numbers),
            _ => {
                self.header.outputs =
                    Outputs { residuals: row.numbers[0] as u32 as usize, constraints: row.numbers[1] as u32 as usize }
            }
        }
        self.header_rows.push(row);
        self.find_columns();
    }

    /// As far as the header is known.
    fn find_columns(&mut self) {
        let places: HashMap<String, usize> = self.header.names().into_iter().collect();
        let column = |name: &String| match name.strip_prefix("exact") {
            _ if (0..name.len().min(8)).any(|at| starts_with_title(&name.as_bytes()[at..])) => Column::Label,
            Some("") => Column::Exact(0),
            Some(part) => part
                .parse::<usize>()
                .ok()
                .filter(|&part| part > 1)
                .map_or(Column::Other, |part| Column::Exact(part - 1)),
            None => places.get(name).map_or(Column::Other, |&place| Column::Decimal(place)),
        };
        self.columns = self.names.iter().map(column).collect();
    }

    /// The label as it was written. A spreadsheet may have given a number a decimal point.
    fn label(&self, cell: &str) -> Result<String, String> {
        let next = self.last_label + 1;
        match (self.header.labels().get(self.header_rows.len()), decimal(cell)) {
            (Some(&label), _) if cell.eq_ignore_ascii_case(label) => Ok(label.into()),
            (Some(label), _) => Err(format!("row \"{label}\" should be")),
            (None, Some((number, _))) if number == next as f64 || (self.may_skip && number > next as f64) => {
                Ok((number as u32).to_string())
            }
            _ => Err(format!("row \"{next}\" should be")),
        }
    }

    fn compare_decimals(&mut self, cells: &[&str], row: &Row) -> Result<(), String> {
        let mut has_lost_digits = false;
        for (column, cell) in self.columns.iter().zip(cells) {
            let Column::Decimal(place) = *column else { continue };
            // Other programs turn infinities and NaN into whatever they like.
            let Some(&exact) = place.checked_sub(row.first).and_then(|k| row.numbers.get(k)).filter(|x| x.is_finite())
            else {
                continue;
            };
            let is_near = |(shown, precision): &(f64, f64)| (shown - exact).abs() <= precision.max(1e-15 * exact.abs());
            let shown = decimal(cell)
                .filter(is_near)
                .ok_or_else(|| format!("\"{cell:.30}\" is not the number in the exact column"))?;
            has_lost_digits |= shown.0 != exact;
            self.has_decimal_comma |= cell.contains(',');
        }
        self.has_lost_digits |= has_lost_digits;
        Ok(())
    }
}

fn exact_row<'a>(label: String, first: usize, parts: impl Iterator<Item = &'a str>) -> Option<Row> {
    let (mut row, mut checksum) = (Row { label, letter: USUAL, first, numbers: Vec::new() }, None);
    for part in parts {
        row.letter = part
            .chars()
            .next()
            .map(|letter| letter.to_ascii_lowercase())
            .filter(|letter| [USUAL, NEW_SECTION].contains(letter))?;
        for digits in part.as_bytes()[1..].chunks(16) {
            let bits = u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok().filter(|_| checksum.is_none())?;
            match digits.len() {
                16 => row.numbers.push(f64::from_bits(bits)),
                8 => checksum = Some(bits),
                _ => return None,
            }
        }
    }
    (checksum? == u64::from(row.checksum()) && !row.numbers.is_empty()).then_some(row)
}

/// A number, and a little over half a unit in its last digit. The greatest double may have been rounded out of range.
fn decimal(cell: &str) -> Option<(f64, f64)> {
    let cell = cell.replace(',', ".").replace('\u{2212}', "-");
    let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((&cell, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let last_digit = exponent.parse::<f64>().ok()? - decimals as f64;
    Some((cell.parse::<f64>().ok()?.clamp(f64::MIN, f64::MAX), 0.51 * libm::pow(10.0, last_digit)))
}
