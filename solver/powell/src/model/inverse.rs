//! The inverse `H` of the interpolation matrix (2.7), without the row and column of the constant term.

use crate::linalg::{Cpu, Grid, Matrix, OutOfMemory, PerPoint, PointRows, Start, Vector, dot, kernel, simd, sweep};

pub(crate) struct Inverse<C: Cpu> {
    /// `Zᵀ`, where `Ω = Z·Zᵀ` (1.9).
    pub factor: Matrix<C, C::Columns, C::Points>,
    /// `Ξᵀ`: row k is the gradient at the origin of the k-th Lagrange function.
    pub gradients: PointRows<C>,
    /// `Υ`, which is exactly symmetric.
    pub corner: Matrix<C>,
    /// Scratch: a number for each column of `Z`, one for each point, and three for each variable.
    reduced: Vector<C, C::Columns>,
    column: PerPoint<C>,
    border: [Vector<C>; 3],
}

/// What (4.9) needs to know about a point that may join the others.
pub(crate) struct Newcomer<C: Cpu> {
    /// The first m components of `w − v`, (4.10) and (4.12).
    pub w: PerPoint<C>,
    /// The first m components of `Hw`: the Lagrange functions at the new point, each a `τ` of (4.11).
    pub lagrange: PerPoint<C>,
    /// The last n components of `Hw`.
    tail: Vector<C>,
    /// The diagonal of `Ω`, each an `α` of (4.11).
    pub diagonal: PerPoint<C>,
    pub beta: f64,
}

impl<C: Cpu> Newcomer<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            w: Vector::zeros(cpu, m)?,
            lagrange: Vector::zeros(cpu, m)?,
            tail: Vector::zeros(cpu, n)?,
            diagonal: Vector::zeros(cpu, m)?,
            beta: 0.0,
        })
    }

    /// The denominator `σ` of (4.11), if the new point replaces point `t`.
    #[inline(always)]
    pub fn denominator(&self, t: usize) -> f64 {
        self.beta * self.diagonal[t] + self.lagrange[t] * self.lagrange[t]
    }
}

kernel! {
    /// Adds `Z·reduced` to the first sum, and the diagonal of `Z·Zᵀ` to the second.
    fn add_combination_and_squares(on, factor: Grid, reduced: &[f64], sums: [&mut [f64]; 2]) {
        sweep(
            on,
            [factor],
            0..reduced.len(),
            Start::Output,
            sums,
            |j| [reduced[j]],
            #[inline(always)]
            |[lagrange, diagonal], [z], [weight]| [lagrange + z * weight, diagonal + z * z],
        );
    }
}

