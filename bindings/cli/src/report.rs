//! The answer, as a table or as JSON.

use std::path::PathBuf;

use bobyqa_solver::internal::Name;
use bobyqa_solver::{ErrorBars, Mark, Minimum, Solver, Status};
use serde_json::{Value, json};

use crate::say;
use crate::setup::Setup;

const SHOWN_MINIMA: usize = 5;

#[derive(Default)]
pub struct Report {
    pub status: Option<Status>,
    pub message: String,
    pub f: f64,
    pub evaluations: u64,
    pub failures: u64,
    pub names: Vec<String>,
    pub x: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    pub errors: Option<ErrorBars>,
    /// Each one's name, value and multiplier.
    pub constraints: Vec<(String, f64, f64)>,
    pub violation: f64,
    pub minima: Vec<Minimum>,
    /// That of the evaluation at `x`, if it has been kept.
    pub folder: Option<PathBuf>,
}

pub fn brief(number: f64) -> String {
    rounded(number, 10)
}

/// Without an exponent if that is short.
pub fn rounded(number: f64, digits: usize) -> String {
    format!("{:?}", format!("{number:.*e}", digits - 1).parse().unwrap_or(number))
}

/// The error to two digits, and the value to the same place.
fn with_error(value: f64, error: f64) -> String {
    let exponent =
        |number: f64| format!("{number:.1e}").split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0);
    let (last, first): (i32, i32) = (exponent(error) - 1, exponent(value.abs().max(error)));
    let shown = |power: i32| {
        let (decimals, unit) = ((power - last) as usize, 10_f64.powi(power));
        format!("{:.decimals$} ± {:.decimals$}", value / unit, error / unit)
    };
    if last <= 0 && first >= -3 { shown(0) } else { format!("({})e{first}", shown(first)) }
}

/// The solver's message about −f, as one about f.
fn of_maximum(message: String) -> String {
    let pairs = [
        ("local minim", "local maxim"),
        ("no minimum", "no maximum"),
        ("no least value: it fell", "no greatest value: it rose"),
        ("does not rise", "does not fall"),
        ("minus infinity", "infinity"),
        ("target of ", "target of -"),
        ("target of --", "target of "),
    ];
    pairs.iter().fold(message, |message, (least, greatest)| message.replace(least, greatest))
}

impl Report {
    pub fn of_run(setup: &Setup, solver: &Solver) -> Self {
        let (outcome, limits) = (solver.outcome(), solver.constraints());
        let names = setup.constraints.iter().cloned().chain((0..).map(|k| format!("linear constraint {k}")));
        let mut minima = solver.minima();
        minima.iter_mut().for_each(|minimum| minimum.f *= setup.sign);
        Self {
            status: Some(outcome.status),
            message: if setup.sign > 0.0 { outcome.message } else { of_maximum(outcome.message) },
            f: setup.sign * outcome.f,
            folder: setup.folders.find(&outcome.x).filter(|_| !outcome.f.is_nan()),
            evaluations: outcome.evaluations,
            failures: outcome.failures,
            names: setup.names.clone(),
            x: outcome.x,
            bounds: setup.bounds.clone(),
            errors: solver.error_bars(),
            constraints: names
                .zip(limits.values)
                .zip(limits.multipliers)
                .map(|((name, value), y)| (name, value, setup.sign * y + 0.0))
                .collect(),
            violation: limits.violation,
            minima,
        }
    }

