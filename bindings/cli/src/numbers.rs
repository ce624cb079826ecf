//! The numbers in what a program has written.

/// Without the codes for colours, which hold digits.
pub fn plain(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes).replace('−', "-");
    let mut parts = text.split("\x1b[");
    let first = parts.next().unwrap_or("");
    let after_code =
        |part| str::split_once(part, |letter: char| letter.is_ascii_alphabetic()).map_or("", |(_, rest)| rest);
    [first].into_iter().chain(parts.map(after_code)).collect()
}

fn digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The number that starts the text, and its length.
fn first(text: &str) -> Option<(f64, usize)> {
    let (bytes, sign) = (text.as_bytes(), usize::from(text.starts_with(['+', '-'])));
    let word = &text[sign..][..bytes[sign..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()];
    if ["nan", "inf", "infinity", "na"].iter().any(|name| word.eq_ignore_ascii_case(name)) {
        return Some((text[..sign + word.len()].parse().unwrap_or(f64::NAN), sign + word.len()));
    }
    let mut end = sign + digits(&bytes[sign..]);
    let has_point = bytes.get(end) == Some(&b'.');
    end += if has_point { 1 + digits(&bytes[end + 1..]) } else { 0 };
    let (mantissa, rest) = (&text[..end], &bytes[end..]);
    // Fortran writes D for E, and drops the letter before three digits.
    let letter = usize::from(rest.first().is_some_and(|byte| b"eEdDqQ".contains(byte)));
    let signs = usize::from(rest.get(letter).is_some_and(|byte| b"+-".contains(byte)));
    let count = digits(&rest[letter + signs..]);
    let is_bare = letter == 0 && signs == 1 && count == 3 && has_point && rest.get(4) != Some(&b'.');
    let length = if (letter == 1 && count > 0) || is_bare { letter + signs + count } else { 0 };
    let exponent = if length > 0 { &text[end + letter..end + length] } else { "0" };
    Some((format!("{mantissa}e{exponent}").parse().ok()?, end + length))
}

/// Digits within a word, as in `x1`, are no number. NaN and Fortran's field of stars are.
pub fn all(text: &str) -> Vec<f64> {
    let (mut found, mut at) = (Vec::new(), 0);
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    while let Some(letter) = text[at..].chars().next() {
        let rest = &text[at..];
        let run = |belongs: &dyn Fn(char) -> bool| rest.find(|letter| !belongs(letter)).unwrap_or(rest.len());
        let is_power = letter == '^' || rest.starts_with("**") && !rest.starts_with("***");
        at += if let Some((number, length)) = first(rest) {
            found.push(number);
            length
        } else if is_power && text[..at].ends_with(char::is_alphabetic) {
            // A unit's, as in m^2.
            run(&|letter| "^*-".contains(letter) || letter.is_ascii_digit())
        } else if rest.starts_with("****") {
            found.push(f64::NAN);
            run(&|letter| letter == '*')
        } else {
            run(&is_in_word).max(letter.len_utf8())
        };
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_what_programs_print() {
        let text =
            b"x1 = 1.0D+00, -.5e1;2.5-100 \x1b[1m\xe2\x88\x923.\x1b[0m 7ms -1.5-200.5 4 m^2 info -Inf -nan *****\r\n";
        assert_eq!(
            format!("{:?}", all(&plain(text))),
            "[1.0, -5.0, 2.5e-100, -3.0, 7.0, -1.5, -200.5, 4.0, -inf, NaN, NaN]"
        );
    }
}
