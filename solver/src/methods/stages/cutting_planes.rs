//! The search on a kink, and its evidence: tangent planes from all sides, under which nothing is left to gain.
//!
//! Each plane is found by differences, at a point on the central path of the planes so far. Such a point is clear of the
//! kinks, and the barrier's Hessian there gives the frame for the next steps, so the variables' units do not matter. A
//! plane is lowered until it passes under the values that are seen, so ripples and jumps cannot make up a proof.

use bobyqa_powell::search::uniform;

use super::{Finding, Next, Stage, gather, look_up_usable};
use crate::dense::{Cholesky, HalfSpace, Matrix, Program, Solution, dot, moved, norm, ranked, scaled, sum_of_pairs};
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::strategy::{Certificate, Obstacle, Proof, Value};

/// In the task's variables.
struct Plane {
    through: Vec<f64>,
    value: f64,
    /// The number of its cluster.
    born: usize,
    /// By how much more it may be lowered before it is dropped.
    slack: f64,
    slope: Vec<f64>,
}

impl Plane {
    fn at(&self, x: &[f64]) -> f64 {
        self.value + dot(&self.slope, &moved(x, -1.0, &self.through))
    }
}

pub(crate) struct CuttingPlanes {
    /// A step is a combination of its rows.
    frame: Matrix,
    planes: Vec<Plane>,
    /// That of the differences, in frames, and how much F changes over one frame.
    step: f64,
    signal: f64,
    /// A base, a step from it along each row of the frame, one to spare, and perhaps the planes' least point.
    cluster: Vec<Vec<f64>>,
    /// For each cluster so far, a bound on what was left to gain, and the least merit.
    progress: Vec<(f64, f64)>,
    /// Whether no value has been far below a plane. The proof rests on that.
    is_convex: bool,
}

/// The planes and the linear constraints as a program in the frame's coordinates and a height, from the incumbent.
struct Epigraph {
    rows: Vec<HalfSpace>,
    planes: usize,
    unit: f64,
}

impl CuttingPlanes {
    pub fn new(seen: &Context, mut frame: Matrix) -> Self {
        let signal = PLANE_MARGIN * Self::tolerance(seen, seen.resolution());
        // The search's region may have collapsed, so that no change can be seen within it.
        if let Some(inverse) = frame.inverse() {
            frame.scale(seen.archive.distance_to_change(signal, |step| norm(&inverse.apply_transposed(step))).max(1.0));
        }
        Self {
            frame,
            planes: Vec::new(),
            step: 0.0,
            signal,
            cluster: Vec::new(),
            progress: Vec::new(),
            is_convex: true,
        }
    }

    /// The smooth functions of which the merit is the greatest.
    fn pieces(seen: &Context, value: &Value) -> Vec<f64> {
        let merit = &seen.archive.merit;
        let sides = |(k, c): (usize, &f64)| {
            [merit.rule.sides.lower[k] - c, c - merit.rule.sides.upper[k]].map(|excess| excess / merit.sizes[k])
        };
        let excesses = value.constraints.iter().enumerate().flat_map(sides);
        [0.0].into_iter().chain(excesses).map(|excess| value.f + merit.penalty * excess).collect()
    }

    /// A plane for each piece that is linear among these points. The first is the base.
    fn add_planes(&mut self, seen: &Context, places: &[usize], precision: f64) -> Option<()> {
        let (archive, n, count) = (&seen.archive, seen.n(), places.len() - 1);
        let offsets = Matrix::from_fn(seen.cpu, count, n, |k, i| archive[places[k + 1]].x[i] - archive[places[0]].x[i]);
        // The offsets are far from orthogonal, so the plane is found in terms of the first n of them.
        let inverse = Matrix::from_fn(seen.cpu, n, n, |k, i| offsets[(k, i)]).inverse()?;
        let spare = inverse.apply_transposed(offsets.row(n));
        let before = self.planes.len();
        let values: Vec<Vec<f64>> = places.iter().map(|&k| Self::pieces(seen, &archive[k].value)).collect();
        for (piece, &value) in values[0].iter().enumerate().filter(|(_, value)| value.is_finite()) {
            let rises: Vec<f64> = values[1..].iter().map(|other| other[piece] - value).collect();
            let misfit = (dot(&spare, &rises) - rises[n]).abs();
            let (signal, precision) = (norm(&rises) / (n as f64).sqrt(), precision.max(ROUNDING * value.abs()));
            if piece == 0 {
                self.signal = (signal / self.step).max(precision);
            }
            if signal > precision && misfit <= SMALL_SHARE * signal + precision {
                self.planes.push(Plane {
                    through: archive[places[0]].x.clone(),
                    value: value - PLANE_MARGIN * (misfit - precision).max(0.0) / self.step,
                    born: self.progress.len(),
                    slack: (SMALL_SHARE * signal + precision) / self.step,
                    slope: inverse.apply(&rises[..n]),
                });
            }
        }
        if self.planes.len() == before && self.step >= DIFFERENCE_STEPS.1 {
            self.frame.scale(2.0);
            self.signal *= 2.0;
        }
        Some(())
    }

