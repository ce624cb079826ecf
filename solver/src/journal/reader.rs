//! Reads a journal, as this library wrote it or as a spreadsheet has saved it.

use super::format::{Dialect, Encoding, NEW_SECTION, TITLE, USUAL, VERSION, checksum};

/// What a journal holds.
#[derive(Debug)]
pub struct Contents {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub records: Vec<(Vec<f64>, f64)>,
    /// Whether some decimal number is a rounded form of the exact one.
    pub has_lost_digits: bool,
    /// The records that begin a new section.
    pub(super) sections: Vec<usize>,
    pub(super) dialect: Dialect,
    /// The length of the file without a torn last line.
    pub(super) end: usize,
    pub(super) lacks_line_break: bool,
}

/// An error completes "the journal ...".
pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let (encoding, text) = decode(bytes);
    let (title, separator) = find_title(&text)?;
    let line_break =
        ["\r\n", "\n", "\r"].into_iter().find(|end| text.windows(end.len()).any(|at| at == end.as_bytes()));
    let dialect = Dialect {
        separator: separator.into(),
        has_decimal_comma: false,
        line_break: line_break.unwrap_or("\n"),
        encoding,
    };
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let last_line = text.iter().rposition(is_break).map_or(0, |at| at + 1).max(title);
    let mut table =
        Table { rows: Vec::new(), sections: Vec::new(), n: None, has_lost_digits: false, has_decimal_comma: false };
    let line_at =
        |at: usize| 1 + text[..at].iter().filter(|&&byte| Some(&byte) == dialect.line_break.as_bytes().last()).count();
    table
        .read(&text[title..last_line], separator)
        .map_err(|(at, cause)| format!("is damaged at line {}, where {cause}", line_at(title + at)))?;

    // A last line without a line break is whole if it checks out, and otherwise was torn by a kill.
    let is_whole = table.read(&text[last_line..], separator).is_ok();
    let end = if is_whole { text.len() } else { last_line };
    let mut rows = table.rows.into_iter();
    let (Some(lower), Some(upper), Some(start)) = (rows.next(), rows.next(), rows.next()) else {
        return Err("is damaged, since its first four lines are not all there".into());
    };
    Ok(Contents {
        start,
        lower,
        upper,
        records: rows.map(|row| (row[1..].to_vec(), row[0])).collect(),
        sections: table.sections,
        has_lost_digits: table.has_lost_digits,
        dialect: Dialect { has_decimal_comma: table.has_decimal_comma && separator != b',', ..dialect },
        end: if encoding == Encoding::Utf8 { end } else { 2 * end },
        lacks_line_break: end > last_line,
    })
}

/// A journal is ASCII, so UTF-16 needs only one byte for each of its units.
fn decode(bytes: &[u8]) -> (Encoding, Vec<u8>) {
    let narrow = |unit: fn([u8; 2]) -> u16| {
        bytes.as_chunks().0.iter().map(|&pair| u8::try_from(unit(pair)).unwrap_or(b'?')).collect()
    };
    match bytes {
        [0xff, 0xfe, ..] => (Encoding::Utf16LittleEndian, narrow(u16::from_le_bytes)),
        [0xfe, 0xff, ..] => (Encoding::Utf16BigEndian, narrow(u16::from_be_bytes)),
        _ => (Encoding::Utf8, bytes.to_vec()),
    }
}

