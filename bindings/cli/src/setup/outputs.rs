//! Where the objective, the residuals and the constraints are read from.

use std::num::NonZero;

use regex::{Regex, RegexBuilder};
use serde_json::json;
use toml::Spanned;

use super::{Definitions, Loader};
use crate::Fallible;
use crate::evaluation::{Outputs, STDOUT};
use crate::file;
use crate::observed::Data;
use crate::reading::{Output, Place};
use crate::sources::digest;

/// In characters, and in bytes once it is compiled.
const LONGEST_PATTERN: usize = 1000;
const LARGEST_PATTERN: usize = 1 << 20;

const MOST_NUMBERS: u32 = 10_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Objective,
    Residuals,
    Constraint,
}

fn compile(pattern: &str) -> Fallible<Regex> {
    if pattern.chars().count() > LONGEST_PATTERN {
        return Err(format!("the pattern is past the limit of {LONGEST_PATTERN} characters"));
    }
    let regex = RegexBuilder::new(pattern).multi_line(true).size_limit(LARGEST_PATTERN).build();
    match regex.map_err(|error| error.to_string())? {
        regex if regex.captures_len() == 2 => Ok(regex),
        _ => Err("the pattern needs just one group, in brackets, for the number. Write any other as (?:…)".into()),
    }
}

/// The first key that does not go with the role, or with the other keys.
fn misfit(keys: &file::Output, role: Role) -> Option<&'static str> {
    let has_table = keys.line.or(keys.lines).or(keys.column).is_some();
    let rules = [
        (keys.maximize.is_some() && role != Role::Objective, "`maximize` is for the objective"),
        (
            (keys.count.is_some() || keys.observed.is_some()) && role != Role::Residuals,
            "`count` and `observed` are for residuals",
        ),
        (keys.lower.or(keys.upper).is_some() && role != Role::Constraint, "`lower` and `upper` are for constraints"),
        (keys.take.is_some() && role == Role::Residuals, "residuals are not reduced by `take`"),
        (keys.take.is_some() && keys.lines.is_none() && keys.pattern.is_none(), "`take` needs `lines` or a `pattern`"),
        (
            keys.lines.is_some_and(|lines| lines.get() > 1) && keys.take.is_none() && role != Role::Residuals,
            "several `lines` need a `take`",
        ),
        (keys.pattern.is_some() && has_table, "a `pattern` does not go with `line`, `lines` or `column`"),
        (keys.after.as_ref().is_some_and(String::is_empty), "`after` is empty"),
        (keys.count == Some(0), "the count of residuals is 0"),
        (
            keys.count.max(keys.lines.map(NonZero::get)) > Some(MOST_NUMBERS),
            "that is past the limit of ten million numbers",
        ),
    ];
    rules.into_iter().find(|(is_broken, _)| *is_broken).map(|(_, cause)| cause)
}

/// By `count`, `lines` and the data, which must agree.
fn count_of_residuals(keys: &file::Output, data: Option<&Data>) -> Fallible<usize> {
    let counts = [
        ("`count`", keys.count.map(|count| count as usize)),
        ("`lines`", keys.lines.map(|lines| lines.get() as usize)),
        ("the observed data", data.map(|data| data.values.len())),
    ];
    let mut given = counts.into_iter().filter_map(|(name, count)| Some((name, count?)));
    let (first, count) = given.next().ok_or("residuals need a `count`, `lines` or `observed` data")?;
    let other = given.find(|&(_, other)| other != count);
    other.map_or(Ok(count), |(name, other)| {
        Err(format!("there are {count} residuals by {first}, and {other} by {name}"))
    })
}

fn place(keys: &file::Output, role: Role, count: usize) -> Fallible<Place> {
    let whole = |key: Option<NonZero<u32>>| key.map(|number| number.get() as usize);
    let lines = whole(keys.lines).unwrap_or(count);
    Ok(match &keys.pattern {
        Some(pattern) => {
            Place::Pattern { regex: compile(pattern)?, takes_all: role == Role::Residuals || keys.take.is_some() }
        }
        None if keys.line.or(keys.lines).or(keys.column).is_some() => {
            let line = whole(keys.line).or((lines > 1 || keys.lines.is_some()).then_some(1));
            Place::Table { line, lines, column: whole(keys.column).unwrap_or(1) }
        }
        None if keys.after.is_some() => Place::Next,
        None => Place::Last { skipped: 0 },
    })
}

