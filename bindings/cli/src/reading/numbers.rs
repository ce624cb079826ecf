//! The numbers in what a program has written.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

#[derive(Clone)]
pub struct Number {
    pub value: f64,
    /// Its place in the whole text.
    pub span: Range<usize>,
}

fn digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The number that starts the text, and its length.
pub fn first(text: &str) -> Option<(f64, usize)> {
    let (bytes, sign) = (text.as_bytes(), usize::from(text.starts_with(['+', '-'])));
    let word = &text[sign..][..bytes[sign..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()];
    if ["nan", "inf", "infinity", "na"].iter().any(|name| word.eq_ignore_ascii_case(name)) {
        return Some((text[..sign + word.len()].parse().unwrap_or(f64::NAN), sign + word.len()));
    }
    let mut end = sign + digits(&bytes[sign..]);
    let has_point = bytes.get(end) == Some(&b'.');
    end += if has_point { 1 + digits(&bytes[end + 1..]) } else { 0 };
    let (mantissa, rest) = (&text[..end], &bytes[end..]);
    if end == sign + usize::from(has_point) {
        return None;
    } else if has_point && rest.starts_with(b"#") && rest.get(1).is_some_and(u8::is_ascii_uppercase) {
        // Microsoft's 1.#INF and 1.#QNAN.
        return Some((f64::NAN, end));
    }
    // Fortran writes D for E, and drops the letter before three digits.
    let letter = usize::from(rest.first().is_some_and(|byte| b"eEdDqQ".contains(byte)));
    let signs = usize::from(rest.get(letter).is_some_and(|byte| b"+-".contains(byte)));
    let count = digits(&rest[letter + signs..]);
    let is_bare = letter == 0 && signs == 1 && count == 3 && has_point && rest.get(4) != Some(&b'.');
    let length = if (letter == 1 && count > 0) || is_bare { letter + signs + count } else { 0 };
    let exponent = if length > 0 { &text[end + letter..end + length] } else { "0" };
    Some((format!("{mantissa}e{exponent}").parse().ok()?, end + length))
}

/// Those in a part of the text. Digits within a word, as in `x1`, are no number. NaN and Fortran's field of stars are.
pub fn within(text: &str, Range { start: mut at, end }: Range<usize>) -> impl Iterator<Item = Number> {
    std::iter::from_fn(move || {
        while let Some(letter) = text[at..end].chars().next() {
            let (start, rest) = (at, &text[at..end]);
            let run = |belongs: &dyn Fn(char) -> bool| rest.find(|letter| !belongs(letter)).unwrap_or(rest.len());
            let is_power = letter == '^' || rest.starts_with("**") && !rest.starts_with("***");
            let stars = || rest.starts_with("****").then(|| (f64::NAN, run(&|letter| letter == '*')));
            if let Some((value, length)) = first(rest).or_else(stars) {
                at += length;
                return Some(Number { value, span: start..at });
            } else if is_power && text[..at].ends_with(char::is_alphabetic) {
                // A unit's, as in m^2.
                at += run(&|letter| "^*-".contains(letter) || letter.is_ascii_digit());
            } else {
                at += run(&is_in_word).max(letter.len_utf8());
            }
        }
        None
    })
}

pub fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether the number is a half of something like `3,25`, or if it `is_alone` a part of something like `1,234.5`.
pub fn has_comma(text: &str, span: &Range<usize>, is_alone: bool) -> bool {
    static FRACTION: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"^[0-9]+,[0-9]+([eE][-+]?[0-9]+)?,?$").expect("it is valid"));
    static THOUSANDS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^[1-9][0-9]{0,2}((,[0-9]{3})+(\.[0-9]+)?|(\.[0-9]{3})+,[0-9]+),?$").expect("it is valid")
    });
    // No number is longer, and a row of a table may be far longer.
    const REACH: usize = 40;
    let belongs = |byte: &&u8| byte.is_ascii_digit() || b",.eE+-".contains(byte);
    let start = span.start - text.as_bytes()[..span.start].iter().rev().take(REACH).take_while(belongs).count();
    let end = span.end + text.as_bytes()[span.end..].iter().take(REACH).take_while(belongs).count();
    let token = text[start..end].trim_matches(['.', 'e', 'E', '+', '-']);
    FRACTION.is_match(token) || (is_alone && THOUSANDS.is_match(token))
}

/// Whether a pattern has left out a sign, or digits before this place.
pub fn continues_a_number(text: &str, at: usize) -> bool {
    let (before, is_digit) = (&text[..at], |letter: char| letter.is_ascii_digit());
    let is_signed = text[at..].starts_with(['+', '-']);
    let is_exponent =
        before.trim_end_matches('+').strip_suffix(['e', 'E']).is_some_and(|rest| rest.ends_with(is_digit));
    let has_point = before.ends_with('.') && !before.ends_with("..");
    is_exponent
        || (!is_signed
            && (before.ends_with(is_digit) || has_point || (before.ends_with('-') && !before.ends_with("--"))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_what_programs_print() {
        let text = "x1 = 1.0D+00, -.5e1;2.5-100 -3. 7ms -1.5-200.5 4 m^2 info -Inf -nan ***** 1.#QNAN\n";
        assert_eq!(
            format!("{:?}", within(text, 0..text.len()).map(|number| number.value).collect::<Vec<_>>()),
            "[1.0, -5.0, 2.5e-100, -3.0, 7.0, -1.5, -200.5, 4.0, -inf, NaN, NaN, NaN]"
        );
    }
}
