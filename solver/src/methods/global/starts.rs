//! Where the next descent may start.

use bobyqa_powell::search::uniform;

use super::distance;
use crate::constraints::Sides;
use crate::dense::ranked;
use crate::discrete::Listing;
use crate::methods::context::Context;
use crate::methods::model::{Fitter, Metric};
use crate::methods::step::{ModelProblem, Region};
use crate::methods::tuning::*;
use crate::strategy::{Estimate, Task, Value};

pub(super) struct Starts {
    /// The latest points that lie well apart, with F alone, and how many of all the points have been looked at.
    spaced: Context,
    taken: usize,
    spread: f64,
    draws: u64,
    /// For when the random points of a discrete space are all known.
    pub listing: Listing,
}

impl Starts {
    pub fn new(seen: &Context, seed: u64) -> Self {
        let task = Task { residuals: 0, sides: Sides::default(), lattice: vec![None; seen.n()], ..seen.task.clone() };
        let draws = uniform(seed, 0).to_bits();
        Self { spaced: Context::new(seen.cpu, task), taken: 0, spread: 0.0, draws, listing: Listing::default() }
    }

    /// How far the lower quartile of the values in the box lies above the least.
    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// The spaced points within this distance, the nearest first.
    pub fn near(&self, x: &[f64], reach: f64) -> Vec<&[f64]> {
        let Context { archive, task, .. } = &self.spaced;
        let points: Vec<&[f64]> = archive.working().iter().map(|&k| &archive[k].x[..]).collect();
        let distances: Vec<f64> = points.iter().map(|point| distance(task, point, x)).collect();
        ranked(&distances).into_iter().take_while(|&k| distances[k] < reach).map(|k| points[k]).collect()
    }

    fn random(&mut self) -> f64 {
        self.draws += 1;
        uniform(self.draws, 0)
    }

    /// The distance to the nearest point.
    fn gap(&self, x: &[f64]) -> f64 {
        let Context { archive, task, .. } = &self.spaced;
        archive.working().iter().map(|&k| distance(task, &archive[k].x, x)).fold(f64::MAX, f64::min)
    }

    pub fn take_news(&mut self, seen: &Context) {
        for point in seen.archive.since(std::mem::replace(&mut self.taken, seen.archive.len())) {
            if self.gap(&point.x) > SPACING {
                let archive = &mut self.spaced.archive;
                archive.record(&point.x, &Value::scalar(point.value.f));
                let oldest = archive.len().saturating_sub(SPACED_POINTS);
                archive.narrow(|k| k >= oldest);
                let mut values: Vec<f64> =
                    archive.working().iter().filter(|&&k| archive.is_usable(k)).map(|&k| archive[k].value.f).collect();
                values.sort_by(f64::total_cmp);
                self.spread = values.get(values.len() / 4).map_or(0.0, |f| f - values[0]);
            }
        }
    }

    /// The ends of a discrete variable are as likely as its other values. A continuous one is seldom near a bound.
    fn anywhere(&mut self, task: &Task) -> Vec<f64> {
        let mut coordinate = |i: usize| {
            let margin = if task.lattice[i].is_some() {
                -0.5 * task.spacing(i, &task.lower)
            } else {
                2.0 * BOX_MARGIN * self.random() * task.width(i)
            };
            task.lower[i] + margin + (task.width(i) - 2.0 * margin) * self.random()
        };
        task.admit((0..task.start.len()).map(&mut coordinate).collect(), &|i| task.width(i))
    }

    /// New points, each the farthest from all others of a few random ones. There are fewer if the space is nearly used up.
    pub fn emptiest(&mut self, seen: &Context, count: usize) -> Vec<Vec<f64>> {
        let mut points: Vec<Vec<f64>> = Vec::new();
        while points.len() < count && !self.listing.is_exhausted {
            let tries: Vec<Vec<f64>> = (0..EMPTIEST_TRIES).map(|_| self.anywhere(&seen.task)).collect();
            let is_new = |x: &[f64]| seen.archive.is_new(x) && !points.iter().any(|other| other == x);
            let rivals = &points[points.len().saturating_sub(SPACED_POINTS)..];
            let gap =
                |x: &Vec<f64>| rivals.iter().map(|other| distance(&seen.task, other, x)).fold(self.gap(x), f64::min);
            let best = tries.into_iter().filter(|x| is_new(x)).map(|x| (gap(&x), x)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some(x) = best
                .map(|(_, x)| x)
                .or_else(|| self.listing.next(&seen.task, |x| seen.archive.is_new(x)).filter(|x| is_new(x)))
            else {
                break;
            };
            points.push(x);
        }
        points
    }

    /// The least point of a regression, which takes the ripples for noise.
    pub fn trend(&mut self, seen: &Context) -> Vec<f64> {
        let Context { archive, task, cpu, .. } = &self.spaced;
        let lengths: Vec<f64> = (0..seen.n()).map(|i| TREND_REACH * (seen.n() as f64).sqrt() * task.width(i)).collect();
        let (mut fitter, mut model) = (Fitter::new(Metric::of_lengths(*cpu, &lengths), 0, Default::default()), None);
        fitter.expect_noise();
        for _ in (0..SETTLING_FITS).take_while(|_| archive.has_incumbent()) {
            model = fitter.fit_to(archive, archive.incumbent(), SPACED_POINTS / 2);
            fitter.reshape(model.as_ref(), &lengths);
        }
        let Some(model) = model else { return self.anywhere(&seen.task) };
        let region = Region::new(task, &archive.best().x, &fitter.metric);
        seen.task.admit(ModelProblem::new(&model, region, &archive.merit).least_within(1.0).x, &|i| task.width(i))
    }

    /// A point beside one of the two best `ends`, and the share of the box that the hop has had.
    pub fn hop(&mut self, seen: &Context, ends: &[Estimate]) -> (Vec<f64>, f64) {
        let (task, (least, most)) = (&seen.task, HOPS);
        let from = &ends[usize::from(self.random() < SECOND_BEST_HOPS).min(ends.len() - 1)].x;
        let share = least * libm::pow(most / least, self.random());
        let mut coordinate = |i: usize| {
            // A sum of three uniform numbers is normal enough.
            let normal = 2.0 * (self.random() + self.random() + self.random() - 1.5);
            from[i] + normal * (share * task.width(i)).max(HOP_OF_SPACING * task.spacing(i, from))
        };
        (task.admit((0..seen.n()).map(&mut coordinate).collect(), &|i| task.width(i)), share)
    }
}