    /// That of the values, or what the spacing of the variables makes of the latest plane.
    fn precision(&self, seen: &Context) -> f64 {
        let spacing =
            |plane: &Plane| f64::EPSILON * sum_of_pairs(&plane.slope, &plane.through, |slope, x| (slope * x).abs());
        seen.resolution().max(self.planes.last().map_or(0.0, spacing))
    }

    fn tolerance(seen: &Context, precision: f64) -> f64 {
        seen.coarse_tolerance().max(PLANE_PRECISION * precision)
    }

    fn epigraph(&self, seen: &Context, unit: f64, reach: f64) -> Epigraph {
        let (best, least) = (&seen.archive.best().x, seen.archive.merit_of(seen.archive.incumbent()));
        let under = |plane: &Plane| HalfSpace {
            normal: [scaled(reach / unit, &self.frame.apply(&plane.slope)), vec![-1.0]].concat(),
            limit: (least - plane.at(best)) / unit,
        };
        let sizes: Vec<f64> = (0..seen.n()).map(|i| seen.size(i)).collect();
        let near = |sign: f64| moved(best, sign, &sizes);
        let linear = [
            HalfSpace::of_box(&seen.task.lower, &seen.task.upper),
            HalfSpace::of_box(&near(-1.0), &near(1.0)),
            seen.task.polytope.rows.clone(),
        ]
        .concat();
        let within = |row: &HalfSpace| {
            HalfSpace::normalised(&scaled(reach, &self.frame.apply(&row.normal)), (-row.excess(best)).max(0.0)).0
        };
        let rows =
            self.planes.iter().map(under).chain(linear.iter().map(within).filter(|row| row.limit < 1.0)).collect();
        Epigraph { rows, planes: self.planes.len(), unit }
    }

    fn point(&self, seen: &Context, base: &[f64], reach: f64, z: &[f64]) -> Vec<f64> {
        let length = |i: usize| self.frame.each_row().fold(f64::MIN_POSITIVE, |most, row| row[i].abs().max(most));
        seen.task.admit(moved(base, reach, &self.frame.apply_transposed(&z[..seen.n()])), &length)
    }

    /// What the planes' heights are measured in, so that the programs are well scaled.
    fn unit(&self, tolerance: f64) -> f64 {
        let steepest =
            self.planes.iter().fold(tolerance, |most, plane| norm(&self.frame.apply(&plane.slope)).max(most));
        self.progress.last().map_or(steepest, |(left, _)| left.clamp(tolerance, steepest))
    }

    /// What is left to gain, if the planes enclose the incumbent and that is within the tolerance.
    fn proof(&self, seen: &Context, tolerance: f64) -> Option<f64> {
        let (left, vertex) =
            (!self.planes.is_empty()).then(|| self.epigraph(seen, self.unit(tolerance), PROOF_REACH).least(seen))?;
        (left <= tolerance && vertex.is_some()).then_some(left)
    }

    /// Where F is not convex, as along a curved kink, a plane from afar may pass above a way down.
    fn drop_far_planes(&mut self, seen: &Context) {
        let inverse = self.frame.inverse();
        let distance = |plane: &Plane| {
            Some(norm(&inverse.as_ref()?.apply_transposed(&moved(&plane.through, -1.0, &seen.archive.best().x))))
        };
        self.planes.retain(|plane| distance(plane).is_some_and(|distance| distance < FAR_OVER));
    }

