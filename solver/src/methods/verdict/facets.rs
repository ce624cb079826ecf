//! The evidence for a minimum on a kink: tangent planes from all sides, under which nothing is left to gain.
//!
//! It is Kelley's method of cutting planes within a ball, with each plane found by differences. A plane that passes
//! above any value that has been seen is dropped, so ripples and jumps cannot make up a proof.

use bobyqa_powell::search::uniform;

use crate::dense::{Cholesky, Cpu, HalfSpace, Matrix, Program, Solution, dot, moved, norm, scaled};
use crate::methods::tuning::*;
use crate::strategy::Task;

/// A point in units of the ball's radius, and its value.
type Seen = (Vec<f64>, f64);

struct Plane {
    through: Seen,
    slope: Vec<f64>,
}

impl Plane {
    fn at(&self, z: &[f64]) -> f64 {
        self.through.1 + dot(&self.slope, &moved(z, -1.0, &self.through.0))
    }

    /// From n + 1 points round the first. The one to spare shows whether F is linear among them.
    fn through(cpu: Cpu, cluster: &[Seen]) -> Option<Self> {
        let ((base, f), n) = (&cluster[0], cluster.len() - 2);
        let steps = Matrix::from_fn(cpu, n + 1, n, |k, i| cluster[k + 1].0[i] - base[i]);
        let rises: Vec<f64> = cluster[1..].iter().map(|(_, other)| other - f).collect();
        let factor = Cholesky::new(steps.transposed().times(&steps))?;
        let slope = factor.solve(&factor.whiten(steps.apply_transposed(&rises)));
        let misfit = norm(&moved(&steps.apply(&slope), -1.0, &rises));
        (misfit < FACET_MISFIT * norm(&rises)).then(|| Self { through: cluster[0].clone(), slope })
    }
}

pub(super) struct Facets {
    cpu: Cpu,
    /// The radius in each variable.
    lengths: Vec<f64>,
    origin: Vec<f64>,
    centre: Seen,
    planes: Vec<Plane>,
    seen: Vec<Seen>,
    /// The planes' least point, and then a cluster beside it. So many have been asked for.
    wanted: Vec<(Vec<f64>, Option<f64>)>,
    asked: usize,
    clusters: usize,
    misfits: usize,
    draws: u64,
    /// Once it has ended: whether the centre has been shown to be a minimum.
    pub has_proof: Option<bool>,
}

impl Facets {
    pub fn new(cpu: Cpu, task: &Task, (centre, value): (&[f64], f64), lengths: Vec<f64>) -> Self {
        let zero = vec![0.0; centre.len()];
        let mut facets = Self {
            cpu,
            lengths,
            origin: centre.to_vec(),
            centre: (zero.clone(), value),
            planes: Vec::new(),
            seen: Vec::new(),
            wanted: Vec::new(),
            asked: 0,
            clusters: 0,
            misfits: 0,
            draws: 0,
            has_proof: None,
        };
        let first = facets.near(&zero, 1.0);
        facets.want(task, &first);
        facets
    }