impl<C: Cpu> Inverse<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            factor: Matrix::zeros(cpu, m - n - 1, m)?,
            gradients: Matrix::zeros(cpu, m, n)?,
            corner: Matrix::zeros(cpu, n, n)?,
            reduced: Vector::zeros(cpu, m - n - 1)?,
            column: Vector::zeros(cpu, m)?,
            border: [Vector::zeros(cpu, n)?, Vector::zeros(cpu, n)?, Vector::zeros(cpu, n)?],
        })
    }

    /// Completes a newcomer that has its `w`, by (4.13). It lies `step` from point `best`, and `lead` is the part of
    /// `β` that does not depend on `H`.
    #[simd]
    pub fn assess(&mut self, _: C, new: &mut Newcomer<C>, step: &Vector<C>, lead: f64, best: usize) {
        let Self { factor, gradients, corner, reduced, border: [linear, ..], .. } = self;
        factor.row_products(&new.w, reduced);
        gradients.row_products(step, &mut new.lagrange);
        gradients.combine_rows(&new.w, Start::Zero, linear);
        new.tail.assign(linear.padded());
        corner.combine_rows(step, Start::Output, &mut new.tail);
        new.diagonal.clear();
        let sums = [new.lagrange.padded_mut(), new.diagonal.padded_mut()];
        add_combination_and_squares(factor.on(), factor.grid(), reduced, sums);
        new.lagrange.add_at(best, 1.0);
        let mut bordered = 0.0;
        for ((linear, tail), d) in linear.iter().zip(new.tail.iter()).zip(step.iter()) {
            bordered = bordered + linear * d + tail * d;
        }
        new.beta = lead - dot(reduced, reduced) - bordered;
    }

    /// Column `t` of `Ω`: the `λ` of the t-th Lagrange function (4.16).
    #[inline(always)]
    pub fn lagrange_weights(&mut self, t: usize, lambda: &mut PerPoint<C>) {
        for (j, entry) in self.reduced.iter_mut().enumerate() {
            *entry = self.factor[(j, t)];
        }
        self.factor.combine_rows(&self.reduced, Start::Zero, lambda);
    }

    /// `product = Ω·v`.
    #[inline(always)]
    pub fn omega_times(&mut self, v: &PerPoint<C>, product: &mut PerPoint<C>) {
        self.factor.row_products(v, &mut self.reduced);
        self.factor.combine_rows(&self.reduced, Start::Zero, product);
    }

    /// (4.9), (4.14): the newcomer replaces point `t`. Its denominator is positive.
    #[simd]
    pub fn replace(&mut self, cpu: C, t: usize, new: &mut Newcomer<C>) {
        let (sigma, tau, beta) = (new.denominator(t), new.lagrange[t], new.beta);
        let leading = self.gather_row(cpu, t, new.diagonal.largest());
        new.lagrange.add_at(t, -1.0);

        let Self { factor, gradients, corner, column, border: [old_row, with_new, with_old], .. } = self;
        let (first, root) = (factor.row_mut(0), sigma.sqrt());
        let (keep, take) = (tau / root, leading / root);
        for k in column.packs() {
            let z = cpu.load(first, k);
            column.put(k, z * leading);
            cpu.store(first, k, z * keep - new.lagrange.at(k) * take);
        }
        let alpha = leading * leading;
        old_row.assign(gradients.row(t));
        for j in old_row.packs() {
            with_new.put(j, (new.tail.at(j) * alpha - old_row.at(j) * tau) / sigma);
            with_old.put(j, (old_row.at(j) * -beta - new.tail.at(j) * tau) / sigma);
        }
        let (with_new, with_old) = (with_new.padded(), with_old.padded());
        gradients.add_outers([(new.lagrange.padded(), with_new), (column.padded(), with_old)]);
        corner.add_mirrored_outers([(new.tail.padded(), with_new), (old_row.padded(), with_old)]);
    }

    /// Rotates the columns of `Z` until only the first has an entry in row `t`, and returns that entry.
    #[inline(always)]
    fn gather_row(&mut self, cpu: C, t: usize, greatest_diagonal: f64) -> f64 {
        // An entry up to 1e-20·max|Z| is just dropped. Ω's diagonal bounds max|Z|², so it is seldom needed itself.
        let columns = self.factor.rows();
        let may_be_negligible = |z: f64| z != 0.0 && z * z <= 1e-39 * greatest_diagonal;
        let is_in_doubt = (1..columns).any(|j| may_be_negligible(self.factor[(j, t)]));
        let negligible = if is_in_doubt { 1e-20 * self.factor.largest() } else { 0.0 };
        let mut leading = self.factor[(0, t)];
        for j in 1..columns {
            let entry = self.factor[(j, t)];
            if entry.abs() > negligible {
                let length = (leading * leading + entry * entry).sqrt();
                let (cos, sin) = (leading / length, entry / length);
                self.factor.rotate_into_first_row(j, cos, sin);
                leading = cos * leading + sin * entry;
            }
            cpu.set(self.factor.row_mut(j), t, 0.0);
        }
        leading
    }

    /// Renumbers two points, here and in the newcomer.
    pub fn swap_points(&mut self, a: usize, b: usize, new: &mut Newcomer<C>) {
        self.gradients.swap_rows(a, b);
        self.factor.swap_columns(a, b);
        new.lagrange.swap(a, b);
        new.diagonal.swap(a, b);
    }

    pub fn clear(&mut self) {
        self.factor.clear();
        self.gradients.clear();
        self.corner.clear();
    }

    pub fn rescale(&mut self, length: i32) {
        self.factor.rescale(-2 * length);
        self.gradients.rescale(-length);
        self.corner.rescale(2 * length);
    }
}
