//! The last resort at an edge, a kink or a ripple: a search that only ranks its points, and learns a metric from the
//! ranks. It is the evolution strategy with covariance matrix adaptation of Hansen and Ostermeier, with the worse half
//! of each generation shrinking the covariance.

use bobyqa_powell::search::uniform;

use super::{Finding, Next, Stage};
use crate::dense::{Matrix, dot, largest, moved, norm, ranked, scaled};
use crate::methods::context::Context;
use crate::methods::tuning::*;

pub(crate) struct Evolution {
    mean: Vec<f64>,
    /// A point is the mean plus `step` times a combination of these rows, with normal coefficients.
    frame: Matrix,
    whitening: Matrix,
    step: f64,
    /// The recent moves of the mean, whitened, with a short memory for the step and a longer one for the frame.
    step_path: Vec<f64>,
    frame_path: Vec<f64>,
    /// By rank. The positive ones sum to 1, and the negative ones to −1.
    weights: Vec<f64>,
    generation: Vec<(Vec<f64>, f64)>,
    /// The median value of each generation so far.
    medians: Vec<f64>,
    draws: u64,
    out: Vec<Vec<f64>>,
    has_ended: bool,
}

impl Evolution {
    pub fn new(seen: &Context, lengths: &[f64]) -> Self {
        let (cpu, centre, n) = (seen.cpu, &seen.archive.best().x, seen.n());
        let workers = if seen.task.is_asynchronous { seen.task.workers / 2 } else { seen.task.workers };
        let size = (4.0 + 3.0 * libm::log(n as f64)).max(workers as f64).max(LEAST_GENERATION) as usize;
        let raw: Vec<f64> = (1..=size).map(|rank| libm::log(0.5 * (size + 1) as f64 / rank as f64)).collect();
        let total = |sign: f64| raw.iter().map(|w| (sign * w).max(0.0)).sum::<f64>();
        Self {
            mean: centre.to_vec(),
            frame: Matrix::diagonal(cpu, lengths),
            whitening: Matrix::diagonal(cpu, &lengths.iter().map(|length| 1.0 / length).collect::<Vec<_>>()),
            step: 1.0,
            step_path: vec![0.0; n],
            frame_path: vec![0.0; n],
            weights: raw.iter().map(|w| w / total(w.signum())).collect(),
            generation: Vec::new(),
            medians: Vec::new(),
            draws: (seen.archive.len() as u64) << 32,
            out: Vec::new(),
            has_ended: false,
        }
    }

    fn draw(&mut self, seen: &Context) -> Vec<f64> {
        self.draws += 1;
        // A sum of four uniform numbers is normal enough.
        let normal =
            |i: usize| ((0..4).map(|k| uniform(self.draws, (4 * i + k) as u64)).sum::<f64>() - 2.0) * 3.0_f64.sqrt();
        let z: Vec<f64> = (0..self.mean.len()).map(normal).collect();
        let point = moved(&self.mean, self.step, &self.frame.apply_transposed(&z));
        seen.task.admit(point, &|i| self.reach(i))
    }

    /// Differences of F below `resolution` are not worth going on for.
    fn observe(&mut self, point: Vec<f64>, f: f64, resolution: f64) {
        self.generation.push((point, f));
        if self.generation.len() == self.weights.len() && !self.has_ended {
            let generation = std::mem::take(&mut self.generation);
            let values: Vec<f64> = generation.iter().map(|(_, f)| *f).collect();
            let order = ranked(&values);
            let usable = values.iter().filter(|f| f.is_finite()).count();
            let (least, middle) = (values[order[0]], values[order[usable / 2]]);
            self.medians.push(middle);
            if usable == values.len() && least == values[order[usable - 1]] && self.medians[0] == least {
                self.step *= PLATEAU_GROWTH;
            } else {
                self.adapt(order.iter().map(|&k| self.whitened(&generation[k].0)).collect(), usable);
                self.has_ended |=
                    usable > 2 && middle - least <= resolution && self.medians.len() > 3 && middle < self.medians[0];
            }
            let is_resolved = (0..self.mean.len()).all(|i| self.reach(i) <= NEAREST_PROBE * self.mean[i].abs());
            self.has_ended |=
                is_resolved || self.has_stagnated(resolution) || !(1.0 / MOST_SPREAD..MOST_SPREAD).contains(&self.step);
        }
    }

    fn reach(&self, i: usize) -> f64 {
        self.step * largest(&self.frame.each_row().map(|row| row[i]).collect::<Vec<_>>())
    }

