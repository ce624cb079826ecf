//! The search along the lines from the best point through each other point, (3.11). Each line has a lane.

use super::alternative::Lagrange;
use crate::linalg::{
    Cpu, Grid, OutOfMemory, PerPoint, Select, SimdBase, SimdFloat, SimdMask, Start, Vector, greater, kernel, lesser,
    sweep,
};
use crate::model::Model;

/// A place `p + θ·(y_k − p)` on every line, and the bound that it is on: 0 for none, `i + 1` for the upper bound of
/// variable i, and `−(i + 1)` for its lower bound.
struct Places<C: Cpu> {
    theta: PerPoint<C>,
    bound: PerPoint<C>,
}

pub(super) struct Lines<C: Cpu> {
    /// The Lagrange function's slope along each line.
    slopes: PerPoint<C>,
    /// The ends of each line. `ahead` then becomes the best place on it.
    behind: Places<C>,
    ahead: Places<C>,
    merits: PerPoint<C>,
}

kernel! {
    /// `slopes_k = <y_k − p, gradient>`.
    fn find_slopes(on, columns: Grid, p: &[f64], gradient: &[f64], slopes: &mut [f64]) {
        let gradient = &gradient[..p.len()];
        sweep(
            on,
            [columns],
            0..p.len(),
            Start::Zero,
            [slopes],
            |i| [p[i], gradient[i]],
            #[inline(always)]
            |[slope], [y], [p, gradient]| [slope + (y - p) * gradient],
        );
    }
}

impl<C: Cpu> Lines<C> {
    #[inline(always)]
    pub fn new(cpu: C, m: usize) -> Result<Self, OutOfMemory> {
        let vector = || Vector::zeros(cpu, m);
        Ok(Self {
            slopes: vector()?,
            behind: Places { theta: vector()?, bound: vector()? },
            ahead: Places { theta: vector()?, bound: vector()? },
            merits: vector()?,
        })
    }

    /// Sets `point` to the place that promises the greatest denominator, or to the best point if none promises any.
    #[inline(always)]
    pub fn search(&mut self, cpu: C, model: &Model<C>, lagrange: &Lagrange<C>, radius: f64, point: &mut Vector<C>) {
        let Model { frame, points, .. } = model;
        let columns = &points.columns;
        find_slopes(columns.on(), columns.grid(), &points.best_point, &lagrange.gradient, self.slopes.padded_mut());
        self.slopes.clear_padding();
        self.find_ends(cpu, model, radius);
        self.choose_places(cpu, model, lagrange);

        let Some((k, _)) = self.merits.first_greatest_above(0.0) else {
            return point.assign(points.best_point.padded());
        };
        for i in point.packs() {
            let (p, y) = (points.best_point.at(i), cpu.load(points.rows.row(k), i));
            point.put(i, frame.clamp(i, p + (y - p) * self.ahead.theta[k]));
        }
        let bound = self.ahead.bound[k];
        if bound != 0.0 {
            let axis = bound.abs() as usize - 1;
            point.set(axis, if bound > 0.0 { frame.upper[axis] } else { frame.lower[axis] });
        }
    }

