//! Which variables are logarithmic, whole or listed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Method, Problem, Search, Values, require};
use crate::digits::Digits;
use crate::outcome::Error;
use crate::value::Brief;

/// A bound such as 1e20 means "none".
const MOST_WIDTH: f64 = 1e20;

/// Of a variable's size: the step of a format that makes it discrete, alone and beside a variable with far finer steps.
const COARSE_STEPS: (f64, f64) = (0.02, 1e-3);
const FAR_FINER: f64 = 30.0;

/// By a journal's code.
const DESCRIPTIONS: [&str; 6] =
    ["continuous", "whole", "listed", "logarithmic", "whole and logarithmic", "listed and logarithmic"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Kinds {
    pub log_scale: Option<Vec<bool>>,
    pub integrality: Option<Vec<bool>>,
    /// By the variable's place, and sorted.
    pub lists: BTreeMap<usize, Arc<[f64]>>,
    /// If the variables reach the function as text: the values that each can have there, if it is continuous.
    pub written: Vec<Values>,
}

impl Kinds {
    pub fn is_log(&self, i: usize) -> bool {
        self.log_scale.as_ref().is_some_and(|flags| flags[i])
    }

    fn is_integer(&self, i: usize) -> bool {
        self.integrality.as_ref().is_some_and(|flags| flags[i])
    }

    pub fn values(&self, i: usize) -> Values {
        match self.lists.get(&i) {
            Some(list) => Values::Listed(list.clone()),
            None if self.is_integer(i) => Values::Whole,
            None => self.written.get(i).cloned().unwrap_or_default(),
        }
    }

    /// For a journal. There are none if all would be 0.
    pub fn codes(&self, n: usize) -> Vec<f64> {
        let of_values = |i: usize| if self.lists.contains_key(&i) { 2.0 } else { f64::from(self.is_integer(i)) };
        let codes = (0..n).map(|i| of_values(i) + 3.0 * f64::from(self.is_log(i)));
        if codes.clone().any(|code| code > 0.0) { codes.collect() } else { Vec::new() }
    }

    pub fn describe(code: f64) -> &'static str {
        DESCRIPTIONS.get(code as usize).unwrap_or(&"of an unknown kind")
    }
}

impl Problem {
    pub(crate) fn variable_name(&self, i: usize) -> String {
        self.variable_names.get(i).cloned().unwrap_or_else(|| format!("x[{i}]"))
    }

    /// Takes the digits in which each variable is written. One with coarse steps would limit the accuracy of the others, so
    /// it becomes discrete, unless that would cost its error bar or the problem does not allow it.
    pub(crate) fn write_with(&mut self, digits: &[Digits]) {
        let (n, free) = (self.start.len(), self.free_variables());
        let step = |i: usize| {
            let ((lower, upper), x) = (self.bounds(i), self.start[i]);
            digits[i].spacing(x) / if x == 0.0 { 1.0 } else { x.abs() }.min(upper - lower)
        };
        let finest =
            free.iter().filter(|&&i| !self.kinds.values(i).is_discrete()).map(|&i| step(i)).fold(f64::MAX, f64::min);
        let is_coarse = |i: usize| step(i) > COARSE_STEPS.0.min(COARSE_STEPS.1.max(FAR_FINER * finest));
        let may_step = |i: usize| {
            self.method == Method::Default && !self.wants_covariance() && self.matrix.chunks(n).all(|row| row[i] == 0.0)
        };
        let values = |i: usize| match digits[i] {
            Digits::ALL => Values::Real,
            own if is_coarse(i) && may_step(i) => Values::Stepped(own),
            own => Values::Rounded(own),
        };
        self.kinds.written = (0..n).map(values).collect();
    }

    pub(super) fn check_kinds(&self) -> Result<(), Error> {
        let (n, kinds) = (self.start.len(), &self.kinds);
        for (name, flags) in [("log_scale", &kinds.log_scale), ("integrality", &kinds.integrality)] {
            let length = flags.as_ref().map_or(n, Vec::len);
            require!(length == n, "{name} has {length} elements, but x has {n}");
        }
        for (&i, list) in &kinds.lists {
            let name = self.variable_name(i);
            require!(i < n, "there are values for {name}, but x has {n} elements");
            require!(!list.is_empty(), "the list of values for {name} is empty");
            require!(list.iter().all(|value| value.is_finite()), "a value for {name} is not finite");
            require!(
                !kinds.is_integer(i) || list.iter().all(|value| value.fract() == 0.0),
                "{name} is an integer, but its values are not all whole"
            );
        }
        let (is_2009, is_global) = (self.method == Method::Powell2009, self.search == Search::Global);
        require!(!is_2009 || !is_global, "the 2009 method has no global search: use the default");
        for i in 0..n {
            let ((lower, upper), given, name) = (self.bounds(i), self.given_bounds(i), || self.variable_name(i));
            let kind = match kinds.values(i) {
                Values::Listed(_) => "listed value",
                Values::Whole => "integer",
                _ => "value that its format can write",
            };
            require!(
                lower <= upper,
                "{} has no {kind} between its bounds {} and {}",
                name(),
                Brief(given.0),
                Brief(given.1)
            );
            require!(
                !kinds.is_log(i) || lower > 0.0,
                "{} is logarithmic, so it needs a lower bound above 0, and not {}",
                name(),
                Brief(lower)
            );
            let is_finite = upper - lower < if kinds.is_log(i) { f64::INFINITY } else { MOST_WIDTH };
            require!(
                !is_global || is_finite,
                "a global search needs a finite box, but {} goes from {} to {}",
                name(),
                Brief(lower),
                Brief(upper)
            );
            require!(
                !is_2009 || !kinds.values(i).is_discrete(),
                "the 2009 method takes no integers or lists: use the default"
            );
            if kinds.is_log(i)
                && lower < upper
                && let Some(k) = self.matrix.chunks(n).position(|row| row[i] != 0.0)
            {
                let name = name();
                return Err(Error::InvalidArgument(format!(
                    "{name} is logarithmic and in linear constraint {k}: give that as a nonlinear one"
                )));
            }
        }
        Ok(())
    }
}
