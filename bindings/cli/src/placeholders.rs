//! `{name}` in an argument or a template.

pub fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && word.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter))
}

/// Bytes, since a template may be in any encoding that has ASCII's braces.
#[derive(Default)]
pub struct Pattern {
    /// Text, each piece but the last followed by a variable.
    pieces: Vec<(Vec<u8>, Option<usize>)>,
    /// Names in braces that are no variable's. They stay as they are.
    pub strangers: Vec<String>,
}

impl Pattern {
    /// `{{name}}` is the text `{name}`, and `${name}` is the shell's unless that is a variable.
    pub fn new(mut text: &[u8], names: &[String]) -> Self {
        let (mut pattern, mut piece) = (Self::default(), Vec::new());
        let name_before = |rest: &[u8], end: &[u8]| {
            let length =
                rest.iter().position(|byte| b"{}\n".contains(byte)).filter(|&at| rest[at..].starts_with(end))?;
            str::from_utf8(&rest[..length]).ok().filter(|word| is_name(word)).map(str::to_owned)
        };
        while let Some((&first, rest)) = text.split_first() {
            if let Some(name) = text.strip_prefix(b"{{").and_then(|rest| name_before(rest, b"}}")) {
                piece.extend(&rest[..name.len() + 2]);
                text = &text[name.len() + 4..];
                continue;
            } else if let Some(name) = (first == b'{').then(|| name_before(rest, b"}")).flatten() {
                if let Some(i) = names.iter().position(|known| *known == name) {
                    pattern.pieces.push((std::mem::take(&mut piece), Some(i)));
                    text = &rest[name.len() + 1..];
                    continue;
                }
                pattern.strangers.extend((piece.last() != Some(&b'$')).then_some(name));
            }
            piece.push(first);
            text = rest;
        }
        pattern.pieces.push((piece, None));
        pattern
    }

    pub fn literal(text: &[u8]) -> Self {
        Self { pieces: vec![(text.to_vec(), None)], strangers: Vec::new() }
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.pieces.iter().any(|(_, own)| *own == Some(variable))
    }

    /// Each value has the fewest digits that give it back exactly. One that is always whole has no point.
    pub fn fill(&self, x: &[f64], is_whole: &[bool]) -> Vec<u8> {
        let text = |i: usize| if is_whole[i] { format!("{:.0}", x[i]) } else { format!("{:?}", x[i]) };
        let number = |variable: &Option<usize>| variable.map_or(String::new(), text);
        self.pieces
            .iter()
            .flat_map(|(text, variable)| [text.clone(), number(variable).into_bytes()])
            .flatten()
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_variable_in_braces_is_replaced() {
        let pattern = Pattern::new(b"{\"a\": {a}} {{a}} {b} ${HOME} \xe9{a", &["a".into()]);
        assert_eq!(pattern.fill(&[-1e-7], &[false]), b"{\"a\": -1e-7} {a} {b} ${HOME} \xe9{a");
        assert_eq!(pattern.strangers, ["b"]);
    }
}
