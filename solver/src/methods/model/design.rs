//! The points of a regression, their covariances, and the function that a weighted sum of those makes.

use super::covariance::{Prior, Structure, Terms};
use crate::dense::lanes::*;
use crate::dense::{Matrix, dot};
use crate::memory::lengthen;
use crate::methods::tuning::*;

pub(super) struct Design {
    pub structure: Structure,
    /// Takes z to u.
    pub to_axes: Matrix,
    /// For each point: z, u and `|z|²`.
    pub points: Matrix,
    pub in_axes: Matrix,
    pub squares: Vec<f64>,
    /// For each eight points, each coordinate of their z and u.
    panels: Vec<[Pack; 2]>,
}

impl Design {
    pub fn new(structure: Structure, points: Matrix, to_axes: Matrix) -> Self {
        let count = points.rows();
        let mut design = Self {
            structure,
            in_axes: points.times(&to_axes.transposed()),
            squares: points.each_row().map(|z| dot(z, z)).collect(),
            to_axes,
            points,
            panels: Vec::new(),
        };
        design.enter_in_panels(0..count);
        design
    }

    pub fn count(&self) -> usize {
        self.squares.len()
    }

    pub fn push(&mut self, z: &[f64]) {
        self.points.push_row(z);
        self.in_axes.push_row(&self.to_axes.apply(z));
        self.squares.push(dot(z, z));
        self.enter_in_panels(self.count() - 1..self.count());
    }

    fn enter_in_panels(&mut self, points: std::ops::Range<usize>) {
        let n = self.points.columns();
        lengthen(&mut self.panels, points.end.div_ceil(LANES) * n);
        for a in points {
            let coordinates = self.points.row(a).iter().zip(self.in_axes.row(a));
            for ([zs, us], (&z, &u)) in self.panels[a / LANES * n..].iter_mut().zip(coordinates) {
                (zs[a % LANES], us[a % LANES]) = (z, u);
            }
        }
    }

    /// The covariances of a panel's points with each of those from `first` on.
    #[inline(never)]
    pub fn find_terms(&self, panel: usize, first: usize, terms: &mut [Terms]) {
        widely!(self.points.cpu, |simd| {
            let (n, squares) = (self.points.columns(), lanes(simd, pack_of(&self.squares[LANES * panel..])));
            let own = &self.panels[panel * n..][..n];
            for (a, terms) in (first..).zip(terms) {
                let mut sums = [zeros(simd); 4];
                for (&[zs, us], (&z, &u)) in own.iter().zip(self.points.row(a).iter().zip(self.in_axes.row(a))) {
                    let t = lanes(simd, us) * u;
                    let square = t * t;
                    sums = [
                        sums[0] + lanes(simd, zs) * z,
                        sums[1] + square,
                        sums[2] + square * t,
                        sums[3] + square * square,
                    ];
                }
                *terms = self.structure.terms(sums, squares * self.squares[a]);
            }
        })
    }

    /// Those of the last point with each.
    pub fn covariances_of_last(&self, prior: Prior) -> Vec<f64> {
        let (mut row, mut terms) = (Vec::with_capacity(self.count() + LANES), [Terms::default()]);
        for panel in 0..self.count().div_ceil(LANES) {
            self.find_terms(panel, self.count() - 1, &mut terms);
            row.extend(widely!(self.points.cpu, |simd| Pack::from(prior.covariances(simd, &terms[0]))));
        }
        row.truncate(self.count());
        row
    }

    /// For each variable, `Σ_a y_a·u_a²` and the same for the third and the fourth powers.
    fn moments(&self, multipliers: &[f64]) -> Vec<[f64; 3]> {
        let (n, (whole, rest)) = (self.points.columns(), multipliers.as_chunks::<LANES>());
        let (mut moments, last) = (Vec::with_capacity(n), pack_of(rest));
        widely!(self.points.cpu, |simd| {
            for i in 0..n {
                let mut sums = [zeros(simd); 3];
                for panel in 0..multipliers.len().div_ceil(LANES) {
                    let u = lanes(simd, self.panels[panel * n + i][1]);
                    let share = u * u * lanes(simd, *whole.get(panel).unwrap_or(&last));
                    sums = [sums[0] + share, sums[1] + share * u, sums[2] + share * (u * u)];
                }
                moments.push([sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum()]);
            }
        });
        moments
    }

    /// Take the sum of each point's covariance times its multiplier, without the linear part. This adds its Hessian at
    /// the origin.
    pub fn add_hessian(&self, multipliers: &[f64], hessian: &mut Matrix) {
        let (Structure { bowl, squares }, moments) = (self.structure, self.moments(multipliers));
        hessian.add_gram(&self.points, |a| 0.5 * multipliers[a]);
        hessian.add_gram(&self.to_axes, |i| 2.0 * squares * moments[i][0]);
        hessian.add_to_diagonal(2.0 * bowl * dot(&self.squares, multipliers));
    }

    /// This adds its Hessian at `z`, and gives its gradient there.
    pub fn add_hessian_at(&self, z: &[f64], c: f64, multipliers: &[f64], hessian: &mut Matrix) -> Vec<f64> {
        let (Structure { bowl, squares }, moments) = (self.structure, self.moments(multipliers));
        let (mut s, mut u) = (self.points.apply(z), self.to_axes.apply(z));
        // The derivatives of the function of variable i alone.
        let along_axis = |i: usize, u: f64| {
            let [second, third, fourth] = moments[i];
            let (a, b, c) = (2.0 * squares * second, 3.0 * CUBES * c * third, 4.0 * FOURTHS * c * c * fourth);
            (u * (a + u * (b + u * c)), a + u * (2.0 * b + 3.0 * u * c))
        };
        let bowl = 2.0 * bowl * dot(&self.squares, multipliers);
        hessian.add_gram(&self.points, |a| multipliers[a] * (0.5 + c * s[a] * (6.0 + 12.0 * QUARTIC * c * s[a])));
        hessian.add_gram(&self.to_axes, |i| along_axis(i, u[i]).1);
        hessian.add_to_diagonal(bowl);

        s.iter_mut().zip(multipliers).for_each(|(s, y)| *s *= y * (0.5 + c * *s * (3.0 + 4.0 * QUARTIC * c * *s)));
        u.iter_mut().enumerate().for_each(|(i, u)| *u = along_axis(i, *u).0);
        let (mut gradient, of_axes) = (self.points.apply_transposed(&s), self.to_axes.apply_transposed(&u));
        gradient.iter_mut().zip(of_axes.iter().zip(z)).for_each(|(slope, (other, z))| *slope += other + bowl * z);
        gradient
    }
}
