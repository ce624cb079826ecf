//! The text round the numbers that have been read. While that stays the same, they mean the same.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::numbers::{Number, is_in_word};
use super::printout::Printout;
use crate::text::excerpt;

/// Letters that touch a number, as SPICE's `k`, or a unit that may have a prefix and brackets.
static UNIT: LazyLock<Regex> = LazyLock::new(|| {
    let prefix = "[fpnuµμmckKMGT]|nano|micro|milli|kilo|mega|giga";
    let base =
        "s|m|g|h|Hz|V|A|W|F|H|N|K|Pa|bar|J|cal|i?B|eV|Ω|[oO]hm|(sec|second|min|minute|hour|day|bit|byte)s?|°[CF]?";
    Regex::new(&format!(r"^(\p{{L}}+| *[(\[]?({prefix})?({base})\b)")).expect("it is valid")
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
    /// Whether the number follows its label on the same line, with no word between and no error message round them.
    pub is_plain: bool,
}

/// What is left when padding and counters have gone.
fn squeezed(text: &str) -> String {
    let mut letters: Vec<char> = text.chars().filter(|letter| !letter.is_ascii_digit() && *letter != '.').collect();
    letters.dedup_by(|a, b| a == b && "-=_*".contains(*a));
    excerpt(&letters.into_iter().filter(|letter| !letter.is_whitespace()).collect::<String>())
}

/// A number's unit, or the word that follows if it starts its line. And whether the file ends with it, as one that was
/// cut short does.
fn mark_of(text: &str, number: &Number) -> String {
    let (before, rest) = (text[..number.span.start].trim_end_matches([' ', '\t']), &text[number.span.end..]);
    let word = rest.trim_start_matches([' ', '\t']).split(|letter: char| !letter.is_alphabetic()).next();
    let word = word.filter(|_| before.is_empty() || before.ends_with('\n')).unwrap_or("");
    let unit = UNIT.find(rest).map_or(word, |unit| unit.as_str());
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

    /// The first number has this `lead` before it, in this line.
    fn of_sequence(text: &str, lead: String, line: Range<usize>, numbers: &[Number]) -> Self {
        let next = |pair: &[Number]| {
            let gap = &text[pair[0].span.end..pair[1].span.start];
            format!("{}{}{}", if gap.contains('\n') { "↵" } else { "" }, squeezed(gap), mark_of(text, &pair[1]))
        };
        let complaint = COMPLAINT.find(&text[line]).map(|word| format!("in a line with '{}'", word.as_str()));
        let is_plain = complaint.is_none();
        let pieces =
            [lead + &mark_of(text, &numbers[0])].into_iter().chain(complaint).chain(numbers.windows(2).map(next));
        Self { is_plain, ..Self::of_pieces(pieces) }
    }

    /// Of the numbers that follow a label. An error says why the first is not the label's own.
    pub fn after(printout: &Printout, label: Range<usize>, numbers: &[Number]) -> Result<Self, &'static str> {
        let (text, first) = (&printout.text, numbers[0].span.start);
        let (gap, line) = (&text[label.end..first], printout.line_at(label.start).start..printout.line_at(first).end);
        let (own, below) = gap.split_once('\n').map_or((gap, None), |(own, below)| (own, Some(below)));
        let (stated, is_labelled) =
            (text[line.start..label.end + own.len()].trim_end(), |text: &str| text.trim_end().ends_with(['=', ':']));
        if stated.ends_with('=')
            && !stated.ends_with("==")
            && below.is_some_and(|below| has_words(below) && is_labelled(below))
        {
            return Err("its number is missing");
        } else if has_words(gap)
            && !is_labelled(gap.trim_end_matches('='))
            && COMPLAINT.is_match(&text[label.end..line.end])
        {
            return Err("an error message follows it");
        } else if text[line.start..first].trim_end().strip_suffix('-').is_some_and(is_labelled) {
            return Err("a minus sign stands apart from its number");
        }
        let word = text[..label.start].trim_end_matches(is_in_word).len();
        let word = if text[label.start..].starts_with(is_in_word) { word } else { label.start };
        let lead = squeezed(&text[word..label.end]) + " " + &squeezed(own);
        let layout = Self::of_sequence(
            text,
            below.map_or(lead.clone(), |below| format!("{lead}↵{}", squeezed(below))),
            line,
            numbers,
        );
        Ok(Self {
            is_plain: layout.is_plain && below.is_none() && !has_words(own) && is_whole_word(text, &label),
            ..layout
        })
    }

    /// Of a file's last numbers. The word before the first stands for a label.
    pub fn at_end(printout: &Printout, numbers: &[Number]) -> Result<Self, &'static str> {
        let (text, line) = (&printout.text, printout.line_at(numbers[0].span.start));
        let before = text[line.start..numbers[0].span.start].trim_end();
        let word = before
            .trim_end_matches(|letter: char| !letter.is_alphanumeric())
            .rsplit(|letter| !is_in_word(letter))
            .next();
        if COMPLAINT.is_match(&text[line.clone()]) && !before.ends_with(['=', ':']) {
            return Err("the last number is in an error message");
        }
        let word = word.filter(|word| !word.starts_with(|first: char| first.is_ascii_digit()));
        Ok(Self::of_sequence(text, squeezed(word.unwrap_or("")), line, numbers))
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

/// Whether it is not just a part of a longer word, as `s1` is of `s10`, and `Cd` of `Cd(front)`.
pub fn is_whole_word(text: &str, label: &Range<usize>) -> bool {
    let is_boundary = |at: usize| !(text[..at].ends_with(is_in_word) && text[at..].starts_with(is_in_word));
    let is_qualified = text[..label.end].ends_with(is_in_word) && text[label.end..].starts_with('(');
    is_boundary(label.start) && is_boundary(label.end) && !is_qualified
}
