//! The problem file as it is written. `docs/problem-file.md` describes it.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::Path;

use bobyqa_solver::internal::options::{Kind, OPTIONS};
use serde::{Deserialize, Serialize};
use toml::de::{DeTable, Deserializer, ValueDeserializer};
use toml::{Spanned, Value};

use crate::{Fallible, text};

const MOST_MEGABYTES: u64 = 16;

pub type Named<T> = BTreeMap<Spanned<String>, T>;

/// The keys of a `File`.
const KEYS: &str = "command variables templates files stdin fail_on objective residuals constraints linear timeout retries keep journal";

/// The library's options that a file may set. The variables hold what there is one of for each, `--quiet` decides what
/// is printed, and only `run` opens the journal.
fn options() -> impl Iterator<Item = &'static str> {
    let is_offered =
        |(name, kind): &&(&str, Kind)| !matches!(*name, "verbose" | "journal") && !matches!(kind, Kind::PerVariable(_));
    OPTIONS.iter().filter(is_offered).map(|(name, _)| *name)
}

#[derive(Deserialize)]
pub struct File {
    pub command: Spanned<Vec<Spanned<String>>>,
    pub variables: Spanned<Named<Variable>>,
    #[serde(default)]
    pub templates: Named<String>,
    #[serde(default)]
    pub files: Vec<Spanned<String>>,
    pub stdin: Option<Spanned<String>>,
    #[serde(default)]
    pub fail_on: Vec<Spanned<String>>,
    pub objective: Option<Spanned<Output>>,
    pub residuals: Option<Spanned<Output>>,
    #[serde(default)]
    pub constraints: Named<Output>,
    #[serde(default)]
    pub linear: Vec<Spanned<Linear>>,
    pub timeout: Option<Spanned<f64>>,
    #[serde(default)]
    pub retries: u32,
    #[serde(default)]
    pub keep: Keep,
    pub journal: Option<String>,
    /// The library's options, in the order of the file.
    #[serde(skip)]
    pub options: Vec<(Spanned<String>, Value)>,
}

/// Which evaluations' folders stay.
#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    #[default]
    All,
    /// And the failed ones.
    Best,
    Failed,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { start = 1, lower = 0, upper = 2 }")]
pub struct Variable {
    pub start: f64,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub scale: Option<f64>,
    #[serde(default)]
    pub log: bool,
    #[serde(default)]
    pub integer: bool,
    pub values: Option<Vec<f64>>,
}

impl Variable {
    pub fn is_whole(&self) -> bool {
        self.integer || self.values.as_ref().is_some_and(|list| list.iter().all(|value| value.fract() == 0.0))
    }
}

/// The objective, the residuals or a constraint. What is serialised decides the values, and goes into the manifest.
#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { after = \"drag\" }")]
pub struct Output {
    pub file: Option<String>,
    pub after: Option<String>,
    pub pattern: Option<String>,
    pub line: Option<NonZero<u32>>,
    pub lines: Option<NonZero<u32>>,
    pub column: Option<NonZero<u32>>,
    pub take: Option<Take>,
    pub count: Option<u32>,
    pub maximize: Option<bool>,
    #[serde(skip_serializing)]
    pub observed: Option<Observed>,
    #[serde(skip_serializing)]
    pub lower: Option<f64>,
    #[serde(skip_serializing)]
    pub upper: Option<f64>,
}

/// How several numbers become one.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Take {
    Max,
    Min,
    MaxAbs,
    Sum,
    Mean,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { file = \"data.csv\", column = \"volts\" }")]
pub struct Observed {
    pub file: String,
    pub column: String,
    pub deviation: Option<String>,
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
        let file = Self { path, text: text::read(path, MOST_MEGABYTES)? };
        // A comment in another encoding does no harm.
        let is_in_comment = |at: usize| file.text[..at].rsplit('\n').next().is_some_and(|before| before.contains('#'));
        match file.text.match_indices('\u{fffd}').find(|(at, _)| !is_in_comment(*at)) {
            Some((at, _)) => Err(file.mistake(at, "this is not UTF-8: save the file in that encoding")),
            None => Ok(file),
        }
    }

    pub fn parse(&self) -> Fallible<File> {
        let mistake = |error: toml::de::Error| {
            let at = error.span().map_or(0, |span| span.start);
            let strange = self.line(at).chars().find(|letter| "“”‘’−–\u{a0}\u{200b}".contains(*letter));
            let hint =
                strange.map_or(String::new(), |letter| format!(" (a word processor may have put in {letter:?})"));
            self.mistake(at, &format!("{}{hint}", error.message().trim_end()))
        };
        let mut table = DeTable::parse(&self.text).map_err(mistake)?;
        let known: Vec<&str> = KEYS.split(' ').chain(options()).collect();
        if let Some(key) = table.get_ref().keys().find(|key| !known.contains(&key.get_ref().as_ref())) {
            let cause = format!("unknown field `{key}`, expected one of `{}`", known.join("`, `"));
            return Err(self.mistake(key.span().start, &cause));
        }
        let mut given = Vec::new();
        for (key, value) in options().filter_map(|name| table.get_mut().remove_entry(name)) {
            let value = Value::deserialize(ValueDeserializer::from(value)).map_err(mistake)?;
            given.push((Spanned::new(key.span(), key.to_string()), value));
        }
        given.sort_by_key(|(key, _)| key.span().start);
        Ok(File { options: given, ..File::deserialize(Deserializer::from(table)).map_err(mistake)? })
    }

    fn line_number(&self, at: usize) -> usize {
        self.text.bytes().take(at).filter(|&byte| byte == b'\n').count()
    }

    fn line(&self, at: usize) -> &str {
        self.text.lines().nth(self.line_number(at)).unwrap_or("")
    }

    pub fn mistake(&self, at: usize, cause: &str) -> String {
        format!(
            "{}, line {}: {cause}\n    {}",
            self.path.display(),
            self.line_number(at) + 1,
            text::excerpt(self.line(at))
        )
    }
}