    /// Cuts each line to the radius and the bounds.
    #[inline(always)]
    fn find_ends(&mut self, cpu: C, model: &Model<C>, radius: f64) {
        let Model { frame, points, .. } = model;
        let Self { behind, ahead, merits: least_ahead, .. } = self;
        let one = cpu.splat(1.0);
        for k in least_ahead.packs() {
            // A line without length has no slope either, and so no merit.
            let distance = points.distances.at(k);
            let end = cpu.splat(radius) / distance.simd_eq(0.0).select(one, distance).sqrt();
            ahead.theta.put(k, end);
            behind.theta.put(k, -end);
            least_ahead.put(k, lesser(end, one));
        }
        ahead.bound.clear();
        behind.bound.clear();
        for (i, &p) in points.best_point.iter().enumerate() {
            let (down, up, code) = (frame.lower[i] - p, frame.upper[i] - p, (i + 1) as i64 as f64);
            if down < -1.001 * radius && up > 1.001 * radius {
                continue;
            }
            for k in least_ahead.packs() {
                let v = cpu.load(points.columns.row(i), k) - p;
                let (rises, falls) = (v.simd_gt(0.0), v.simd_lt(0.0));
                let (back, front) = (behind.theta.at(k) * v, ahead.theta.at(k) * v);
                let cuts_back = (rises & back.simd_lt(down)) | (falls & back.simd_gt(up));
                let cuts_front = (rises & front.simd_gt(up)) | (falls & front.simd_lt(down));
                if (cuts_back | cuts_front).any_true() {
                    let (down, up, v) = (cpu.splat(down), cpu.splat(up), (rises | falls).select(v, one));
                    let (back, front) = (rises.select(down, up) / v, rises.select(up, down) / v);
                    let code = rises.select(cpu.splat(code), cpu.splat(-code));
                    behind.theta.put(k, cuts_back.select(back, behind.theta.at(k)));
                    behind.bound.put(k, cuts_back.select(-code, behind.bound.at(k)));
                    ahead.theta.put(k, cuts_front.select(greater(front, least_ahead.at(k)), ahead.theta.at(k)));
                    ahead.bound.put(k, cuts_front.select(code, ahead.bound.at(k)));
                }
            }
        }
    }

    /// Finds the greatest modulus of the Lagrange function `φ` on each line, and the merit (3.11) there.
    #[inline(always)]
    fn choose_places(&mut self, cpu: C, model: &Model<C>, lagrange: &Lagrange<C>) {
        let (own_theta, own_phi, own_bound) = self.place_on_own_line(lagrange.t);
        let half_diagonal = 0.5 * lagrange.implicit[lagrange.t];
        let (zero, one) = (cpu.splat(0.0), cpu.splat(1.0));
        for k in self.merits.packs() {
            // The other lines pass through two zeros, so there φ(θ) = slope·θ·(1 − θ).
            let (back, front) = (self.behind.theta.at(k), self.ahead.theta.at(k));
            let (at_back, at_front) = (back * (one - back), front * (one - front));
            let takes_front = at_front.abs().simd_gt(at_back.abs());
            let at_end = takes_front.select(at_front, at_back);
            let takes_middle = front.simd_gt(0.5) & at_end.abs().simd_lt(0.25);
            let theta = takes_middle.select(cpu.splat(0.5), takes_front.select(front, back));
            let phi = takes_middle.select(cpu.splat(0.25), at_end) * self.slopes.at(k);
            let bound = takes_middle.select(zero, takes_front.select(self.ahead.bound.at(k), self.behind.bound.at(k)));

            let is_own = cpu.positions(k).simd_eq(lagrange.t as i64 as f64);
            let (theta, phi) = (is_own.select(cpu.splat(own_theta), theta), is_own.select(cpu.splat(own_phi), phi));
            self.ahead.theta.put(k, theta);
            self.ahead.bound.put(k, is_own.select(cpu.splat(own_bound), bound));
            let spread = theta * (one - theta) * model.points.distances.at(k);
            self.merits.put(k, phi * phi * (phi * phi + spread * half_diagonal * spread));
        }
    }

    /// `θ`, `φ` and the bound on the line through point `t`, where φ(1) = 1.
    #[inline(always)]
    fn place_on_own_line(&self, t: usize) -> (f64, f64, f64) {
        let (slope, back, front) = (self.slopes[t], self.behind.theta[t], self.ahead.theta[t]);
        let (bend, half) = (slope - 1.0, 0.5 * slope);
        let phi = |theta: f64| theta * (slope - theta * bend);
        let end = if phi(front).abs() > phi(back).abs() {
            (front, phi(front), self.ahead.bound[t])
        } else {
            (back, phi(back), self.behind.bound[t])
        };
        let turns_inside = (half - bend * back) * (half - bend * front) < 0.0;
        if turns_inside && (half * half / bend).abs() > end.1.abs() {
            (half / bend, half * half / bend, 0.0)
        } else {
            end
        }
    }
}
