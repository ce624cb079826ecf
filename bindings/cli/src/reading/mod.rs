//! Finds an output's values in what the program has written. One that is not plainly there is a failure.

mod layout;
mod numbers;
mod printout;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

pub use layout::Layout;
use numbers::{Number, continues_a_number, has_comma};
pub use printout::{MOST_MEGABYTES, Printout};
use regex::Regex;

use crate::evaluation::{Failure, FailureKind};
use crate::file::Take;

/// For all the matches of one pattern.
const LONGEST_SEARCH: Duration = Duration::from_secs(5);

/// The objective, the residuals or a constraint.
pub struct Output {
    pub name: String,
    /// In the evaluation's folder.
    pub file: PathBuf,
    pub label: Option<String>,
    pub place: Place,
    /// How many values it has. With `take` that is 1, however many numbers are read.
    pub count: usize,
    pub take: Option<Take>,
    /// For an objective, the infinity that ends the run as unbounded. Any other is a failure.
    pub best_infinity: Option<f64>,
}

pub enum Place {
    /// The numbers that follow the label.
    Next,
    /// The file's last, but for so many that later outputs take.
    Last { skipped: usize },
    /// So many lines from the k-th below the label or the file's top. Without `line` it is the label's own, or the last.
    Table { line: Option<usize>, lines: usize, column: usize },
    /// Its last match, or all.
    Pattern { regex: Regex, takes_all: bool },
}

pub struct Reading {
    pub values: Vec<f64>,
    /// Where in the printout each is.
    pub places: Vec<usize>,
    pub layout: Layout,
}

type Found = Result<(Vec<Number>, Layout), Failure>;

impl Output {
    pub fn read(&self, printout: &Printout) -> Result<Reading, Failure> {
        let label = self.label.as_deref().map(|label| find_label(&printout.text, label)).transpose()?;
        let is_from_top =
            matches!(self.place, Place::Table { line: Some(_), .. } | Place::Pattern { takes_all: true, .. });
        if is_from_top && label.is_none() && !printout.is_whole {
            return Err(Failure::absent(format!("it is past the limit of {MOST_MEGABYTES} MB")));
        }
        let (numbers, layout) = match &self.place {
            Place::Next => self.next(printout, label.unwrap_or_default()),
            Place::Last { skipped } => self.last(printout, *skipped),
            &Place::Table { line, lines, column } => table(printout, label, line, lines, column),
            Place::Pattern { regex, takes_all } => self.matches(printout, label, regex, *takes_all),
        }?;
        // The problem file may show that a comma separates two whole numbers.
        let is_separated = |span: &Range<usize>| match &self.place {
            Place::Table { column: 2, .. } => {
                !printout.text[printout.line_at(span.start)].trim().contains([' ', '\t', ';'])
            }
            Place::Pattern { regex, .. } => regex.as_str().contains(','),
            _ => false,
        };
        let is_alone = numbers.len() == 1 && matches!(self.place, Place::Next | Place::Pattern { .. });
        for Number { value, span } in &numbers {
            if value.is_nan() {
                return Err(unusable(printout, span.start, "it gave NaN, or a field of stars"));
            } else if value.is_infinite() && Some(*value) != self.best_infinity {
                return Err(unusable(printout, span.start, "it is infinite"));
            } else if has_comma(&printout.text, span, is_alone) && !is_separated(span) {
                return Err(unusable(
                    printout,
                    span.start,
                    "a comma seems to be a part of the number (if not, give a `pattern` with it)",
                ));
            }
        }
        let taken = self.take.map(|take| vec![reduce(take, &numbers)]).unwrap_or(numbers);
        let (values, places) = taken.iter().map(|number| (number.value, number.span.start)).unzip();
        Ok(Reading { values, places, layout })
    }

    fn next(&self, printout: &Printout, label: Range<usize>) -> Found {
        let numbers: Vec<_> =
            numbers::within(&printout.text, label.end..printout.text.len()).take(self.count).collect();
        if numbers.len() < self.count {
            return Err(unusable(printout, label.start, &too_few(numbers.len(), self.count, "follow the label")));
        }
        let layout = Layout::after(printout, label.clone(), &numbers);
        Ok((numbers, layout.map_err(|cause| unusable(printout, label.start, cause))?))
    }

    fn last(&self, printout: &Printout, skipped: usize) -> Found {
        let of_line = |line| numbers::within(&printout.text, line).collect::<Vec<_>>().into_iter().rev();
        let mut numbers: Vec<_> = printout.lines_from(0).rev().flat_map(of_line).take(skipped + self.count).collect();
        if numbers.len() < skipped + self.count {
            return Err(Failure::absent(too_few(numbers.len(), skipped + self.count, "are in it")));
        }
        numbers.reverse();
        numbers.truncate(self.count);
        let layout =
            Layout::at_end(printout, &numbers).map_err(|cause| unusable(printout, numbers[0].span.start, cause))?;
        Ok((numbers, layout))
    }