impl Loader<'_> {
    pub(super) fn outputs(&self, definitions: &mut Definitions) -> Fallible<(Outputs, Option<Data>)> {
        let (file, usual) = (self.file, Spanned::new(0..0, file::Output::default()));
        let (name, role, first) = match (&file.residuals, &file.objective) {
            (Some(residuals), objective) => {
                self.require(objective.is_none(), residuals, "give an objective or residuals, and not both")?;
                ("the residuals", Role::Residuals, residuals)
            }
            (None, objective) => ("the objective", Role::Objective, objective.as_ref().unwrap_or(&usual)),
        };
        let data =
            first.get_ref().observed.as_ref().map(|observed| Data::read(&self.home.join(&observed.file), observed));
        let data = data.transpose().map_err(|cause| self.text.mistake(first.span().start, &cause))?;
        if let Some(data) = &data {
            let bits: Vec<u8> = data.pairs().flat_map(<[f64; 2]>::from).flat_map(f64::to_be_bytes).collect();
            definitions.insert("the table of observed data".into(), json!(digest(&bits[..]).ok()));
        }
        let constraints = self
            .constraints
            .iter()
            .map(|&(name, keys)| (format!("the constraint {name}"), Role::Constraint, name.span(), keys));
        let mut all = Vec::new();
        for (name, role, span, keys) in
            [(name.into(), role, first.span(), first.get_ref())].into_iter().chain(constraints)
        {
            let given = json!(keys)
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(_, value)| !value.is_null())
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect();
            definitions.insert(format!("the reading of {name}"), given);
            all.push(self.output(name, role, &Spanned::new(span, keys), data.as_ref())?);
        }
        // Those that share a file's last numbers take them in the order of the problem file.
        let ranks: Vec<_> =
            [0].into_iter().chain(self.constraints.iter().map(|(name, _)| 1 + name.span().start)).collect();
        for k in 0..all.len() {
            let is_later = |&j: &usize| {
                ranks[j] > ranks[k] && matches!(all[j].place, Place::Last { .. }) && all[j].file == all[k].file
            };
            if let Place::Last { .. } = all[k].place {
                let skipped = (0..all.len()).filter(is_later).map(|j| all[j].count).sum();
                all[k].place = Place::Last { skipped };
                definitions.insert(format!("the place of {} among the last numbers", all[k].name), json!(skipped));
            }
        }
        for text in &file.fail_on {
            self.require(!text.get_ref().is_empty(), text, "a text of `fail_on` is empty")?;
        }
        let fail_on: Vec<String> = file.fail_on.iter().map(|text| text.get_ref().clone()).collect();
        definitions.insert("fail_on".into(), json!(fail_on));
        Ok((Outputs { all, fail_on }, data))
    }

    fn output(&self, name: String, role: Role, keys: &Spanned<&file::Output>, data: Option<&Data>) -> Fallible<Output> {
        let (file, mistake) =
            (keys.get_ref().file.as_deref(), |cause: String| self.text.mistake(keys.span().start, &cause));
        let (file, keys) = (self.inside(file.unwrap_or(STDOUT), keys)?, *keys.get_ref());
        misfit(keys, role).map_or(Ok(()), |cause| Err(mistake(cause.into())))?;
        let count = if role == Role::Residuals { count_of_residuals(keys, data).map_err(mistake)? } else { 1 };
        let place = place(keys, role, count).map_err(mistake)?;
        Ok(Output {
            name,
            file,
            label: keys.after.clone(),
            place,
            count,
            take: keys.take,
            best_infinity: (role == Role::Objective).then(|| -self.sign() * f64::INFINITY),
        })
    }
}
