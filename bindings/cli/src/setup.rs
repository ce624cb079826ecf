//! A problem file, checked: the solver's problem, and how to make an evaluation.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use bobyqa_solver::internal::options::{self, Kind, Setting};
use bobyqa_solver::{Error, Problem, internal};
use toml::{Spanned, Value};

use crate::evaluation::{Output, Recipe};
use crate::file::{File, Text, Variable, in_order};
use crate::placeholders::{Pattern, is_name};
use crate::{Fallible, about};

pub struct Setup {
    pub problem: Problem,
    pub recipe: Recipe,
    pub names: Vec<String>,
    pub bounds: Vec<[f64; 2]>,
    /// The nonlinear ones.
    pub constraints: Vec<String>,
    pub journal: PathBuf,
    /// Where the evaluations' folders are made.
    pub folders: PathBuf,
}

struct Loader<'a> {
    text: &'a Text<'a>,
    file: &'a File,
    path: &'a Path,
    /// The problem file's folder.
    home: PathBuf,
    names: Vec<String>,
}

impl Setup {
    pub fn load(path: &Path) -> Fallible<Self> {
        let text = &Text::read(path)?;
        let (file, whole) = (&text.parse()?, std::path::absolute(path).map_err(about(path))?);
        let names = in_order(file.variables.get_ref()).iter().map(|(name, _)| name.get_ref().clone()).collect();
        let loader = Loader { text, file, path, home: whole.parent().unwrap_or(&whole).into(), names };
        let constraints: Vec<_> = in_order(&file.constraints).iter().map(|(name, _)| name.get_ref().clone()).collect();
        let problem = internal::with_names(loader.variables()?, loader.names.clone(), constraints.clone());
        let problem = loader.settings(loader.constraints(problem)?)?;
        Ok(Self {
            bounds: (0..loader.names.len()).map(|i| internal::range(&problem, i)).collect(),
            problem,
            recipe: loader.recipe()?,
            constraints,
            journal: file.journal.as_ref().map_or(path.with_extension("journal.csv"), |name| loader.beside(name)),
            folders: path.with_extension("runs"),
            names: loader.names,
        })
    }
}

fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
}

fn problem_of(variables: &[&Variable]) -> Problem {
    let numbers = |part: fn(&Variable) -> f64| variables.iter().map(|variable| part(variable)).collect::<Vec<_>>();
    let flags = |part: fn(&Variable) -> bool| variables.iter().map(|variable| part(variable)).collect::<Vec<_>>();
    let problem = Problem::new(&numbers(|variable| variable.start))
        .lower(&numbers(|variable| variable.lower.unwrap_or(f64::NEG_INFINITY)))
        .upper(&numbers(|variable| variable.upper.unwrap_or(f64::INFINITY)))
        .log_scale(&flags(|variable| variable.log))
        .integrality(&flags(|variable| variable.integer));
    let lists = variables.iter().enumerate().filter_map(|(i, variable)| Some((i, variable.values.as_ref()?)));
    let problem = lists.fold(problem, |problem, (i, list)| problem.values(i, list));
    let scales: Vec<f64> = variables.iter().filter_map(|variable| variable.scale).collect();
    if scales.is_empty() { problem } else { problem.scales(&scales) }
}

