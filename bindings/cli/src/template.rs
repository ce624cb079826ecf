//! `{name}` and `{name:format}` in an argument or a template.

use std::sync::LazyLock;

use bobyqa_solver::internal::Digits;
use regex::bytes::{Captures, Regex};

/// A name in braces, perhaps with C's flags and width, precision and letter. `inner` has a second pair of braces.
static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| {
    let inner = r"(?<name>[\p{Alphabetic}_][\p{Alphabetic}\pN_.-]*)(?::%?(?<flags>[-+ 0#]*[0-9]{0,2})(?:\.(?<precision>[0-9]{1,2}))?l?(?<letter>[eEfFgGdi]))?";
    Regex::new(&format!(r"\{{{inner}\}}")).expect("it is valid")
});

pub fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && word.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter))
}

/// As in C.
struct Format {
    text: String,
    digits: Digits,
}

impl Format {
    fn new(parts: &Captures) -> Option<Self> {
        let part = |name: &str| str::from_utf8(parts.name(name)?.as_bytes()).ok();
        let (letter, precision) = match part("letter")? {
            "d" | "i" => ("f", 0),
            letter => (letter, part("precision").map_or(Ok(6), str::parse).ok()?),
        };
        let digits = match letter {
            "e" | "E" => Digits { significant: precision + 1, ..Digits::ALL },
            "g" | "G" => Digits { significant: precision.max(1), ..Digits::ALL },
            _ => Digits { decimals: precision, ..Digits::ALL },
        };
        Some(Self { text: format!("%{}.{precision}{letter}", part("flags")?), digits: digits.min(Digits::ALL) })
    }
}

/// Bytes, since a template may be in any encoding that has ASCII's braces.
#[derive(Default)]
pub struct Template {
    /// Each variable that is written, with the text before it.
    slots: Vec<(Vec<u8>, usize, Option<Format>)>,
    end: Vec<u8>,
    /// Names in braces that are no variable's. They stay as they are.
    pub strangers: Vec<String>,
}

impl Template {
    /// `{{name}}` is the text `{name}`, and `${name}` is the shell's unless that is a variable.
    pub fn new(text: &[u8], names: &[String]) -> Self {
        let (mut template, mut done) = (Self::default(), 0);
        for parts in PLACEHOLDER.captures_iter(text) {
            let (whole, name, format) =
                (parts.get_match(), String::from_utf8_lossy(&parts["name"]), Format::new(&parts));
            let (before, variable) = (&text[done..whole.start()], names.iter().position(|known| *known == name));
            if variable.is_none() && format.is_some() {
                continue;
            } else if let Some(before) = before.strip_suffix(b"{").filter(|_| text[whole.end()..].starts_with(b"}")) {
                template.end.extend([before, whole.as_bytes()].concat());
                done = whole.end() + 1;
            } else if let Some(i) = variable {
                template.slots.push(([&std::mem::take(&mut template.end), before].concat(), i, format));
                done = whole.end();
            } else if !before.ends_with(b"$") {
                template.strangers.push(name.into());
            }
        }
        template.end.extend(&text[done..]);
        template
    }

    pub fn literal(text: &[u8]) -> Self {
        Self { end: text.to_vec(), ..Self::default() }
    }

    /// What is kept of a variable, in each place that has it.
    pub fn digits(&self, variable: usize) -> impl Iterator<Item = Digits> {
        let own = self.slots.iter().filter(move |slot| slot.1 == variable);
        own.map(|(_, _, format)| format.as_ref().map_or(Digits::ALL, |format| format.digits))
    }

    /// Without a format, a value has the fewest digits that give it back exactly. One that is always whole has no point.
    pub fn fill(&self, x: &[f64], is_whole: &[bool]) -> Vec<u8> {
        let mut filled = Vec::new();
        for (before, i, format) in &self.slots {
            let number = match format {
                Some(format) => fish_printf::sprintf!(format.text.as_str(), x[*i]),
                None if is_whole[*i] => format!("{:.0}", x[*i]),
                None => format!("{:?}", x[*i]),
            };
            filled.extend(before.iter().copied().chain(number.bytes()));
        }
        filled.extend(&self.end);
        filled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_variable_in_braces_is_replaced() {
        let template = Template::new(b"{\"a\": {a}} {{a}} {b} ${HOME} {a: 5} {b:.3f} {{b:.3f}} \xe9{a", &["a".into()]);
        assert_eq!(
            template.fill(&[-1e-7], &[false]),
            b"{\"a\": -1e-7} {a} {b} ${HOME} {a: 5} {b:.3f} {{b:.3f}} \xe9{a"
        );
        assert_eq!(template.strangers, ["b"]);
    }

    #[test]
    fn a_format_is_that_of_c() {
        let template = Template::new(b"{a:.3e}|{a:%9.2f}|{a:-+8.3G}|{a:04d}|{{a:e}}", &["a".into()]);
        assert_eq!(template.fill(&[12.5625], &[false]), b"1.256e+01|    12.56|+12.6   |0013|{a:e}");
        assert_eq!(template.digits(0).reduce(Digits::min), Some(Digits { significant: 3, decimals: 0 }));
    }
}
