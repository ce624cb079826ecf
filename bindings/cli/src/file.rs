//! The problem file as it is written. `docs/command-line.md` describes it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use crate::{Fallible, about};

/// In bytes.
const LONGEST: u64 = 16 << 20;

pub type Named<T> = BTreeMap<Spanned<String>, T>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub command: Spanned<Vec<Spanned<String>>>,
    pub variables: Spanned<Named<Variable>>,
    #[serde(default)]
    pub templates: Named<String>,
    #[serde(default)]
    pub files: Vec<Spanned<String>>,
    pub objective: Option<Spanned<Objective>>,
    pub residuals: Option<Spanned<Residuals>>,
    #[serde(default)]
    pub constraints: Named<Constraint>,
    #[serde(default)]
    pub linear: Vec<Spanned<Linear>>,
    pub workers: Option<usize>,
    pub timeout: Option<Spanned<f64>>,
    #[serde(default)]
    pub retries: u32,
    #[serde(default)]
    pub keep: Keep,
    pub journal: Option<String>,
    pub asynchronous: Option<bool>,
    pub max_evaluations: Option<u64>,
    pub time_limit: Option<Spanned<f64>>,
    pub target: Option<f64>,
    pub noisy: Option<bool>,
    pub trust_journal: Option<bool>,
    pub initial_radius: Option<f64>,
    pub final_radius: Option<f64>,
    pub absolute_tolerance: Option<f64>,
    pub relative_tolerance: Option<f64>,
    pub constraint_tolerance: Option<f64>,
}

/// Which evaluations' folders stay.
#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    #[default]
    All,
    Failed,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { start = 1, lower = 0, upper = 2 }")]
pub struct Variable {
    pub start: f64,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub scale: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `file` or `after`")]
pub struct Objective {
    pub file: Option<String>,
    pub after: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { count = 14 }")]
pub struct Residuals {
    pub count: usize,
    pub file: Option<String>,
    pub after: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { upper = 1 }")]
pub struct Constraint {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub file: Option<String>,
    pub after: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Linear {
    pub coefficients: Named<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

/// The entries in the order of the file.
pub fn in_order<T>(named: &Named<T>) -> Vec<(&Spanned<String>, &T)> {
    let mut entries: Vec<_> = named.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}

/// The file's text, for messages that name a line.
pub struct Text<'a> {
    path: &'a Path,
    text: String,
}

impl<'a> Text<'a> {
    pub fn read(path: &'a Path) -> Fallible<Self> {
        let metadata = std::fs::metadata(path).map_err(about(path))?;
        if !metadata.is_file() || metadata.len() > LONGEST {
            return Err(about(path)(format!("a problem file is a plain file of at most {} MB", LONGEST >> 20)));
        }
        let bytes = std::fs::read(path).map_err(about(path))?;
        let wide = |unit: fn([u8; 2]) -> u16| {
            String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect::<Vec<_>>())
        };
        let text = match bytes[..] {
            [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
            [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
            _ => String::from_utf8_lossy(&bytes).into_owned(),
        };
        let file = Self { path, text: text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n") };
        // A comment in another encoding does no harm.
        let is_in_comment = |at: usize| file.text[..at].rsplit('\n').next().is_some_and(|before| before.contains('#'));
        match file.text.match_indices('\u{fffd}').find(|(at, _)| !is_in_comment(*at)) {
            Some((at, _)) => Err(file.mistake(at, "this is not UTF-8: save the file in that encoding")),
            None => Ok(file),
        }
    }

    pub fn parse(&self) -> Fallible<File> {
        toml::from_str(&self.text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            let strange = self.line(at).chars().find(|letter| "“”‘’−–\u{a0}\u{200b}".contains(*letter));
            let hint =
                strange.map_or(String::new(), |letter| format!(" (a word processor may have put in {letter:?})"));
            self.mistake(at, &format!("{}{hint}", error.message().trim_end()))
        })
    }

    fn line_number(&self, at: usize) -> usize {
        self.text.bytes().take(at).filter(|&byte| byte == b'\n').count()
    }

    fn line(&self, at: usize) -> &str {
        self.text.lines().nth(self.line_number(at)).unwrap_or("")
    }

    pub fn mistake(&self, at: usize, cause: &str) -> String {
        format!("{}, line {}: {cause}\n    {:.200}", self.path.display(), self.line_number(at) + 1, self.line(at))
    }

    /// For the solver's own refusals, which start with the name of the setting.
    pub fn refusal(&self, cause: &str) -> String {
        let key = cause.split(' ').next().unwrap_or("");
        let starts_line = |at: &usize| self.line(*at).trim_start().starts_with(key);
        let place = self.text.match_indices(key).map(|(at, _)| at).find(starts_line);
        place.map_or_else(|| about(self.path)(cause), |at| self.mistake(at, cause))
    }
}