impl Loader<'_> {
    fn require<T>(&self, holds: bool, place: &Spanned<T>, cause: &str) -> Fallible<()> {
        if holds { Ok(()) } else { Err(self.text.mistake(place.span().start, cause)) }
    }

    fn sides<T>(&self, place: &Spanned<T>, lower: Option<f64>, upper: Option<f64>) -> Fallible<[f64; 2]> {
        let [lower, upper] = [lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)];
        let holds = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        self.require(holds, place, &format!("no number lies between lower = {lower} and upper = {upper}"))?;
        Ok([lower, upper])
    }

    fn seconds(&self, given: &Option<Spanned<f64>>) -> Fallible<Option<Duration>> {
        let Some(seconds) = given else { return Ok(None) };
        self.require(*seconds.get_ref() > 0.0, seconds, "the number of seconds must be positive")?;
        Ok(Duration::try_from_secs_f64(*seconds.get_ref()).ok())
    }

    fn variables(&self) -> Fallible<Problem> {
        let variables = in_order(self.file.variables.get_ref());
        self.require(!variables.is_empty(), &self.file.variables, "there are no variables")?;
        for &(name, variable) in &variables {
            let [lower, upper] = self.sides(name, variable.lower, variable.upper)?;
            self.require(
                is_name(name.get_ref()),
                name,
                "a name starts with a letter, and has no spaces or signs but _ - .",
            )?;
            self.require(variable.start.is_finite(), name, "the start is not finite")?;
            self.require((lower..=upper).contains(&variable.start), name, "the start is outside the bounds")?;
            self.require(
                variable.scale.is_some() == variables[0].1.scale.is_some(),
                name,
                "give every variable a scale, or none",
            )?;
            self.require(
                variable.scale.is_none_or(|scale| scale > 0.0 && scale.is_finite()),
                name,
                "the scale is not positive and finite",
            )?;
            let alone = internal::with_names(problem_of(&[variable]), vec![name.get_ref().clone()], Vec::new());
            alone.solver().map_err(|refusal| self.text.mistake(name.span().start, &refusal.to_string()))?;
        }
        Ok(problem_of(&variables.iter().map(|(_, variable)| *variable).collect::<Vec<_>>()))
    }

    fn constraints(&self, problem: Problem) -> Fallible<Problem> {
        let (mut sides, mut row_sides, mut matrix) = (Vec::new(), Vec::new(), Vec::new());
        for (name, constraint) in in_order(&self.file.constraints) {
            sides.push(self.sides(name, constraint.lower, constraint.upper)?);
        }
        for row in &self.file.linear {
            row_sides.push(self.sides(row, row.get_ref().lower, row.get_ref().upper)?);
            for (name, coefficient) in &row.get_ref().coefficients {
                self.require(self.names.contains(name.get_ref()), name, &format!("there is no variable {name}"))?;
                self.require(coefficient.is_finite(), name, "the coefficient is not finite")?;
            }
            matrix.extend(self.names.iter().map(|name| row.get_ref().coefficients.get(name.as_str()).unwrap_or(&0.0)));
        }
        let side = |all: &[[f64; 2]], k: usize| all.iter().map(|pair| pair[k]).collect::<Vec<_>>();
        Ok(problem.constraints(&side(&sides, 0), &side(&sides, 1)).linear_constraints(
            &matrix,
            &side(&row_sides, 0),
            &side(&row_sides, 1),
        ))
    }

    /// Each is checked as it is added, so that a refusal can name its line.
    fn settings(&self, mut problem: Problem) -> Fallible<Problem> {
        let checked = |problem: Result<Problem, Error>, at: usize| {
            problem
                .and_then(|problem| problem.clone().solver().map(|_| problem))
                .map_err(|refusal| self.text.mistake(at, &refusal.to_string()))
        };
        problem.clone().solver().map_err(|refusal| about(self.path)(refusal))?;
        if let Some(residuals) = &self.file.residuals {
            self.require(self.file.objective.is_none(), residuals, "give an objective or residuals, and not both")?;
            self.require(residuals.get_ref().count > 0, residuals, "the count of residuals is 0")?;
            problem =
                checked(Ok(problem.residuals(residuals.get_ref().count).covariance(true)), residuals.span().start)?;
        }
        problem = problem.asynchronous(true);
        for (name, value) in &self.file.options {
            let setting = self.setting(name.get_ref(), value);
            if let (Some(Kind::Seconds(_)), &Setting::Number(seconds)) = (Kind::of(name.get_ref()), &setting) {
                self.require(seconds > 0.0, name, &format!("{name} is not a positive number of seconds"))?;
            }
            problem = checked(options::set(problem, name.get_ref(), setting), name.span().start)?;
        }
        Ok(problem)
    }

    fn setting(&self, name: &str, value: &Value) -> Setting {
        match (value, Kind::of(name)) {
            (Value::String(path), Some(Kind::Path(_))) => Setting::Path(self.beside(path)),
            (Value::String(word), _) => Setting::Word(word.clone()),
            (Value::Integer(word), Some(Kind::Word(..))) => Setting::Word(word.to_string()),
            (&Value::Integer(number), _) => Setting::Number(number as f64),
            (&Value::Float(number), _) => Setting::Number(number),
            (&Value::Boolean(flag), _) => Setting::Flag(flag),
            (Value::Array(items), Some(Kind::PerResidual(_))) => {
                let number = |item: &Value| item.as_float().or(item.as_integer().map(|whole| whole as f64));
                Setting::Numbers(items.iter().map(|item| number(item).unwrap_or(f64::NAN)).collect())
            }
            // No other option of a file takes this, so the refusal says what is wanted.
            _ => Setting::Numbers(Vec::new()),
        }
    }

    fn beside(&self, name: &str) -> PathBuf {
        self.path.with_file_name("").join(name)
    }

    /// A name within an evaluation's folder.
    fn inside<T>(&self, name: &str, place: &Spanned<T>) -> Fallible<PathBuf> {
        let path: PathBuf = Path::new(name).components().filter(|part| *part != Component::CurDir).collect();
        let is_inside =
            path.file_name().is_some() && path.components().all(|part| matches!(part, Component::Normal(_)));
        self.require(is_inside, place, &format!("{name:?} is not inside the evaluation's own folder"))?;
        Ok(path)
    }

    fn outputs(&self) -> Fallible<Vec<Output>> {
        let output = |count, file: &Option<String>, after: &Option<String>, place: Spanned<()>| -> Fallible<Output> {
            Ok(Output {
                count,
                file: file.as_ref().map(|name| self.inside(name, &place)).transpose()?,
                after: after.clone(),
            })
        };
        let mut outputs = vec![match (&self.file.residuals, &self.file.objective) {
            (Some(all), _) => {
                output(all.get_ref().count, &all.get_ref().file, &all.get_ref().after, Spanned::new(all.span(), ()))?
            }
            (_, Some(one)) => output(1, &one.get_ref().file, &one.get_ref().after, Spanned::new(one.span(), ()))?,
            _ => Output { count: 1, file: None, after: None },
        }];
        for (name, constraint) in in_order(&self.file.constraints) {
            outputs.push(output(1, &constraint.file, &constraint.after, Spanned::new(name.span(), ()))?);
        }
        Ok(outputs)
    }

    fn recipe(&self) -> Fallible<Recipe> {
        let (file, outputs, mut templates, mut copies) = (self.file, self.outputs()?, Vec::new(), Vec::new());
        for (name, source) in in_order(&file.templates) {
            let source = self.home.join(source);
            self.require(source.is_file(), name, &format!("there is no template {}", source.display()))?;
            let text =
                std::fs::read(&source).map_err(|cause| self.text.mistake(name.span().start, &about(&source)(cause)))?;
            templates.push((self.inside(name.get_ref(), name)?, Pattern::new(&text, &self.names), is_program(&source)));
        }
        for name in &file.files {
            let source = self.home.join(name.get_ref());
            self.require(source.is_file(), name, &format!("there is no file {}", source.display()))?;
            copies.push((
                self.inside(name.get_ref(), name).unwrap_or_else(|_| source.file_name().unwrap_or_default().into()),
                source,
            ));
        }
        let mut own: Vec<&PathBuf> =
            templates.iter().map(|(name, ..)| name).chain(copies.iter().map(|(name, _)| name)).collect();
        own.extend(outputs.iter().flat_map(|output| &output.file));
        let command = self.command(&own)?;
        for (i, (name, variable)) in in_order(file.variables.get_ref()).into_iter().enumerate() {
            let is_used = command.iter().chain(templates.iter().map(|(_, text, _)| text)).any(|text| text.uses(i));
            let is_fixed = variable.lower.is_some() && variable.lower == variable.upper;
            self.require(is_used || is_fixed, name, &format!("{{{name}}} is in no argument and no template"))?;
        }
        Ok(Recipe {
            command,
            is_whole: in_order(file.variables.get_ref()).iter().map(|(_, variable)| variable.is_whole()).collect(),
            templates,
            copies,
            outputs,
            timeout: self.seconds(&file.timeout)?,
            retries: file.retries,
            keep: file.keep,
        })
    }

    /// The files in `own` are in each evaluation's folder, so they are not looked for beside the problem file.
    fn command(&self, own: &[&PathBuf]) -> Fallible<Vec<Pattern>> {
        let words = self.file.command.get_ref();
        self.require(!words.is_empty(), &self.file.command, "the command is empty")?;
        let is_own = |word: &Spanned<String>| self.inside(word.get_ref(), word).is_ok_and(|path| own.contains(&&path));
        let (program, folders) = (words[0].get_ref(), std::env::var_os("PATH").unwrap_or_default());
        let is_beside = is_program(&self.home.join(program));
        let is_on_path =
            !program.contains('/') && std::env::split_paths(&folders).any(|folder| is_program(&folder.join(program)));
        let cause = match () {
            () if self.home.join(program).is_file() => "is not executable: try chmod +x",
            () if program.contains(' ') => "is not found: each argument needs its own string, since there is no shell",
            () => "is not found, beside this file or on the PATH",
        };
        self.require(
            is_beside || is_on_path || is_own(&words[0]),
            &words[0],
            &format!("the program {program:?} {cause}"),
        )?;
        let pattern = |(k, word): (usize, &Spanned<String>)| {
            let (text, beside) = (word.get_ref(), self.home.join(word.get_ref()));
            let is_relative = text.starts_with("./") || text.starts_with("../");
            let is_script = k == 1 && !is_beside && text.contains('.') && beside.is_file();
            if !is_own(word) && if k == 0 { is_beside } else { is_script || (is_relative && beside.exists()) } {
                return Ok(Pattern::literal(beside.as_os_str().as_bytes()));
            }
            let pattern = Pattern::new(text.as_bytes(), &self.names);
            match pattern.strangers.first() {
                Some(name) => Err(self.text.mistake(
                    word.span().start,
                    &format!("there is no variable {name}; for the text itself, write {{{{{name}}}}}"),
                )),
                None => Ok(pattern),
            }
        };
        words.iter().enumerate().map(pattern).collect()
    }
}