/// Where the title's cell starts, and the separator after it. A mark of byte order, or rows above it, are passed over.
fn find_title(text: &[u8]) -> Result<(usize, u8), String> {
    let at = text.windows(TITLE.len()).position(|cell| cell.eq_ignore_ascii_case(TITLE.as_bytes()));
    let at = at.ok_or("is some other file, without the title \"bobyqa journal\"")?;
    let rest = &text[at + TITLE.len()..];
    let (version, rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
    if version != VERSION.as_bytes() {
        return Err(format!(
            "has format version {}, and this release reads version {VERSION}",
            String::from_utf8_lossy(version)
        ));
    }
    let separator = rest.iter().find(|byte| !b"\" ".contains(byte)).filter(|byte| b",;\t|".contains(byte));
    let is_quoted = at > 0 && text[at - 1] == b'"';
    Ok((at - usize::from(is_quoted), *separator.ok_or("is damaged at its title, which no separator follows")?))
}

struct Table {
    /// The exact numbers of the rows after the title's.
    rows: Vec<Vec<f64>>,
    sections: Vec<usize>,
    n: Option<usize>,
    has_lost_digits: bool,
    has_decimal_comma: bool,
}

impl Table {
    /// An error has the place in `text` of the row at fault.
    fn read(&mut self, text: &[u8], separator: u8) -> Result<(), (usize, String)> {
        let mut reader =
            csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text);
        for record in reader.byte_records() {
            let record = record.map_err(|error| (0, error.to_string()))?;
            let cells: Vec<_> = record.iter().map(String::from_utf8_lossy).collect();
            let cells: Vec<&str> = cells.iter().map(|cell| cell.trim()).filter(|cell| !cell.is_empty()).collect();
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let start = start + text[start..].iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            self.take_row(&cells).map_err(|cause| (start, cause))?;
        }
        Ok(())
    }

    fn take_row(&mut self, cells: &[&str]) -> Result<(), String> {
        let [label, rest @ ..] = cells else { return Ok(()) };
        let Some(n) = self.n else {
            let n = rest.iter().position(|name| name.eq_ignore_ascii_case("exact")).filter(|&column| column > 1);
            self.n = Some(n.ok_or("the names of the columns are not all there")? - 1);
            return Ok(());
        };
        let (expected, count) = match self.rows.len() {
            row @ ..3 => (["lower", "upper", "start"][row].to_owned(), n),
            row => ((row - 2).to_string(), n + 1),
        };
        // A spreadsheet may have given the numbers of the rows a decimal point.
        if !label.eq_ignore_ascii_case(&expected)
            && decimal(label).is_none_or(|(number, _)| number.to_string() != expected)
        {
            return Err(format!("row \"{expected}\" should be"));
        }
        let numbers = rest.get(count).and_then(|cell| exact_numbers(&expected, cell, count));
        let (letter, numbers) = numbers.ok_or("the exact column is missing or fails its checksum")?;
        let mut has_lost_digits = false;
        // Spreadsheets turn infinities into whatever they like.
        for (cell, &exact) in rest.iter().zip(&numbers).filter(|(_, exact)| exact.is_finite()) {
            let shown =
                decimal(cell).filter(|(shown, precision)| (shown - exact).abs() <= precision.max(1e-15 * exact.abs()));
            has_lost_digits |=
                shown.ok_or_else(|| format!("\"{cell:.30}\" is not the number in the exact column"))?.0 != exact;
            self.has_decimal_comma |= cell.contains(',');
        }
        self.has_lost_digits |= has_lost_digits;
        self.sections.extend(self.rows.len().checked_sub(3).filter(|_| letter == NEW_SECTION));
        self.rows.push(numbers);
        Ok(())
    }
}

fn exact_numbers(label: &str, cell: &str, count: usize) -> Option<(char, Vec<f64>)> {
    let letter = cell
        .chars()
        .next()
        .map(|letter| letter.to_ascii_lowercase())
        .filter(|letter| [USUAL, NEW_SECTION].contains(letter))?;
    let digits = cell.get(1..).filter(|digits| digits.len() == 16 * count + 8)?;
    let hex = |from: usize, length: usize| u64::from_str_radix(digits.get(from..from + length)?, 16).ok();
    let numbers: Vec<f64> = (0..count).map(|k| hex(16 * k, 16).map(f64::from_bits)).collect::<Option<_>>()?;
    (hex(16 * count, 8)? == u64::from(checksum(label, letter, numbers.iter().copied()))).then_some((letter, numbers))
}

/// A number, and a little over half a unit in its last digit.
fn decimal(cell: &str) -> Option<(f64, f64)> {
    let cell = cell.replace(',', ".");
    let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((&cell, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let last_digit = exponent.parse::<f64>().ok()? - decimals as f64;
    Some((cell.parse().ok()?, 0.51 * libm::pow(10.0, last_digit)))
}
