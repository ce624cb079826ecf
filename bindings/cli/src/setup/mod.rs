//! A problem file, checked: the solver's problem, and how to make an evaluation.

mod inputs;
mod outputs;
mod problem;

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use bobyqa_solver::{Problem, internal};
use serde_json::Value;
use toml::Spanned;

use crate::evaluation::{Inputs, Outputs};
use crate::file::{self, File, Text, Variable, in_order};
use crate::folders::Folders;
use crate::manifest::{Manifest, arranged};
use crate::observed::Data;
use crate::reading::Reading;
use crate::sources::Source;
use crate::{Fallible, about};

/// The variables and the constraints are in the order of the journal's columns, if there is one already.
pub struct Setup {
    pub problem: Problem,
    pub inputs: Inputs,
    pub outputs: Outputs,
    pub names: Vec<String>,
    pub start: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    /// The nonlinear ones, and their sides.
    pub constraints: Vec<String>,
    pub sides: Vec<[Option<f64>; 2]>,
    /// −1 if the objective is maximised. The solver and the journal have it times this.
    pub sign: f64,
    pub data: Option<Data>,
    /// What decides the values: parts of the problem file, and other files.
    pub definitions: Definitions,
    pub sources: Vec<Source>,
    pub workers: usize,
    pub trusts_journal: bool,
    pub journal: PathBuf,
    pub folders: Folders,
}

/// Each by a phrase that names it.
pub type Definitions = BTreeMap<String, Value>;

struct Loader<'a> {
    text: &'a Text<'a>,
    file: &'a File,
    path: &'a Path,
    /// The problem file's folder.
    home: PathBuf,
    variables: Vec<(&'a Spanned<String>, &'a Variable)>,
    constraints: Vec<(&'a Spanned<String>, &'a file::Output)>,
    names: Vec<String>,
}

fn names_of<T>(entries: &[(&Spanned<String>, T)]) -> Vec<String> {
    entries.iter().map(|(name, _)| name.get_ref().clone()).collect()
}

impl Setup {
    pub fn load(path: &Path) -> Fallible<Self> {
        let text = &Text::read(path)?;
        let (file, whole) = (&text.parse()?, std::path::absolute(path).map_err(about(path))?);
        let option = |name: &str| file.options.iter().find(|(key, _)| key.get_ref() == name).map(|(_, value)| value);
        let journal = file.journal.as_ref().map_or(path.with_extension("journal.csv"), |name| beside(path, name));
        let known = option("known_journal").and_then(toml::Value::as_str).map(|name| beside(path, name));
        let of_known = known.as_deref().map(Manifest::read).transpose()?.flatten();
        let earlier = Manifest::read(&journal)?.or(of_known.clone()).unwrap_or_default();
        let variables = arranged(in_order(file.variables.get_ref()), |entry| entry.0.get_ref(), &earlier.variables);
        let constraints = arranged(in_order(&file.constraints), |entry| entry.0.get_ref(), &earlier.constraints);
        let (home, names) = (whole.parent().unwrap_or(&whole).into(), names_of(&variables));
        let loader = Loader { text, file, path, home, variables, constraints, names: names.clone() };
        let constraints = names_of(&loader.constraints);
        if let Some((known, difference)) =
            known.zip(of_known.and_then(|known| known.difference_in_names(&names, &constraints)))
        {
            return Err(about(&known)(format!("this is of another problem: {difference}")));
        }

        let (problem, mut definitions) = (loader.constraints(loader.variables()?)?, Definitions::new());
        let (outputs, data) = loader.outputs(&mut definitions)?;
        let (inputs, sources) = loader.inputs(&outputs, &mut definitions)?;
        let mut printed: Vec<(f64, f64)> = data.iter().flat_map(Data::pairs).collect();
        printed.resize(outputs.all.iter().map(|output| output.count).sum(), (0.0, 1.0));
        let problem = internal::with_names(problem, names.clone(), constraints.clone());
        let problem = loader.settings(problem, outputs.all[0].count)?;
        let problem = internal::through_text(problem, &inputs.digits, printed);
        problem.clone().solver().map_err(about(path))?;
        let number = |value: &toml::Value| value.as_integer().or(value.as_float().map(|number| number as i64));
        Ok(Self {
            start: loader.variables.iter().map(|(_, variable)| variable.start).collect(),
            bounds: (0..names.len()).map(|i| internal::range(&problem, i)).collect(),
            sides: loader.constraints.iter().map(|(_, constraint)| [constraint.lower, constraint.upper]).collect(),
            sign: loader.sign(),
            workers: option("workers").and_then(number).unwrap_or(1) as usize,
            trusts_journal: option("trust_journal").and_then(toml::Value::as_bool).unwrap_or(false),
            folders: Folders::new(path, file.keep, names.clone()),
            problem,
            inputs,
            outputs,
            names,
            constraints,
            data,
            definitions,
            sources,
            journal,
        })
    }

    /// What the solver is told.
    pub fn values(&self, readings: &[Reading]) -> Vec<f64> {
        let mut values: Vec<f64> = readings.iter().flat_map(|reading| &reading.values).copied().collect();
        for (value, (datum, deviation)) in values.iter_mut().zip(self.data.iter().flat_map(Data::pairs)) {
            *value = (*value - datum) / deviation;
        }
        values[0] *= self.sign;
        values
    }
}

fn beside(problem_file: &Path, name: &str) -> PathBuf {
    problem_file.with_file_name("").join(name)
}

impl Loader<'_> {
    fn require<T>(&self, holds: bool, place: &Spanned<T>, cause: &str) -> Fallible<()> {
        if holds { Ok(()) } else { Err(self.text.mistake(place.span().start, cause)) }
    }

    fn sign(&self) -> f64 {
        if self.file.objective.as_ref().is_some_and(|objective| objective.get_ref().maximize == Some(true)) {
            -1.0
        } else {
            1.0
        }
    }

    /// A name within an evaluation's folder.
    fn inside<T>(&self, name: &str, place: &Spanned<T>) -> Fallible<PathBuf> {
        let path: PathBuf = Path::new(name).components().filter(|part| *part != Component::CurDir).collect();
        let is_inside =
            path.file_name().is_some() && path.components().all(|part| matches!(part, Component::Normal(_)));
        self.require(is_inside, place, &format!("{name:?} is not inside the evaluation's own folder"))?;
        Ok(path)
    }
}
