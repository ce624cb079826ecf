//! The two methods, and the choice of one for a problem.

mod archive;
mod context;
mod decision;
mod driver;
mod global;
mod lattice;
mod local;
mod merit;
mod model;
mod powell;
mod precision;
mod printed;
mod searcher;
mod stages;
mod step;
#[cfg(test)]
mod tests;
mod tuning;

use bobyqa_powell::is_within_size_limit;
use context::Context;
use decision::Remedy;
use driver::Driver;
use global::GlobalSearch;
use lattice::LatticeSearch;
use local::LocalSearch;
use powell::{Interpolation, PowellSearch, VERSION_2009};
use searcher::{Plan, Searcher};

use crate::memory::expect_lists;
use crate::outcome::Error;
use crate::problem::{Method, Problem, Search, Space, require};
use crate::spread::{Sensitivity, Spread};
use crate::strategy::{Arrival, Derivatives, Ending, Strategy, Ticket, Value};

/// Changes whenever the default method would choose other points.
const VERSION: u32 = 7;

/// How many copies of each linear constraint a start makes: of both its sides, in several forms.
const COPIES_OF_ROWS: usize = 12;

pub(crate) type Started = (Space, Box<dyn Strategy>);

pub(crate) fn start(problem: &Problem) -> Result<Started, Error> {
    let free = problem.free_variables().len();
    expect_lists(
        COPIES_OF_ROWS * problem.linear_sides.len() + 2 * problem.sides.len(),
        if problem.matrix.is_empty() { 0 } else { problem.start.len() },
    );
    let is_2009 = problem.method == Method::Powell2009;
    require!(
        !is_2009 || problem.residuals == 0,
        "the 2009 method takes no residuals: give it their sum of squares, or use the default"
    );
    let is_constrained = problem.sides.len() + problem.linear_sides.len() > 0;
    require!(!is_2009 || !is_constrained, "the 2009 method takes no constraints but bounds: use the default");
    let is_global = problem.search == Search::Global;
    let is_discrete = (0..problem.start.len()).any(|i| problem.kinds.values(i).is_discrete());
    let needs_regression = problem.residuals > 0 || is_constrained || is_global || is_discrete;
    let uses_regression = !is_2009 && (free <= tuning::MOST_VARIABLES || needs_regression);
    require!(
        !uses_regression || free <= tuning::MOST_VARIABLES,
        "{free} free variables are past the limit of {} with residuals, constraints, discrete variables or a global search",
        tuning::MOST_VARIABLES
    );
    let usual_radius = if uses_regression { tuning::FIRST_RADIUS } else { tuning::FIRST_RADIUS_2009 };
    let (space, task) = Space::new(problem, usual_radius, uses_regression);
    let (n, cpu) = (space.free(), problem.vector_width);
    if n == 0 {
        return Ok((space, Box::new(AllFixed::Unasked)));
    } else if uses_regression {
        if let Some(i) = space.illegal_dependent() {
            return Err(Error::InvalidArgument(format!(
                "a linear equality would take {} off its values: it needs a continuous variable, or an integer with a coefficient that divides the others. Or give it as a nonlinear constraint",
                problem.variable_name(i)
            )));
        }
        require!(
            task.polytope.contains(&task.start) || task.discrete().next().is_none(),
            "no legal point within the linear constraints was found near the start: start at one"
        );
        let seen = Context::new(cpu, task);
        let plan = if is_global { Box::new(GlobalSearch::new(&seen, problem.seed)) } else { descent(&seen) };
        return Ok((space, Box::new(Driver::new(Searcher::new(seen, plan, true), VERSION))));
    }
    let (fewest, most) = (n + 2, (n + 1).saturating_mul(n + 2) / 2);
    let points = problem.interpolation_points.filter(|_| is_2009).unwrap_or(2 * n + 1);
    require!((fewest..=most).contains(&points), "interpolation_points = {points} is not between {fewest} and {most}");
    require!(is_within_size_limit(n, points), "n = {n} with {points} interpolation points is past the limit on size");
    let keeps_start = !is_2009 || problem.initial_radius.is_none();
    // With a first radius, the 2009 method is Powell's to its last evaluation.
    let is_certified = keeps_start || task.tolerances != [0.0; 2] || problem.wants_covariance();
    let method = Interpolation::new(cpu, task.clone(), points, is_2009, keeps_start).ok_or(Error::OutOfMemory)?;
    if !is_certified {
        return Ok((space, Box::new(method)));
    }
    let local = LocalSearch::new(Box::new(PowellSearch::new(method)), None, &[Remedy::CutPlanes, Remedy::Evolve]);
    Ok((space, Box::new(Driver::new(Searcher::new(Context::new(cpu, task), Box::new(local), false), VERSION_2009))))
}

/// The default method's plan for a local minimum.
fn descent(seen: &Context) -> Box<dyn Plan> {
    match seen.task.discrete().next() {
        Some(_) => Box::new(LatticeSearch::new(seen)),
        None => Box::new(LocalSearch::of_regression(seen)),
    }
}

/// With no free variable there is one point to evaluate, and it has no coordinates.
enum AllFixed {
    Unasked,
    Out,
    Done,
}

impl Strategy for AllFixed {
    fn propose(&mut self, _: Ticket, _: usize) -> Result<Vec<Vec<f64>>, Ending> {
        match std::mem::replace(self, Self::Out) {
            Self::Unasked => Ok(vec![Vec::new()]),
            Self::Out => Ok(Vec::new()),
            Self::Done => Err(Ending::FinalRadius),
        }
    }

    fn observe(&mut self, _: &[Arrival]) {
        *self = Self::Done;
    }

    fn learn(&mut self, _: &[f64], _: &Value) {}

    fn call_off(&mut self) {
        *self = Self::Unasked;
    }

    fn version(&self) -> u32 {
        0
    }

    fn radius(&self) -> f64 {
        0.0
    }

    fn sensitivity(&self) -> Option<Sensitivity> {
        Some(Sensitivity { spread: Spread::default(), check: None, jacobian: None })
    }

    fn model(&mut self, _: bool) -> Option<Derivatives> {
        Some(Derivatives { centre: Vec::new(), gradient: Vec::new(), hessian: Vec::new() })
    }
}
