//! What the rows of a journal hold, in each version of the format. `docs/journal.md` describes them.

use crate::problem::Kinds;
use crate::value::{Brief, Outputs, Record, Value};

/// The first cell of the file is this and the version.
pub(super) const TITLE: &str = "bobyqa journal ";
/// The most numbers in an exact cell of version 2. A spreadsheet's cell holds 32,767 characters.
pub(super) const CELL: usize = 2000;
/// More values than this have no decimal columns, which would more than double a large file.
const MOST_SHOWN: usize = 200;
/// What follows the values in a row of version 2.
const TRAILER: [&str; 4] = ["ticket", "issued", "method", "noise"];
/// The first letter of the exact column: as a rule, and in the row that begins a new section.
pub(super) const USUAL: char = 'x';
pub(super) const NEW_SECTION: char = 'n';

/// What makes a journal belong to a problem.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    pub(crate) start: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    pub(crate) outputs: Outputs,
    /// Empty if every variable is plain.
    pub(crate) kinds: &'a [f64],
    /// This only decides the version of a new file.
    pub(crate) is_asynchronous: bool,
}

/// The rows before the first evaluation.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub version: u32,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub start: Vec<f64>,
    pub outputs: Outputs,
    pub kinds: Vec<f64>,
}

/// A row without its text. `numbers` are those of the exact column, and start at column `first` of `Header::names`.
pub(super) struct Row {
    pub label: String,
    pub letter: char,
    pub first: usize,
    pub numbers: Vec<f64>,
}

impl Row {
    /// FNV-1a, over the label, the letter, and the bits.
    pub fn checksum(&self) -> u32 {
        let bits = self.numbers.iter().flat_map(|number| number.to_bits().to_be_bytes());
        let bytes = self.label.bytes().chain([self.letter as u8]).chain(bits);
        bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
    }
}

impl<'a> Identity<'a> {
    pub fn scalar(start: &'a [f64], lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { start, lower, upper, outputs: Outputs::default(), kinds: &[], is_asynchronous: false }
    }

    /// The earliest version serves that can, since more releases read it.
    pub(super) fn header(&self) -> Header {
        let is_plain = self.outputs == Outputs::default() && !self.is_asynchronous && self.start.len() < CELL;
        let [lower, upper, start, kinds] = [self.lower, self.upper, self.start, self.kinds].map(<[f64]>::to_vec);
        let version = if kinds.is_empty() { 2 - u32::from(is_plain) } else { 3 };
        Header { version, lower, upper, start, outputs: self.outputs, kinds }
    }
}

impl Header {
    /// The labels of the rows between the title's and the first evaluation.
    pub(super) fn labels(&self) -> &'static [&'static str] {
        &["lower", "upper", "start", "outputs", "kinds"][..2 + self.version as usize]
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let contents = [
            (1, &self.lower[..]),
            (1, &self.upper),
            (1, &self.start),
            (0, &[self.outputs.residuals as f64, self.outputs.constraints as f64]),
            (1, &self.kinds),
        ];
        let row = |(label, (first, numbers)): (&&str, (usize, &[f64]))| Row {
            label: (*label).into(),
            letter: USUAL,
            first,
            numbers: numbers.to_vec(),
        };
        self.labels().iter().zip(contents).map(row).collect()
    }

    /// How many values follow the point. The objective is not among them, since it has a column of its own.
    fn values(&self) -> usize {
        self.outputs.residuals + self.outputs.constraints
    }

    /// How many numbers an evaluation has.
    pub(super) fn width(&self) -> usize {
        1 + self.start.len() + if self.version == 1 { 0 } else { self.values() + TRAILER.len() }
    }

    /// The names of the decimal columns, each with its place among an evaluation's numbers.
    pub(super) fn names(&self) -> Vec<(String, usize)> {
        let (n, Outputs { residuals, constraints }) = (self.start.len(), self.outputs);
        let mut names: Vec<_> = [("f".into(), 0)].into_iter().chain((1..=n).map(|i| (format!("x{i}"), i))).collect();
        if self.version > 1 {
            for (letter, before, count) in [('r', n, residuals), ('c', n + residuals, constraints)] {
                names.extend(
                    (1..=count).take_while(|_| count <= MOST_SHOWN).map(|k| (format!("{letter}{k}"), before + k)),
                );
            }
            names.extend(TRAILER.iter().zip(1 + n + self.values()..).map(|(name, place)| ((*name).into(), place)));
        }
        names
    }

    pub(super) fn row_of(&self, number: usize, record: &Record) -> Row {
        let Record { x, value, .. } = record;
        let mut numbers = vec![if value.has_failed() { f64::NAN } else { value.f }];
        numbers.extend(x);
        if self.version > 1 {
            numbers.extend(&value.stored(self.outputs)[usize::from(self.outputs.residuals == 0)..]);
            numbers.extend([record.ticket as f64, record.issued as f64, record.method.into(), record.noise]);
        }
        let letter = if record.begins_section { NEW_SECTION } else { USUAL };
        Row { label: number.to_string(), letter, first: 0, numbers }
    }

    /// The row has `width` numbers.
    pub(super) fn record_of(&self, row: &Row) -> Record {
        let (x, rest) = row.numbers[1..].split_at(self.start.len());
        let (values, trailer) = rest.split_at(self.values());
        let value =
            Value::of(&[&row.numbers[..usize::from(self.outputs.residuals == 0)], values].concat(), self.outputs);
        let value = if value.has_failed() { value } else { Value { f: row.numbers[0], ..value } };
        let [ticket, issued, method, noise] = trailer.try_into().unwrap_or([0.0; 4]);
        let (ticket, issued, method) = (ticket as u64, issued as u64, method as u32);
        Record { x: x.to_vec(), value, ticket, issued, method, noise, begins_section: row.letter == NEW_SECTION }
    }

    /// The first way in which a file's sizes are not these.
    pub(super) fn difference_in_size(&self, n: usize, Outputs { residuals, constraints }: Outputs) -> Option<String> {
        let sizes = [
            ("n", self.start.len(), n),
            ("residuals", self.outputs.residuals, residuals),
            ("constraints", self.outputs.constraints, constraints),
        ];
        let (name, theirs, ours) = sizes.into_iter().find(|(_, theirs, ours)| theirs != ours)?;
        Some(format!("{name} = {theirs} and not {ours}"))
    }

    /// The first way in which a file's problem is not this one.
    pub(super) fn difference(&self, ours: Identity) -> Option<String> {
        let arrays = [
            ("lower", &self.lower, ours.lower),
            ("upper", &self.upper, ours.upper),
            ("the start x", &self.start, ours.start),
        ];
        let of_kinds = (0..ours.start.len()).find_map(|i| {
            let [theirs, ours] =
                [&self.kinds, ours.kinds].map(|kinds| Kinds::describe(kinds.get(i).copied().unwrap_or(0.0)));
            (theirs != ours).then(|| format!("x[{i}] {theirs} and not {ours}"))
        });
        self.difference_in_size(ours.start.len(), ours.outputs).or(of_kinds).or_else(|| {
            arrays.into_iter().find_map(|(name, theirs, ours)| {
                let i = (0..ours.len()).find(|&i| theirs[i] != ours[i])?;
                Some(format!("{name}[{i}] = {} and not {}", Brief(theirs[i]), Brief(ours[i])))
            })
        })
    }
}
