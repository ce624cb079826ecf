//! The options by name, for the doors whose users write them as words: Python, R and the command line.

use std::path::PathBuf;
use std::time::Duration;

use super::{Method, Problem, Search, require};
use crate::objective::Loss;
use crate::outcome::Error;
use crate::value::Brief;

/// What an option takes, and the builder's method that it goes to.
#[derive(Clone, Copy)]
pub enum Kind {
    Flag(fn(Problem, bool) -> Problem),
    /// People write 1e4 and infinity, so it is any number from 0, less its fraction.
    Count(fn(Problem, usize) -> Problem),
    Number(fn(Problem, f64) -> Problem),
    Seconds(fn(Problem, Duration) -> Problem),
    PerVariable(fn(Problem, &[f64]) -> Problem),
    PerResidual(fn(Problem, &[f64]) -> Problem),
    /// One of these words. The method gets its place.
    Word(&'static [&'static str], fn(Problem, usize) -> Problem),
    Path(fn(Problem, PathBuf) -> Problem),
}

/// A value that a user has given.
pub enum Setting {
    Flag(bool),
    Number(f64),
    Numbers(Vec<f64>),
    Word(String),
    Path(PathBuf),
}

/// In the order of their words, and of their numbers in C.
pub const LOSSES: [Loss; 4] = [Loss::Linear, Loss::SoftL1, Loss::Huber, Loss::Cauchy];

pub const OPTIONS: &[(&str, Kind)] = &[
    ("method", Kind::Word(&["default", "2009"], |problem, k| problem.method([Method::Default, Method::Powell2009][k]))),
    ("initial_radius", Kind::Number(Problem::initial_radius)),
    ("final_radius", Kind::Number(Problem::final_radius)),
    ("absolute_tolerance", Kind::Number(Problem::absolute_tolerance)),
    ("relative_tolerance", Kind::Number(Problem::relative_tolerance)),
    ("absolute_precision", Kind::Number(Problem::absolute_precision)),
    ("relative_precision", Kind::Number(Problem::relative_precision)),
    ("constraint_tolerance", Kind::Number(Problem::constraint_tolerance)),
    ("covariance", Kind::Flag(Problem::covariance)),
    ("covariance_factor", Kind::Number(Problem::covariance_factor)),
    ("deviations", Kind::PerResidual(Problem::deviations)),
    ("loss", Kind::Word(&["linear", "soft_l1", "huber", "cauchy"], |problem, k| problem.loss(LOSSES[k]))),
    ("f_scale", Kind::Number(Problem::f_scale)),
    ("search", Kind::Word(&["local", "global"], |problem, k| problem.search([Search::Local, Search::Global][k]))),
    ("seed", Kind::Count(|problem, seed| problem.seed(seed as u64))),
    ("log_scale", Kind::PerVariable(|problem, numbers| problem.log_scale(&flags(numbers)))),
    ("integrality", Kind::PerVariable(|problem, numbers| problem.integrality(&flags(numbers)))),
    ("scales", Kind::PerVariable(Problem::scales)),
    ("max_evaluations", Kind::Count(|problem, count| problem.max_evaluations(count as u64))),
    ("target", Kind::Number(Problem::target)),
    ("time_limit", Kind::Seconds(Problem::time_limit)),
    ("noisy", Kind::Flag(Problem::noisy)),
    ("interpolation_points", Kind::Count(Problem::interpolation_points)),
    ("verbose", Kind::Flag(Problem::verbose)),
    ("workers", Kind::Count(Problem::workers)),
    ("asynchronous", Kind::Flag(Problem::asynchronous)),
    ("journal", Kind::Path(Problem::journal)),
    ("trust_journal", Kind::Flag(Problem::trust_journal)),
    ("known_journal", Kind::Path(Problem::known_journal)),
];

fn flags(numbers: &[f64]) -> Vec<bool> {
    numbers.iter().map(|&number| number != 0.0).collect()
}