    /// Gives the next point of the central path and what is left to gain near it. Takes its frame and the planes that
    /// matter, and begins the next cluster with their least point.
    fn follow_path(&mut self, seen: &Context, tolerance: f64, precision: f64) -> (Vec<f64>, f64) {
        let (n, epigraph) = (seen.n(), self.epigraph(seen, self.unit(tolerance), PLANE_REACH));
        let (left, vertex) = epigraph.least(seen);
        self.cluster.extend(vertex.map(|z| self.point(seen, &seen.archive.best().x, PLANE_REACH, &z)));
        let gap = (PATH_GAP * left.max(tolerance)).max(PRECISION_MARGIN * precision * (n as f64 + 1.0).sqrt());
        let (z, hessian, slacks) = epigraph.central(seen, gap / n as f64);
        let centre = self.point(seen, &seen.archive.best().x, PLANE_REACH, &z);
        if let Some(factor) = Cholesky::of(&hessian) {
            factor.whiten_columns(&mut self.frame);
            self.frame.scale(PLANE_REACH);
        }
        let (most, mut slacks) = (PLANES_PER_VARIABLE * (n + 2), &slacks[..self.planes.len()]);
        let widest = ranked(slacks).get(most).map_or(f64::INFINITY, |&k| slacks[k]);
        self.planes.retain(|plane| slacks.split_off_first() < Some(&widest) && self.progress.len() - plane.born < most);
        (centre, left)
    }

    fn next_cluster(&mut self, seen: &Context, tolerance: f64, precision: f64) {
        let (n, archive) = (seen.n(), &seen.archive);
        self.cluster.clear();
        let (centre, left) = if self.planes.is_empty() {
            (archive.best().x.clone(), f64::INFINITY)
        } else {
            self.follow_path(seen, tolerance, precision)
        };
        let random: Vec<f64> = (0..n).map(|i| uniform(self.progress.len() as u64, i as u64) - 0.5).collect();
        let base = self.point(seen, &centre, JOSTLE / norm(&random), &random);
        let step = (PRECISION_MARGIN * precision / self.signal.min(left)).sqrt();
        self.step = step.max(DIFFERENCE_STEPS.0).min(DIFFERENCE_STEPS.1);
        let entry = |k: usize, i: usize| if k < n { f64::from(i == k) } else { -1.0 / (n as f64).sqrt() };
        let beside = |k: usize| self.point(seen, &base, self.step, &(0..n).map(|i| entry(k, i)).collect::<Vec<_>>());
        self.cluster = [base.clone()].into_iter().chain((0..=n).map(beside)).chain(self.cluster.clone()).collect();
        self.progress.push((left, archive.merit_of(archive.incumbent())));
    }

    /// Lowers the planes under the merit at a known point, and drops those that have had to go too far.
    fn lower_under(&mut self, seen: &Context, place: usize) {
        self.planes.retain_mut(|plane| {
            let excess = (plane.at(&seen.archive[place].x) - seen.archive.merit_of(place)).max(0.0);
            (plane.value, plane.slack) = (plane.value - excess, plane.slack - excess);
            self.is_convex &= plane.slack >= 0.0;
            plane.slack >= 0.0
        });
    }

    /// Whether for long neither the bound nor the merit has fallen.
    fn has_stagnated(&self, n: usize, tolerance: f64) -> bool {
        let Some(earlier) =
            self.progress.len().checked_sub((1 + PLANES_PER_VARIABLE) * (n + 2)).filter(|&count| count > 0)
        else {
            return false;
        };
        let (before, since) = self.progress.split_at(earlier);
        let least = |part: &[(f64, f64)]| part.iter().fold(f64::INFINITY, |least, (left, _)| left.min(least));
        least(since) >= 0.5 * least(before)
            && since[0].1 - since[since.len() - 1].1 <= tolerance.max(least(since).min(f64::MAX))
    }
}

impl Epigraph {
    fn with_program<T>(&self, seen: &Context, work: impl FnOnce(Program) -> T) -> T {
        let n = seen.n();
        let (gradient, hessian) = (&[vec![0.0; n], vec![1.0]].concat(), &Matrix::blank(seen.cpu, n + 1, n + 1));
        work(Program { gradient, hessian, rows: &self.rows, ball: n })
    }

