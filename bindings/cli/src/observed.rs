//! The data of a fit, from columns of a CSV file.

use std::path::Path;

use crate::file::Observed;
use crate::text::{self, excerpt};
use crate::{Fallible, about};

const MOST_MEGABYTES: u64 = 64;
/// Titles and notes may come before the names of the columns.
const MOST_TITLE_ROWS: usize = 100;

pub struct Data {
    pub name: String,
    pub values: Vec<f64>,
    pub deviations: Option<Vec<f64>>,
    /// The first other column that has only numbers, to draw the data against.
    pub abscissa: Option<(String, Vec<f64>)>,
}

struct Table {
    separator: u8,
    names: Vec<String>,
    /// Each with the number of its line.
    rows: Vec<(usize, csv::StringRecord)>,
}

fn is_named(cell: &str, name: &str) -> bool {
    cell.trim_start_matches('#').trim().eq_ignore_ascii_case(name.trim())
}

impl Table {
    /// With the first separator that gives a column of this name.
    fn with_column(text: &str, name: &str) -> Option<Self> {
        b",;\t|".iter().find_map(|&separator| {
            let mut reader = csv::ReaderBuilder::new();
            reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
            let mut rows = reader.from_reader(text.as_bytes()).into_records().flatten();
            let names = rows.by_ref().take(MOST_TITLE_ROWS).find(|row| row.iter().any(|cell| is_named(cell, name)))?;
            let has_data = |row: &csv::StringRecord| !row.as_slice().is_empty() && !row[0].starts_with('#');
            let numbered = |row: csv::StringRecord| {
                let (line, at) = row.position().map_or((0, 0), |start| (start.line() as usize, start.byte() as usize));
                (line + text[at..].bytes().take_while(|&byte| byte == b'\n').count(), row)
            };
            let rows = rows.filter(has_data).map(numbered).collect();
            Some(Self { separator, names: names.iter().map(String::from).collect(), rows })
        })
    }

    fn column(&self, name: &str) -> Fallible<Vec<f64>> {
        let places: Vec<usize> = (0..self.names.len()).filter(|&k| is_named(&self.names[k], name)).collect();
        let exact: Vec<usize> = places.iter().copied().filter(|&k| self.names[k] == name).collect();
        let [k] = (if exact.is_empty() { places } else { exact })[..] else {
            return Err(format!("there is not just one column {name:?} among {}", excerpt(&self.names.join(", "))));
        };
        let cells = || self.rows.iter().map(|(_, row)| row.get(k).unwrap_or(""));
        // Beside semicolons a comma is a decimal one. Elsewhere 1,234 might be a thousand, unless some cell cannot be.
        let is_fraction =
            |cell: &str| cell.split_once(',').is_some_and(|(whole, rest)| whole == "0" || rest.len() != 3);
        let has_decimal_comma =
            !cells().any(|cell| cell.contains('.')) && (self.separator == b';' || cells().any(is_fraction));
        let number = |((line, row), cell): (&(usize, csv::StringRecord), &str)| {
            if row.iter().skip(self.names.len()).any(|extra| !extra.is_empty()) {
                return Err(format!("line {line} has more cells than there are names of columns"));
            }
            let plain = cell.replace('−', "-").replace(',', if has_decimal_comma { "." } else { "," });
            let number = plain.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| format!("line {line} has {:?} for {name}, which is no plain number", excerpt(cell)))
        };
        self.rows.iter().zip(cells()).map(number).collect()
    }
}

impl Data {
    /// Each value, with its deviation or else 1.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.values.iter().copied().zip(self.deviations.iter().flatten().copied().chain(std::iter::repeat(1.0)))
    }

    pub fn read(path: &Path, Observed { column, deviation, .. }: &Observed) -> Fallible<Self> {
        let text = text::read(path, MOST_MEGABYTES)?;
        let table = Table::with_column(&text, column).ok_or_else(|| {
            about(path)(format!("there is no column {column:?} in {:?}", excerpt(text.lines().next().unwrap_or(""))))
        })?;
        if table.rows.is_empty() {
            return Err(about(path)("there are no rows of data"));
        }
        let values = table.column(column).map_err(about(path))?;
        let deviations = deviation.as_ref().map(|name| table.column(name)).transpose().map_err(about(path))?;
        if let Some(k) = deviations.iter().flatten().position(|&deviation| deviation <= 0.0) {
            return Err(about(path)(format!("line {} has a deviation that is not positive", table.rows[k].0)));
        }
        let is_other = |name: &&String| !deviation.iter().chain([column]).any(|used| is_named(name, used));
        let abscissa =
            table.names.iter().filter(is_other).find_map(|name| Some((name.clone(), table.column(name).ok()?)));
        Ok(Self { name: column.clone(), values, deviations, abscissa })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_read_as_spreadsheets_save_it_or_refused_with_its_line() {
        let column = |text: &str| Table::with_column(text, "v").unwrap().column("v");
        for text in ["t,v\n1,0.5\n2,-1.25\n", "Bench 3\n\nt; V \n1;0,5\n;\n2;−1,25", "t,v\n1,\"0,5\"\n2,\"-1,25\"\n"]
        {
            assert_eq!(column(text), Ok(vec![0.5, -1.25]), "{text}");
        }
        for text in ["t,v\n1,2\n\n2,\n", "t,v\n1,2\n\n2,\"1,234\"\n", "t,v\n1,2\n\n2,0,5\n"] {
            assert!(column(text).unwrap_err().starts_with("line 4 has"), "{text}");
        }
    }
}