    /// What is not finite is null.
    fn json(&self) -> Value {
        let by_name = |values: &[f64]| {
            Value::Object(self.names.iter().cloned().zip(values.iter().map(|value| json!(value))).collect())
        };
        let mut all = json!({
            "status": self.status.map(|status| Name::of_status(status).word), "message": self.message, "f": self.f, "evaluations": self.evaluations,
            "failures": self.failures, "x": by_name(&self.x),
        });
        if let Some(bars) = &self.errors {
            let by_row = |rows: Vec<Value>| Value::Object(self.names.iter().cloned().zip(rows).collect());
            all["standard_errors"] = by_name(&bars.standard_errors);
            all["marks"] = by_row(bars.marks.iter().map(|&mark| json!(Name::of_mark(mark).word)).collect());
            all["correlation"] = by_row(bars.correlation.chunks(self.names.len()).map(by_name).collect());
            all["degrees_of_freedom"] = json!(bars.degrees_of_freedom);
        }
        if !self.constraints.is_empty() {
            let entry =
                |(name, value, y): &(String, f64, f64)| (name.clone(), json!({ "value": value, "multiplier": y }));
            (all["constraints"], all["violation"]) =
                (Value::Object(self.constraints.iter().map(entry).collect()), json!(self.violation));
        }
        if let Some(folder) = &self.folder {
            all["folder"] = json!(folder.to_string_lossy());
        }
        if !self.minima.is_empty() {
            all["minima"] =
                self.minima.iter().map(|minimum| json!({ "f": minimum.f, "x": by_name(&minimum.x) })).collect();
        }
        all
    }

    pub fn print(&self, is_json: bool) {
        if is_json {
            return say(&format!("{:#}", self.json()));
        }
        let names = self.names.iter().chain(self.constraints.iter().map(|(name, ..)| name));
        let width = names.map(|name| name.chars().count()).fold(10, usize::max);
        let row = |name: &str, value: &str, note: &str| say(format!("{name:width$}  {value:>17}  {note}").trim_end());
        say(&format!("{}\n", self.message));
        row("variable", "value", if self.errors.is_some() { "with its standard error" } else { "" });
        for (i, (name, &x)) in self.names.iter().zip(&self.x).enumerate() {
            let error = self.errors.as_ref().map(|bars| (bars.marks[i], bars.standard_errors[i]));
            let note = match (self.bounds[i].map(|bound| bound == x), error) {
                (_, Some((Mark::Undetermined, _))) => "not determined".into(),
                ([true, true], _) => "fixed".into(),
                ([true, _], _) => "on its lower bound".into(),
                ([_, true], _) => "on its upper bound".into(),
                (_, Some((Mark::OnBound, _))) => "held by the constraints".into(),
                (_, Some((Mark::Determined, 0.0))) => format!("{} ± 0", brief(x)),
                (_, Some((Mark::Determined, error))) => with_error(x, error),
                (_, Some((_, error))) if error.is_normal() => format!("{}, not reliable", with_error(x, error)),
                (_, error) => error.map_or("", |_| "no reliable error").into(),
            };
            row(name, &brief(x), &note);
        }
        if !self.constraints.is_empty() {
            say("");
            row("constraint", "value", "multiplier");
        }
        self.constraints.iter().for_each(|(name, value, y)| {
            row(
                &crate::text::excerpt(name),
                &brief(*value),
                &if y.is_nan() { String::new() } else { format!("{y:.3e}") },
            )
        });
        if self.minima.len() > 1 {
            say(&format!("\n{} local optima were found. The best:", self.minima.len()));
            for Minimum { x, f, .. } in self.minima.iter().take(SHOWN_MINIMA) {
                let values: Vec<String> =
                    self.names.iter().zip(x).map(|(name, x)| format!("{name} = {}", rounded(*x, 4))).collect();
                say(&format!("  f = {} at {}", brief(*f), values.join(", ")));
            }
        }
        if let Some(folder) = &self.folder {
            say(&format!("\nThe files of this evaluation are in {}", folder.display()));
        }
        let freedom = self.errors.as_ref().map(|bars| bars.degrees_of_freedom).filter(|&count| count > 0);
        let freedom = freedom.map_or(String::new(), |count| format!(", on {count} degrees of freedom"));
        say(&format!("\nf = {} after {} evaluations{freedom}", brief(self.f), self.evaluations));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_value_is_rounded_to_the_second_digit_of_its_error() {
        for (value, error, shown) in [
            (5.02537, 0.1551, "5.03 ± 0.16"),
            (5.02537, 0.0998, "5.03 ± 0.10"),
            (-1234.5678, 12.3, "-1235 ± 12"),
            (0.02, 3.12, "0.0 ± 3.1"),
            (123456.0, 789.0, "(1.2346 ± 0.0079)e5"),
            (2.5e-9, 1.23e-10, "(2.50 ± 0.12)e-9"),
        ] {
            assert_eq!(super::with_error(value, error), shown);
        }
    }
}