impl Kind {
    pub fn of(option: &str) -> Option<Self> {
        OPTIONS.iter().find(|(name, _)| *name == option).map(|&(_, kind)| kind)
    }

    /// It completes "… must be".
    fn wanted(self) -> String {
        match self {
            Self::Flag(_) => "true or false".into(),
            Self::Count(_) | Self::Number(_) | Self::Seconds(_) => "a number".into(),
            Self::PerVariable(_) => "a number for each variable".into(),
            Self::PerResidual(_) => "a number, or one for each residual".into(),
            Self::Word(words, _) => format!("\"{}\"", words.join("\" or \"")),
            Self::Path(_) => "a file's name".into(),
        }
    }
}

/// Sets an option by its name. Whether it suits the rest of the problem is checked when the run starts.
pub fn set(problem: Problem, name: &str, setting: Setting) -> Result<Problem, Error> {
    let kind = Kind::of(name).ok_or_else(|| Error::InvalidArgument(format!("there is no option {name}")))?;
    if let (Kind::Count(_) | Kind::Seconds(_), Setting::Number(number)) = (kind, &setting) {
        require!(*number >= 0.0, "{name} = {} is NaN or negative", Brief(*number));
    }
    let changed = match (kind, setting) {
        (Kind::Flag(set), Setting::Flag(flag)) => Some(set(problem, flag)),
        (Kind::Count(set), Setting::Number(count)) => Some(set(problem, count as usize)),
        (Kind::Number(set), Setting::Number(number)) => Some(set(problem, number)),
        (Kind::Seconds(set), Setting::Number(seconds)) => {
            Some(set(problem, Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
        }
        (Kind::PerVariable(set) | Kind::PerResidual(set), Setting::Numbers(numbers)) => Some(set(problem, &numbers)),
        (Kind::PerResidual(set), Setting::Number(number)) => Some(set(problem, &[number])),
        (Kind::Word(words, set), Setting::Word(word)) => {
            words.iter().position(|known| *known == word).map(|place| set(problem, place))
        }
        (Kind::Path(set), Setting::Path(path)) => Some(set(problem, path)),
        _ => None,
    };
    changed.ok_or_else(|| Error::InvalidArgument(format!("{name} must be {}", kind.wanted())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_sets_the_field_of_that_name() {
        for &(name, kind) in OPTIONS {
            let (setting, shown) = match kind {
                Kind::Flag(_) => (Setting::Flag(true), "true"),
                Kind::Count(_) | Kind::Number(_) | Kind::Seconds(_) => (Setting::Number(7.0), "7"),
                Kind::PerVariable(_) if name != "scales" => (Setting::Numbers(vec![1.0]), "[true"),
                Kind::Word(..) if name == "search" => (Setting::Word("global".into()), "Global"),
                Kind::PerVariable(_) | Kind::PerResidual(_) => (Setting::Numbers(vec![7.0]), "[7"),
                Kind::Word(..) if name == "loss" => (Setting::Word("soft_l1".into()), "SoftL1"),
                Kind::Word(..) => (Setting::Word("2009".into()), "Powell2009"),
                Kind::Path(_) => (Setting::Path("seven".into()), "\"seven"),
            };
            let fields = format!("{:?}", set(Problem::new(&[0.0]), name, setting).unwrap()).replace("Some(", "");
            assert!(fields.contains(&format!(" {name}: {shown}")), "{name}: {fields}");
        }
    }

    #[test]
    fn a_refusal_names_the_option_and_what_it_takes() {
        let refusal = |name, setting| set(Problem::new(&[0.0]), name, setting).unwrap_err().to_string();
        assert_eq!(refusal("method", Setting::Word("best".into())), "method must be \"default\" or \"2009\"");
        assert_eq!(refusal("noisy", Setting::Number(1.0)), "noisy must be true or false");
        assert_eq!(refusal("workers", Setting::Number(-1.0)), "workers = -1 is NaN or negative");
        assert_eq!(refusal("maxit", Setting::Number(1.0)), "there is no option maxit");
    }
}
