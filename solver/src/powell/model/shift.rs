//! Shifts of the origin to the best point, which limit the cancellation in `β`.

use super::Model;
use crate::linalg::{Cpu, Start, simd, sweep};

impl<C: Cpu> Model<C> {
    /// (6.13): whether a step of this squared length is tiny beside the distance from the origin.
    #[inline(always)]
    pub fn origin_is_far(&self, squared_step: f64) -> bool {
        squared_step <= 1e-3 * self.points.along_best[self.points.best]
    }

    /// (6.14) to (6.17).
    #[simd]
    pub fn shift_origin(&mut self, cpu: C) {
        self.shift_inverse(cpu);
        self.shift_hessian(-0.5);
        self.points.subtract_best(cpu);
        self.move_frame();
    }

    /// The shift that opens RESCUE (5.3). It leaves H behind.
    #[simd]
    pub fn shift_origin_without_inverse(&mut self, cpu: C) {
        self.points.subtract_best(cpu);
        self.shift_hessian(0.5);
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
        quadratic.explicit.add_mirrored_outer([(w, p), (p, w)]);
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
        let (xi, gamma) = (&inverse.gradients, &*table);
        for i in (0..n).step_by(2) {
            // With n odd, the last row is paired with itself in all but the output.
            let next = (i + 1).min(n - 1);
            let width = (next + 1).next_multiple_of(C::LANES);
            let mut rows = inverse.corner.rows_from_mut(i).chain([self.sum.padded_mut()]);
            let [row, next_row] = [(); 2].map(|()| rows.next().expect("the scratch row follows the last"));
            sweep(
                [gamma, xi],
                0..m,
                Start::Output,
                [&mut row[..width], &mut next_row[..width]],
                #[inline(always)]
                |k| [xi[(k, i)], gamma[(k, i)], xi[(k, next)], gamma[(k, next)]],
                #[inline(always)]
                |[a, b], [gamma, xi], w| [a + gamma * w[0] + xi * w[1], b + gamma * w[2] + xi * w[3]],
            );
        }

        // The table becomes (Γ·Z)ᵀ.
        let (z, c) = (&inverse.factor, &c[..]);
        for j in 0..columns {
            let (plain, weighted) = c.iter().zip(z.row(j)).fold((0.0, 0.0), |(a, b), (c, z)| (a + z, b + c * z));
            for i in p.packs() {
                cpu.store(table.row_mut(j), i, p.at(i) * (0.25 * square * plain - 0.5 * weighted));
            }
        }
        table.add_product(
            columns,
            &points.rows,
            m,
            #[inline(always)]
            |j, k| c[k] * z[(j, k)],
        );
        inverse.gradients.add_product(
            m,
            table,
            columns,
            #[inline(always)]
            |k, j| z[(j, k)],
        );
        inverse.corner.mirror_lower_triangle();
        inverse.corner.add_product(
            n,
            table,
            columns,
            #[inline(always)]
            |i, j| table[(j, i)],
        );
    }
}
