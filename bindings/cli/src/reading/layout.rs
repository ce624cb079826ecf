//! The text round the numbers that have been read. While that stays the same, they mean the same.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::numbers::{Number, is_in_word};
use super::printout::Printout;
use crate::text::excerpt;

/// Letters that touch a number, as SPICE's `k`, or a unit that may have a prefix.
static UNIT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(\p{L}+| +[fpnuµμmkKMGT]?(s|m|g|Hz|V|A|W|F|H|N|Pa|J|i?B|eV|Ohm)\b)").expect("it is valid")
});
static COMPLAINT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i-u)\b(failed|fails|cannot|can't|could not|unable|not found|invalid)\b").expect("it is valid")
});

/// So many different pieces tell one layout from another.
const MOST_PIECES: usize = 16;

#[derive(Clone, Default, Deserialize, PartialEq, Serialize)]
pub struct Layout {
    /// `#` stands for a number, and `↵` for a line break. Blanks, digits and repeats are left out.
    pub text: String,
    /// Whether the number follows its label on the same line, with no word between.
    pub is_plain: bool,
}

/// What is left when padding and counters have gone.
fn squeezed(text: &str) -> String {
    let mut letters: Vec<char> = text.chars().filter(|letter| !letter.is_ascii_digit() && *letter != '.').collect();
    letters.dedup_by(|a, b| a == b && "-=_*".contains(*a));
    excerpt(&letters.into_iter().filter(|letter| !letter.is_whitespace()).collect::<String>())
}

/// A number's unit, and whether the file ends with it, as one that was cut short does.
fn mark_of(text: &str, number: &Number) -> String {
    let rest = &text[number.span.end..];
    let unit = UNIT.find(rest).map_or("", |unit| unit.as_str());
    format!("#{}{}", excerpt(unit), if rest.is_empty() { " and no line break" } else { "" })
}

fn has_words(text: &str) -> bool {
    text.contains(char::is_alphabetic)
}

impl Layout {
    fn of_pieces(pieces: impl Iterator<Item = String>) -> Self {
        let mut distinct = Vec::new();
        for piece in pieces {
            if distinct.len() < MOST_PIECES && !distinct.contains(&piece) {
                distinct.push(piece);
            }
        }
        Self { text: distinct.join(" "), is_plain: false }
    }

    fn of_sequence(text: &str, lead: String, numbers: &[Number]) -> Self {
        let next = |pair: &[Number]| squeezed(&text[pair[0].span.end..pair[1].span.start]) + &mark_of(text, &pair[1]);
        Self::of_pieces([lead + &mark_of(text, &numbers[0])].into_iter().chain(numbers.windows(2).map(next)))
    }

    /// Of the numbers that follow a label. An error says why the first is not the label's own.
    pub fn after(printout: &Printout, label: Range<usize>, numbers: &[Number]) -> Result<Self, &'static str> {
        let (text, line) = (&printout.text, printout.line_at(label.start));
        let (gap, first) = (&text[label.end..numbers[0].span.start], numbers[0].span.start);
        let (own, below) = gap.split_once('\n').map_or((gap, None), |(own, below)| (own, Some(below)));
        let stated = text[line.start..label.end + own.len()].trim_end();
        if stated.ends_with('=') && !stated.ends_with("==") && below.is_some_and(has_words) {
            return Err("its number is missing");
        } else if has_words(gap) && COMPLAINT.is_match(&text[label.end..printout.line_at(first).end]) {
            return Err("an error message follows it");
        }
        let word = text[..label.start].trim_end_matches(is_in_word).len();
        let word = if text[label.start..].starts_with(is_in_word) { word } else { label.start };
        let lead = squeezed(&text[word..label.end]) + " " + &squeezed(own);
        let lead = below.map_or(lead.clone(), |below| format!("{lead}↵{}", squeezed(below)));
        let is_plain = below.is_none() && !has_words(own) && is_whole_word(text, &label);
        Ok(Self { is_plain, ..Self::of_sequence(text, lead, numbers) })
    }

    /// Of a file's last numbers. The word before the first stands for a label.
    pub fn at_end(printout: &Printout, numbers: &[Number]) -> Result<Self, &'static str> {
        let (text, line) = (&printout.text, printout.line_at(numbers[0].span.start));
        let before = text[line.start..numbers[0].span.start].trim_end_matches(|letter: char| !letter.is_alphanumeric());
        let word = before.rsplit(|letter| !is_in_word(letter)).next().unwrap_or("");
        let is_number = word.starts_with(|first: char| first.is_ascii_digit());
        if COMPLAINT.is_match(&text[line]) && !text[..numbers[0].span.start].trim_end().ends_with('=') {
            return Err("the last number is in an error message");
        }
        Ok(Self::of_sequence(text, if is_number { String::new() } else { squeezed(word) }, numbers))
    }

    /// Of a table's rows: each with its line, how many numbers that has, and the one that is read.
    pub fn of_rows(text: &str, rows: &[(Range<usize>, usize, Number)]) -> Self {
        Self::of_pieces(rows.iter().map(|(line, count, number)| {
            let words = text[line.start..number.span.start].split(|letter| !is_in_word(letter));
            let words: String = words.filter(|word| word.starts_with(char::is_alphabetic) && word.len() > 1).collect();
            format!("{}{} (of {count} in the line)", squeezed(&words), mark_of(text, number))
        }))
    }
}

/// Whether it is not just a part of a longer word, as `s1` is of `s10`.
pub fn is_whole_word(text: &str, label: &Range<usize>) -> bool {
    let is_boundary = |at: usize| !(text[..at].ends_with(is_in_word) && text[at..].starts_with(is_in_word));
    is_boundary(label.start) && is_boundary(label.end)
}