    fn matches(&self, printout: &Printout, label: Option<Range<usize>>, regex: &Regex, takes_all: bool) -> Found {
        let (text, from, (sender, receiver)) = (&printout.text, label.map_or(0, |label| label.end), mpsc::channel());
        // A search cannot be interrupted, so one that takes too long is left to itself.
        let (shared, own) = (text.clone(), regex.clone());
        let search = move || _ = sender.send(groups_of(&own, &shared, from, takes_all));
        let groups = thread::Builder::new().spawn(search).ok().and_then(|_| receiver.recv_timeout(LONGEST_SEARCH).ok());
        let groups = groups.ok_or_else(|| Failure {
            cause: format!("the pattern '{regex}' is past the limit of {LONGEST_SEARCH:?} for its matches"),
            kind: FailureKind::PastLimit,
        })?;
        if groups.is_empty() {
            return Err(Failure::absent(format!("the pattern '{regex}' has no match")));
        } else if self.take.is_none() && groups.len() != self.count {
            return Err(Failure::absent(format!(
                "the pattern '{regex}' has {} matches, and not {}",
                groups.len(),
                self.count
            )));
        }
        let number = |span: Range<usize>| match numbers::first(&text[span.start..]) {
            Some((value, length)) if length == span.len() && !continues_a_number(text, span.start) => {
                Ok(Number { value, span })
            }
            _ => Err(unusable(printout, span.start, "the pattern's group is not one whole number")),
        };
        Ok((groups.into_iter().map(number).collect::<Result<_, _>>()?, Layout::default()))
    }
}

/// The places of the group in all matches from this place on, or in the last.
fn groups_of(regex: &Regex, text: &str, from: usize, takes_all: bool) -> Vec<Range<usize>> {
    let groups = regex.captures_iter(&text[from..]).map(|found| {
        let group = found.get(1).unwrap_or(found.get_match());
        let start = from + group.end() - group.as_str().trim_start().len();
        start..start + group.as_str().trim().len()
    });
    if takes_all { groups.collect() } else { groups.last().into_iter().collect() }
}

/// Its last place as a word of its own, or else as a part of one. Digits never continue it.
fn find_label(text: &str, label: &str) -> Result<Range<usize>, Failure> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let places = || text.rmatch_indices(label).map(|(at, _)| at..at + label.len());
    let is_part = |place: &Range<usize>| !(label.ends_with(is_digit) && text[place.end..].starts_with(is_digit));
    let found = places().find(|place| layout::is_whole_word(text, place)).or_else(|| places().find(is_part));
    found.ok_or_else(|| Failure::absent(format!("the label {label:?} is not in it")))
}

fn table(printout: &Printout, label: Option<Range<usize>>, line: Option<usize>, count: usize, column: usize) -> Found {
    let top = label.as_ref().map_or(0, |label| printout.line_at(label.end).end);
    let lines: Vec<Range<usize>> = match (line, label) {
        (Some(line), _) => printout.lines_from(top).skip(line - 1).take(count).collect(),
        (None, Some(label)) => std::iter::once(label.end..top).collect(),
        (None, None) => printout.lines_from(0).next_back().into_iter().collect(),
    };
    if lines.len() < count {
        return Err(Failure::absent(format!("it has {} of the {count} lines that are to be read", lines.len())));
    }
    let row = |line: Range<usize>| {
        let all: Vec<Number> = numbers::within(&printout.text, line.clone()).collect();
        let absent = || Failure::absent(format!("there is no column {column} in {:?}", printout.quote(line.start)));
        Ok((line.clone(), all.len(), all.get(column - 1).ok_or_else(absent)?.clone()))
    };
    let rows: Vec<_> = lines.into_iter().map(row).collect::<Result<_, _>>()?;
    let layout = Layout::of_rows(&printout.text, &rows);
    Ok((rows.into_iter().map(|(.., number)| number).collect(), layout))
}

/// An extreme keeps its place. A sum has that of its first term.
fn reduce(take: Take, numbers: &[Number]) -> Number {
    let greatest = |key: fn(f64) -> f64| {
        numbers
            .iter()
            .fold(&numbers[0], |best, next| if key(next.value) > key(best.value) { next } else { best })
            .clone()
    };
    let sum = numbers.iter().map(|number| number.value).sum();
    match take {
        Take::Max => greatest(|value| value),
        Take::Min => greatest(|value| -value),
        Take::MaxAbs => Number { value: greatest(f64::abs).value.abs(), ..greatest(f64::abs) },
        Take::Sum => Number { value: sum, ..numbers[0].clone() },
        Take::Mean => Number { value: sum / numbers.len() as f64, ..numbers[0].clone() },
    }
}

fn too_few(found: usize, wanted: usize, place: &str) -> String {
    format!("{found} numbers {place}, and not {wanted}")
}

fn unusable(printout: &Printout, at: usize, cause: &str) -> Failure {
    Failure::unusable(format!("{cause}: {:?}", printout.quote(at)))
}
