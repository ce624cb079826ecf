//! The answer, as a table or as JSON.

use bobyqa_solver::Solver;
use bobyqa_solver::internal::Name;
use serde_json::{Value, json};

use crate::say;
use crate::setup::Setup;

#[derive(Default)]
pub struct Report {
    pub status: Option<String>,
    pub message: String,
    pub f: f64,
    pub evaluations: u64,
    pub failures: u64,
    pub names: Vec<String>,
    pub x: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    /// Standard errors, if there are residuals.
    pub errors: Vec<f64>,
    /// Each one's name, value and multiplier.
    pub constraints: Vec<(String, f64, f64)>,
    pub violation: f64,
}

/// Ten digits, and no exponent if that is short.
pub fn brief(number: f64) -> String {
    format!("{:?}", format!("{number:.9e}").parse().unwrap_or(number))
}

impl Report {
    pub fn of_run(setup: &Setup, solver: &Solver) -> Self {
        let (outcome, limits, n) = (solver.outcome(), solver.constraints(), setup.names.len());
        let names = setup.constraints.iter().cloned().chain((0..).map(|k| format!("linear constraint {k}")));
        Self {
            status: Some(Name::of_status(outcome.status).word.into()),
            message: outcome.message,
            f: outcome.f,
            evaluations: outcome.evaluations,
            failures: outcome.failures,
            names: setup.names.clone(),
            x: outcome.x,
            bounds: setup.bounds.clone(),
            errors: solver.fit().map_or(Vec::new(), |fit| (0..n).map(|i| fit.covariance[i * n + i].sqrt()).collect()),
            constraints: names
                .zip(limits.values)
                .zip(limits.multipliers)
                .map(|((name, value), y)| (name, value, y))
                .collect(),
            violation: limits.violation,
        }
    }

    /// What is not finite is null.
    fn json(&self) -> Value {
        let by_name = |values: &[f64]| {
            Value::Object(self.names.iter().cloned().zip(values.iter().map(|value| json!(value))).collect())
        };
        let mut all = json!({
            "status": self.status, "message": self.message, "f": self.f, "evaluations": self.evaluations,
            "failures": self.failures, "x": by_name(&self.x),
        });
        if !self.errors.is_empty() {
            all["standard_errors"] = by_name(&self.errors);
        }
        if !self.constraints.is_empty() {
            let entry =
                |(name, value, y): &(String, f64, f64)| (name.clone(), json!({ "value": value, "multiplier": y }));
            (all["constraints"], all["violation"]) =
                (Value::Object(self.constraints.iter().map(entry).collect()), json!(self.violation));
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
        row("variable", "value", if self.errors.is_empty() { "" } else { "standard error" });
        for (i, (name, &x)) in self.names.iter().zip(&self.x).enumerate() {
            let note = match (self.bounds[i].map(|bound| bound == x), self.errors.get(i)) {
                ([true, true], _) => "fixed".into(),
                ([true, _], _) => "on its lower bound".into(),
                ([_, true], _) => "on its upper bound".into(),
                (_, Some(error)) if error.is_finite() => format!("{error:.2e}"),
                (_, error) => error.map_or("", |_| "not determined").into(),
            };
            row(name, &brief(x), &note);
        }
        if !self.constraints.is_empty() {
            say("");
            row("constraint", "value", "multiplier");
        }
        self.constraints.iter().for_each(|(name, value, y)| row(name, &brief(*value), &format!("{y:.3e}")));
        say(&format!("\nf = {} after {} evaluations", brief(self.f), self.evaluations));
    }
}