    fn local(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| (x[i] - self.origin[i]) / self.lengths[i]).collect()
    }

    fn point(&self, task: &Task, z: &[f64]) -> Vec<f64> {
        task.admit((0..z.len()).map(|i| self.origin[i] + z[i] * self.lengths[i]).collect())
    }

    fn near(&mut self, z: &[f64], distance: f64) -> Vec<f64> {
        self.draws += 1;
        let way: Vec<f64> = (0..z.len()).map(|i| uniform(self.draws, i as u64) - 0.5).collect();
        moved(z, distance / norm(&way), &way)
    }

    /// The least point of the planes lies on a kink, so the cluster is put beside it.
    fn want(&mut self, task: &Task, z: &[f64]) {
        let (n, offset) = (z.len(), FACET_OFFSET * norm(&moved(z, -1.0, &self.centre.0)).max(FACET_OFFSET));
        let beside = self.near(z, offset);
        let base = self.local(&self.point(task, &beside));
        let step = |way: Vec<f64>| {
            let [ahead, behind] = [1.0, -1.0].map(|sign| moved(&base, sign * FACET_DIFFERENCE * offset, &way));
            let progress = |z: &[f64]| norm(&moved(&self.local(&self.point(task, z)), -1.0, &base));
            if progress(&behind) > MUCH_MORE_ROOM * progress(&ahead) { behind } else { ahead }
        };
        let ways = (0..=n).map(|k| (0..n).map(|i| if k < n { f64::from(i == k) } else { -0.5 }).collect());
        let points = [z.to_vec(), base.clone()].into_iter().chain(ways.map(step));
        (self.wanted, self.asked) = (points.map(|z| (self.point(task, &z), None)).collect(), 0);
        self.clusters += 1;
    }

    /// A point, and its place if it is one that is wanted. A spare worker gets any point of the ball.
    pub fn propose(&mut self, task: &Task) -> (Vec<f64>, Option<usize>) {
        if let Some((x, _)) = self.wanted.get(self.asked) {
            self.asked += 1;
            return (x.clone(), Some(self.asked - 1));
        }
        let z = self.near(&self.centre.0.clone(), uniform(self.draws, u64::MAX));
        (self.point(task, &z), None)
    }

    pub fn observe(&mut self, task: &Task, (x, f): (&[f64], f64), place: Option<usize>, resolution: f64) {
        let seen = (self.local(x), f);
        if f < self.centre.1 {
            self.centre = seen.clone();
        }
        self.seen.push(seen);
        place.into_iter().for_each(|place| self.wanted[place].1 = Some(f));
        let cluster = self.wanted.iter().map(|(x, f)| Some((self.local(x), (*f)?))).collect::<Option<Vec<Seen>>>();
        let Some(cluster) = cluster.filter(|_| self.has_proof.is_none()) else { return };
        let plane = Plane::through(self.cpu, &cluster[1..]);
        self.misfits = if plane.is_some() { 0 } else { self.misfits + 1 };
        self.planes.extend(plane);
        self.planes.retain(|plane| {
            let slack = |z: &[f64]| FACET_CONCAVITY * norm(&plane.slope) * norm(&moved(z, -1.0, &plane.through.0));
            plane.at(&self.centre.0) <= self.centre.1 + resolution
                && self.seen.iter().all(|(z, f)| plane.at(z) <= f + resolution + slack(z))
        });
        let (z, gain) = self.least_point(task);
        if gain <= resolution {
            self.has_proof = Some(true);
        } else if self.misfits > RETRIES || self.clusters > FACETS_PER_VARIABLE * (z.len() + 3) {
            self.has_proof = Some(false);
        } else {
            self.want(task, &z);
        }
    }

    /// Where the highest plane is lowest, within the ball round the centre, and a bound on what is left to gain there.
    fn least_point(&mut self, task: &Task) -> (Vec<f64>, f64) {
        let (centre, n) = (self.centre.0.clone(), self.origin.len());
        if self.planes.is_empty() {
            return (self.near(&centre, FACET_OFFSET), f64::INFINITY);
        }
        let unit = self.planes.iter().fold(f64::MIN_POSITIVE, |most, plane| norm(&plane.slope).max(most));
        let under = |plane: &Plane| HalfSpace {
            normal: [scaled(1.0 / unit, &plane.slope), vec![-1.0]].concat(),
            limit: (self.centre.1 - plane.at(&centre)) / unit,
        };
        let (x, bounds) = (self.point(task, &centre), HalfSpace::of_box(&task.lower, &task.upper));
        let within = |row: &HalfSpace| {
            let normal: Vec<f64> = row.normal.iter().zip(&self.lengths).map(|(a, length)| a * length).collect();
            HalfSpace::normalised(&normal, (-row.excess(&x)).max(0.0)).0
        };
        let sides = bounds.iter().chain(&task.polytope.rows).map(within).filter(|row| row.limit < 1.0);
        let rows = &self.planes.iter().map(under).chain(sides).collect::<Vec<_>>();
        let (gradient, hessian) = (&[vec![0.0; n], vec![1.0]].concat(), &Matrix::blank(self.cpu, n + 1, n + 1));
        let Solution { x: step, multipliers } = Program { gradient, hessian, rows, ball: n }.solve();
        // The bound is the dual's, which holds however well the program has been solved.
        let slope = rows.iter().zip(&multipliers).fold(vec![0.0; n], |sum, (row, &y)| moved(&sum, y, &row.normal));
        let room: f64 = rows.iter().zip(&multipliers).map(|(row, y)| y * row.limit).sum();
        (
            moved(&centre, 1.0, &step),
            unit * (room + norm(&slope)) / multipliers[..self.planes.len()].iter().sum::<f64>(),
        )
    }
}
