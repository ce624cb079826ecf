//! A local search with discrete variables. It steps to the legal points that its model rates best. When there are none,
//! it holds the discrete variables and searches in the others, and then tries each neighbour.

mod polish;

use polish::Polish;

use super::context::Context;
use super::model::{Fitter, Metric};
use super::searcher::{Leader, Plan};
use super::stages::{Aim, Finding, Next, Opening, Stage};
use super::step::{ModelProblem, Region};
use super::tuning::*;
use crate::dense::norm;
use crate::strategy::{Ending, Task};

/// A point that has been asked for, with the centre's merit, the change that the model predicted, and its length.
struct Trial {
    x: Vec<f64>,
    from: f64,
    change: f64,
    length: f64,
}

/// The continuous variables must as a rule move with a discrete one, so each neighbour gets a polish.
struct Tour {
    /// That of the best point's polish.
    ending: Ending,
    /// The neighbours that are left, and the one that is being visited.
    left: Vec<Vec<f64>>,
    visit: Option<Polish>,
}

pub(super) struct LatticeSearch {
    opening: Option<Opening>,
    /// The task as if all variables were continuous.
    relaxed: Task,
    fitter: Fitter,
    /// In first steps. The region reaches each variable's next values however small this is.
    radius: f64,
    out: Vec<Trial>,
    /// Steps in a row that have gained nothing.
    misses: usize,
    polish: Option<Polish>,
    tour: Option<Tour>,
    /// A minimum of the merit on a lattice may be infeasible even if the penalty parameter exceeds the multipliers.
    least_penalty: f64,
    raises: usize,
}

impl LatticeSearch {
    pub fn new(seen: &Context) -> Self {
        let (task, metric) = (&seen.task, Metric::of_lengths(seen.cpu, &seen.lengths));
        Self {
            opening: Some(Opening::new(seen.lengths.clone(), Aim::First)),
            relaxed: Task { lattice: vec![None; seen.n()], ..task.clone() },
            fitter: Fitter::new(metric, task.residuals, task.objective.clone()),
            radius: 1.0,
            out: Vec::new(),
            misses: 0,
            polish: None,
            tour: None,
            least_penalty: 0.0,
            raises: 0,
        }
    }

    fn lengths(&self, seen: &Context) -> Vec<f64> {
        let length = |i: usize| {
            (self.radius * seen.lengths[i]).max(LATTICE_WIDTH * seen.task.spacing(i, &seen.archive.best().x))
        };
        (0..seen.n()).map(length).collect()
    }

    /// How the search in the continuous variables has ended, if there was one for the discrete values of `x`.
    fn polished(&self, task: &Task, x: &[f64]) -> Option<Ending> {
        self.polish.as_ref().filter(|polish| polish.holds(task, x))?.ending
    }

    fn take_arrivals(&mut self, seen: &Context) {
        let archive = &seen.archive;
        let arrived: Vec<Trial> = self.out.extract_if(.., |trial| archive.find(&trial.x).is_some()).collect();
        self.out.retain(|trial| !archive.is_new(&trial.x));
        let merit = |trial: &Trial| archive.find(&trial.x).map_or(f64::INFINITY, |place| archive.merit_of(place));
        let Some(best) = arrived.iter().min_by(|a, b| merit(a).total_cmp(&merit(b))) else { return };
        let gain = best.from - merit(best);
        self.misses = if gain > seen.tolerance() { 0 } else { self.misses + arrived.len() };
        self.radius *= match gain / -best.change {
            GOOD_RATIO.. => (2.0 * best.length).clamp(1.0, 2.0),
            BAD_RATIO.. => 1.0,
            _ => LATTICE_SHRINK,
        };
        self.radius = self.radius.clamp(LEAST_LATTICE_RADIUS, VAST);
    }

    /// The legal points that the model rates best, unless it sees no gain.
    fn steps(&mut self, seen: &mut Context, slots: usize) -> Option<Vec<Vec<f64>>> {
        self.fitter.precision = seen.resolution();
        for _ in 0..RETRIES {
            let lengths = self.lengths(seen);
            self.fitter.reshape(None, &lengths);
            let (centre, model) =
                (seen.archive.best().x.clone(), self.fitter.fit(&seen.archive, seen.archive.incumbent())?);
            self.fitter.reshape(Some(&model), &lengths);
            let (merit, region) =
                (&mut seen.archive.merit, || Region::new(&self.relaxed, &centre, &self.fitter.metric));
            if !model.constraints.is_empty() {
                merit.renew_sizes(&model.constraints_in_play(), self.fitter.metric.radius);
                ModelProblem::new(&model, region(), merit).steer(merit, MOST_DOUBT, 0.0);
                merit.penalty = merit.penalty.max(self.least_penalty);
                if seen.archive.rank_anew() {
                    continue;
                }
            }
            let (problem, archive) = (ModelProblem::new(&model, region(), &seen.archive.merit), &seen.archive);
            let is_wanted = |x: &[f64]| {
                let is_held = seen.task.discrete().all(|(i, _)| x[i] == centre[i]);
                let is_long = norm(&problem.region.local(x)) > SMALL_SHARE;
                archive.is_new(x) && self.polished(&seen.task, x).is_none() && (is_long || !is_held)
            };
            let (steps, from) = (problem.legal_steps(&seen.task, is_wanted), archive.merit_of(archive.incumbent()));
            steps.first().filter(|(_, change)| -change * model.sample.unit > seen.tolerance())?;
            let points = steps.iter().take(slots).map(|(step, _)| step.x.clone()).collect();
            self.out.extend(steps.into_iter().take(slots).map(|(step, change)| Trial {
                length: norm(&step.z),
                x: step.x,
                from,
                change: change * model.sample.unit,
            }));
            return Some(points);
        }
        None
    }

