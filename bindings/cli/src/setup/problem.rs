//! The solver's problem: the variables, the constraints' sides and the options.

use bobyqa_solver::internal::options::{self, Kind, Setting};
use bobyqa_solver::{Error, Problem, internal};
use toml::{Spanned, Value};

use super::Loader;
use crate::file::Variable;
use crate::template::is_name;
use crate::{Fallible, about};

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
    fn sides<T>(&self, place: &Spanned<T>, lower: Option<f64>, upper: Option<f64>) -> Fallible<[f64; 2]> {
        let [lower, upper] = [lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)];
        let holds = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
        self.require(holds, place, &format!("no number lies between lower = {lower} and upper = {upper}"))?;
        Ok([lower, upper])
    }

    pub(super) fn variables(&self) -> Fallible<Problem> {
        let variables = &self.variables;
        self.require(!variables.is_empty(), &self.file.variables, "there are no variables")?;
        for &(name, variable) in variables {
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

    pub(super) fn constraints(&self, problem: Problem) -> Fallible<Problem> {
        let (mut sides, mut row_sides, mut matrix) = (Vec::new(), Vec::new(), Vec::new());
        for (name, constraint) in self.constraints.iter().copied() {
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
    pub(super) fn settings(&self, mut problem: Problem, count: usize) -> Fallible<Problem> {
        let checked = |problem: Result<Problem, Error>, at: usize| {
            problem
                .and_then(|problem| problem.clone().solver().map(|_| problem))
                .map_err(|refusal| self.text.mistake(at, &refusal.to_string()))
        };
        problem.clone().solver().map_err(|refusal| about(self.path)(refusal))?;
        if let Some(residuals) = &self.file.residuals {
            problem = checked(Ok(problem.residuals(count).covariance(true)), residuals.span().start)?;
        }
        problem = problem.asynchronous(true);
        for (name, value) in &self.file.options {
            let setting = match (name.get_ref().as_str(), self.setting(name.get_ref(), value)) {
                ("target", Setting::Number(target)) => Setting::Number(self.sign() * target),
                (_, setting) => setting,
            };
            if let (Some(Kind::Seconds(_)), &Setting::Number(seconds)) = (Kind::of(name.get_ref()), &setting) {
                self.require(seconds > 0.0, name, &format!("{name} is not a positive number of seconds"))?;
            }
            problem = checked(options::set(problem, name.get_ref(), setting), name.span().start)?;
        }
        Ok(problem)
    }

    fn setting(&self, name: &str, value: &Value) -> Setting {
        match (value, Kind::of(name)) {
            (Value::String(path), Some(Kind::Path(_))) => Setting::Path(super::beside(self.path, path)),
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
}