    /// A bound on the gain within the unit ball, and where the highest plane is lowest, if that is inside.
    fn least(&self, seen: &Context) -> (f64, Option<Vec<f64>>) {
        let Solution { x, multipliers, .. } = self.with_program(seen, |program| program.solve());
        // The bound is the dual's, which holds however well the program has been solved.
        let slope =
            self.rows.iter().zip(&multipliers).fold(vec![0.0; seen.n()], |sum, (row, &y)| moved(&sum, y, &row.normal));
        let room: f64 = self.rows.iter().zip(&multipliers).map(|(row, y)| y * row.limit).sum();
        let is_inside = norm(&x[..seen.n()]) < INTERIOR_STEP;
        (self.unit * (room + norm(&slope)) / multipliers[..self.planes].iter().sum::<f64>(), is_inside.then_some(x))
    }

    /// The point of the central path for this gap, the barrier's Hessian there without the height, and the slacks.
    fn central(&self, seen: &Context, gap: f64) -> (Vec<f64>, Matrix, Vec<f64>) {
        let (n, Solution { x, slacks, .. }) =
            (seen.n(), self.with_program(seen, |program| program.central_point(gap / self.unit)));
        let mut hessian = Matrix::diagonal(seen.cpu, &[vec![2.0; n], vec![0.0]].concat());
        for (row, slack) in self.rows.iter().zip(&slacks) {
            hessian.add_outer(1.0 / (slack * slack), &[&row.normal[..], &[0.0]].concat()[..=n]);
        }
        let height = hessian.row(n).to_vec();
        hessian.add_outer(-1.0 / height[n], &height);
        (x, Matrix::from_fn(seen.cpu, n, n, |i, j| hessian[(i, j)]), slacks)
    }
}

impl Stage for CuttingPlanes {
    fn name(&self) -> &'static str {
        "cutting planes"
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        seen.measure(false);
        let mut places = vec![None; self.cluster.len()];
        // A point that fails is tried again, a little nearer to another.
        let wanted = gather(seen, slots, &mut places, |k| {
            let towards = moved(&self.cluster[usize::from(k == 0)], -1.0, &self.cluster[k]);
            look_up_usable(seen, |shift| moved(&self.cluster[k], shift, &towards))
        });
        if !wanted.is_empty() {
            return Next::Ask(wanted);
        }
        let places: Vec<Option<usize>> = places.into_iter().map(|found| Some(found??.1)).collect();
        let Some(cluster) = places.iter().take(seen.n() + 2).copied().collect::<Option<Vec<usize>>>() else {
            return Next::Done(Finding::Blocked(Obstacle::Edge));
        };
        let precision = self.precision(seen);
        if !cluster.is_empty() {
            self.add_planes(seen, &cluster, precision);
        }
        places.into_iter().flatten().chain([seen.archive.incumbent()]).for_each(|place| self.lower_under(seen, place));
        let (tolerance, merit) = (Self::tolerance(seen, precision), &seen.archive.merit);
        let left = self.progress.last().map_or(f64::INFINITY, |(left, _)| *left);
        let nears_infeasible_point = !seen.is_feasible()
            && merit.penalty * merit.violation(&seen.archive.best().value.constraints) > PLANE_MARGIN * left;
        if nears_infeasible_point && self.planes.len() > seen.n() {
            seen.archive.merit.penalty *= PENALTY_GROWTH;
            seen.archive.rank_anew();
            self.planes.clear();
        }
        if self.proof(seen, tolerance).is_some() {
            self.drop_far_planes(seen);
        }
        if let Some(left) = self.proof(seen, tolerance) {
            let certificate = Certificate { proof: Proof::Planes, left: left.max(precision) };
            return Next::Done(match (seen.is_feasible(), self.is_convex) {
                (false, _) => Finding::Blocked(Obstacle::Infeasibility),
                (true, false) => Finding::Blocked(Obstacle::Kink),
                (true, true) => Finding::Certified(certificate),
            });
        }
        self.next_cluster(seen, tolerance, precision);
        if self.has_stagnated(seen.n(), tolerance) {
            Next::Done(Finding::Blocked(Obstacle::Kink))
        } else {
            Next::Ask(self.cluster.clone())
        }
    }
}