    /// Those of `x` that meet the linear constraints, if need be with their continuous variables moved.
    fn neighbours(seen: &Context, x: &[f64]) -> Vec<Vec<f64>> {
        seen.task.neighbours(x).filter_map(|x| seen.task.completed(x, &|i| seen.lengths[i])).collect()
    }

    /// A visit that finds a better point is finished, and the tour begins anew from there.
    fn travel(&mut self, tour: &mut Tour, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let best = seen.archive.leading.clone().ok_or(tour.ending)?;
        let Some(visit) = &mut tour.visit else {
            let x = tour.left.pop().ok_or(tour.ending)?;
            tour.visit = Some(Polish::new(seen, x, &self.lengths(seen)));
            return Ok(Vec::new());
        };
        let is_best = visit.holds(&seen.task, &best.x);
        if let Some(points) =
            (is_best || !visit.is_hopeless(seen, best.value.f)).then(|| visit.step(seen, slots)).flatten()
        {
            return Ok(points);
        }
        if let Some(visit) = tour.visit.take().filter(|_| is_best) {
            let is_new = |x: &Vec<f64>| self.polish.as_ref().is_none_or(|last| !last.holds(&seen.task, x));
            tour.left = Self::neighbours(seen, &best.x).into_iter().filter(is_new).collect();
            (tour.ending, self.polish) = (visit.ending.unwrap_or(tour.ending), Some(visit));
        }
        Ok(Vec::new())
    }
}

impl Plan for LatticeSearch {
    fn step(&mut self, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        if let Some(opening) = &mut self.opening {
            match opening.step(seen, slots) {
                Next::Ask(points) => return Ok(points),
                Next::Done(Finding::NothingUsable) => return Err(Ending::NothingUsable),
                Next::Done(_) => self.opening = None,
            }
        }
        if let Some(mut tour) = self.tour.take() {
            let points = self.travel(&mut tour, seen, slots);
            self.tour = Some(tour);
            return points;
        } else if let Some(points) = self.polish.as_mut().and_then(|polish| polish.step(seen, slots)) {
            self.misses = 0;
            return Ok(points);
        }
        seen.measure(false);
        self.take_arrivals(seen);
        if seen.has_run_off() {
            return Err(Ending::Unbounded);
        }
        let is_patient = self.misses < seen.n() + 2;
        if let Some(points) = is_patient.then(|| self.steps(seen, slots)).flatten() {
            return Ok(points);
        } else if !self.out.is_empty() {
            return Ok(self.out.iter().map(|trial| trial.x.clone()).collect());
        }
        let Some(ending) = self.polished(&seen.task, &seen.archive.best().x) else {
            self.polish = Some(Polish::new(seen, seen.archive.best().x.clone(), &self.lengths(seen)));
            return Ok(Vec::new());
        };
        if !seen.is_feasible() && self.raises < PENALTY_RAISES {
            let penalty = seen.archive.merit.penalty.max(seen.relief());
            (self.least_penalty, self.raises, self.misses) = (PENALTY_GROWTH * penalty, self.raises + 1, 0);
            seen.archive.merit.penalty = self.least_penalty;
            seen.archive.rank_anew();
            return Ok(Vec::new());
        }
        let best =
            seen.archive.leading.as_ref().filter(|_| seen.is_feasible()).map_or(&seen.archive.best().x, |best| &best.x);
        let all = Self::neighbours(seen, best);
        let neighbours: Vec<Vec<f64>> = all.iter().filter(|x| seen.archive.find(x).is_none()).cloned().collect();
        let may_tour = seen.task.has_continuous() && seen.is_feasible();
        if ending == Ending::Unbounded || (neighbours.is_empty() && !may_tour) {
            return Err(ending);
        } else if neighbours.is_empty() {
            self.tour = Some(Tour { ending, left: all, visit: None });
        }
        // What each shows may give the model a new step.
        self.misses = self.misses.saturating_sub(1);
        Ok(neighbours)
    }

    fn take_bearings(&mut self, seen: &mut Context) {
        if seen.archive.usable().nth(seen.n()).is_some() {
            self.opening = None;
        }
        (self.polish, self.tour) = (None, None);
    }

    fn stage(&self) -> &'static str {
        match &self.polish {
            _ if self.opening.is_some() => "opening",
            Some(Polish { nested: Some(nested), ending: None, .. }) => nested.searcher.plan.stage(),
            _ => "discrete search",
        }
    }

    fn leader<'a>(&'a self, seen: &'a Context) -> Option<Leader<'a>> {
        let visit = self.tour.as_ref().and_then(|tour| tour.visit.as_ref());
        self.polish.iter().chain(visit).find_map(|polish| polish.nested.as_ref()?.leader(seen))
    }
}
