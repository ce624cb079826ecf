//! Shifts of the origin to the best point, which limit the cancellation in `β`.

use super::Model;
use crate::linalg::{Cpu, Grid, GridMut, Start, Weights, add_product, kernel, simd, sweep};

impl<C: Cpu> Model<C> {
    /// (6.13): whether a step of this squared length is tiny beside the distance from the origin.
    #[inline(always)]
    pub fn origin_is_far(&self, squared_step: f64) -> bool {
        squared_step <= 1e-3 * self.points.along_best[self.points.best]
    }

    /// (6.14) to (6.17). The shift that opens RESCUE (5.3) leaves H behind, and moves the points first.
    #[simd]
    pub fn shift_origin(&mut self, cpu: C, opens_rescue: bool) {
        if opens_rescue {
            self.points.subtract_best(cpu)
        } else {
            self.shift_inverse(cpu)
        }
        self.shift_hessian(if opens_rescue { 0.5 } else { -0.5 });
        if !opens_rescue {
            self.points.subtract_best(cpu);
        }
        self.move_frame();
    }

    /// The distances from the best point keep their bits.
    #[inline(always)]
    fn move_frame(&mut self) {
        self.frame.move_origin(&self.points.best_point);
        self.points.best_point.clear();
        self.points.along_best.clear();
    }

    /// (6.17). The midpoint of the shift is `−share·p` from where the points are measured.
    #[inline(always)]
    fn shift_hessian(&mut self, share: f64) {
        let Self { points, quadratic, sum, .. } = self;
        let total = quadratic.implicit.iter().fold(0.0, |total, mu| total + mu);
        for i in sum.packs() {
            sum.put(i, points.best_point.at(i) * (share * total));
        }
        points.rows.combine_rows(&quadratic.implicit, Start::Output, sum);
        let (w, p) = (sum.padded(), points.best_point.padded());
        quadratic.explicit.add_mirrored_outers([(w, p), (p, w)]);
    }

    /// (6.16), as four matrix products.
    #[inline(always)]
    fn shift_inverse(&mut self, cpu: C) {
        let Self { points, inverse, weights: c, table, .. } = self;
        let ((n, m), p, columns) = (points.shape(), &points.best_point, inverse.factor.rows());
        let square = points.along_best[points.best];
        c.fill(-0.5 * square);
        points.columns.combine_rows(p, Start::Output, c);

        // Γ·Ξᵀ + Ξ·Γᵀ joins the lower triangle of Υ.
        for (k, &c) in c.iter().enumerate() {
            let (gamma, y) = (table.row_mut(k), points.rows.row(k));
            for i in p.packs() {
                cpu.store(gamma, i, cpu.load(y, i) * c + p.at(i) * (0.25 * square - 0.5 * c));
            }
        }
        let (on, grids) = (table.on(), [table.grid(), inverse.gradients.grid()]);
        add_to_lower_triangle(on, inverse.corner.grid_mut(), grids, [n, m], self.sum.padded_mut());

        // The table becomes (Γ·Z)ᵀ.
        let (z, c) = (&inverse.factor, &c[..]);
        for j in 0..columns {
            let (plain, weighted) = c.iter().zip(z.row(j)).fold((0.0, 0.0), |(a, b), (c, z)| (a + z, b + c * z));
            for i in p.packs() {
                cpu.store(table.row_mut(j), i, p.at(i) * (0.25 * square * plain - 0.5 * weighted));
            }
        }
        let z = z.grid();
        add_product(on, table.grid_mut(), Weights::of(z).scaled(c), points.rows.grid(), [columns, m]);
        let table = table.grid();
        add_product(on, inverse.gradients.grid_mut(), Weights::of_transposed(z), table, [m, columns]);
        inverse.corner.mirror_lower_triangle();
        add_product(on, inverse.corner.grid_mut(), Weights::of_transposed(table), table, [n, columns]);
    }
}

kernel! {
    /// Adds `Γᵀ·Ξ + Ξᵀ·Γ`, for two grids of m rows and n columns.
    fn add_to_lower_triangle(on, corner: GridMut, grids: [Grid; 2], shape: [usize; 2], scratch: &mut [f64]) {
        let (mut corner, [gamma, xi], [n, m]) = (corner, grids, shape);
        for i in (0..n).step_by(2) {
            // With n odd, the last row is paired with itself in all but the output.
            let next = (i + 1).min(n - 1);
            let width = (next + 1).next_multiple_of(C::LANES);
            let mut rows = corner.rows_from(i).chain([&mut *scratch]);
            let [row, next_row] = [(); 2].map(|()| rows.next().expect("the scratch row follows the last"));
            sweep(
                on,
                grids,
                0..m,
                Start::Output,
                [&mut row[..width], &mut next_row[..width]],
                #[inline(always)]
                |k| [xi.at(k, i), gamma.at(k, i), xi.at(k, next), gamma.at(k, next)],
                #[inline(always)]
                |[a, b], [gamma, xi], w| [a + gamma * w[0] + xi * w[1], b + gamma * w[2] + xi * w[3]],
            );
        }
    }
}