    /// A point that came late, or was moved onto a bound, must not count for more than any other.
    fn whitened(&self, point: &[f64]) -> Vec<f64> {
        let z = self.whitening.apply(&scaled(1.0 / self.step, &moved(point, -1.0, &self.mean)));
        scaled((((z.len() as f64).sqrt() + 2.0) / norm(&z)).min(1.0), &z)
    }

    fn has_stagnated(&self, resolution: f64) -> bool {
        let span = PATIENT_GENERATIONS + PATIENT_GENERATIONS * self.mean.len() / self.weights.len();
        let Some((earlier, recent)) =
            self.medians.len().checked_sub(2 * span).map(|at| self.medians[at..].split_at(span))
        else {
            return false;
        };
        let least = |values: &[f64]| values.iter().fold(f64::INFINITY, |least, &f| least.min(f));
        least(recent) >= least(earlier) - resolution
    }

    /// The points are whitened and ranked, and the first `usable` have values.
    fn adapt(&mut self, points: Vec<Vec<f64>>, usable: usize) {
        let (cpu, n, size) = (self.frame.cpu, self.mean.len(), self.mean.len() as f64);
        let gains: Vec<f64> = self.weights.iter().take(usable).map(|w| w.max(0.0)).collect();
        if usable == 0 {
            self.step *= 0.5;
            return;
        }
        let gains = scaled(1.0 / gains.iter().sum::<f64>(), &gains);
        let mass = 1.0 / dot(&gains, &gains);
        let shift = gains.iter().zip(&points).fold(vec![0.0; n], |sum, (&w, z)| moved(&sum, w, z));
        self.mean = moved(&self.mean, self.step, &self.frame.apply_transposed(&shift));

        let (step_rate, path_rate) =
            ((mass + 2.0) / (size + mass + 5.0), (4.0 + mass / size) / (size + 4.0 + 2.0 * mass / size));
        let faded =
            |path: &[f64], rate: f64| moved(&scaled(1.0 - rate, path), (rate * (2.0 - rate) * mass).sqrt(), &shift);
        (self.step_path, self.frame_path) = (faded(&self.step_path, step_rate), faded(&self.frame_path, path_rate));
        let expected = size.sqrt() * (1.0 - 0.25 / size);
        self.step *= libm::exp((step_rate / (1.0 + step_rate) * (norm(&self.step_path) / expected - 1.0)).min(1.0));

        // The new covariance in whitened terms is the exponential of this, which keeps it positive.
        let path_weight = 2.0 / ((size + 1.3) * (size + 1.3) + mass);
        let rank_weight = (2.0 * (mass - 1.75 + 1.0 / mass) / ((size + 2.0) * (size + 2.0) + mass)).min(0.5);
        let weight = |k: usize| rank_weight * (gains.get(k).unwrap_or(&0.0) + self.weights[k].min(0.0));
        let weighted = Matrix::from_fn(cpu, n, points.len(), |i, k| weight(k) * points[k][i]);
        let ranks = weighted.times(&Matrix::from_fn(cpu, points.len(), n, |k, i| points[k][i]));
        let path = |i: usize, j: usize| path_weight * (self.frame_path[i] * self.frame_path[j] - f64::from(i == j));
        let Some((values, vectors)) = Matrix::from_fn(cpu, n, n, |i, j| ranks[(i, j)] + path(i, j)).eigen() else {
            self.has_ended = true;
            return;
        };
        let root = |power: f64| {
            Matrix::diagonal(cpu, &values.iter().map(|v| libm::exp(power * v.clamp(-1.0, 1.0))).collect::<Vec<_>>())
                .congruent(&vectors)
        };
        (self.frame, self.whitening) = (root(0.5).times(&self.frame), root(-0.5).times(&self.whitening));
    }
}

impl Stage for Evolution {
    fn name(&self) -> &'static str {
        "evolution"
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        for x in std::mem::take(&mut self.out) {
            match seen.archive.find(&x) {
                Some(place) => self.observe(x, seen.archive.merit_of(place), seen.coarse_tolerance()),
                None if seen.archive.is_new(&x) => {}
                None => self.out.push(x),
            }
        }
        // The search starts afresh from its answer.
        let latest = seen.archive.len().saturating_sub(self.weights.len());
        seen.archive.narrow(|k| k >= latest);
        if self.has_ended {
            return Next::Done(Finding::Scaled((0..seen.n()).map(|i| self.reach(i)).collect()));
        }
        let points: Vec<Vec<f64>> = (0..slots).map(|_| self.draw(seen)).collect();
        self.out.extend_from_slice(&points);
        Next::Ask(points)
    }
}
