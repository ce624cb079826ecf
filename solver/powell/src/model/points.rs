//! The interpolation points and their values.

use crate::linalg::{Cpu, Grid, Matrix, OutOfMemory, PerPoint, PointRows, Start, Vector, dot, kernel, simd, sweep};

pub(crate) struct Points<C: Cpu> {
    /// Row k is `y_k − x₀`.
    pub rows: PointRows<C>,
    /// The transpose, so that products with a vector run across the points.
    pub columns: Matrix<C, C::Variables, C::Points>,
    pub values: PerPoint<C>,
    /// The index and a copy of the best point `p`.
    pub best: usize,
    pub best_point: Vector<C>,
    /// `<y_k, p>` and `‖y_k − p‖²`, kept up to date.
    pub along_best: PerPoint<C>,
    pub distances: PerPoint<C>,
}

impl<C: Cpu> Points<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            rows: Matrix::zeros(cpu, m, n)?,
            columns: Matrix::zeros(cpu, n, m)?,
            values: Vector::zeros(cpu, m)?,
            best: 0,
            best_point: Vector::zeros(cpu, n)?,
            along_best: Vector::zeros(cpu, m)?,
            distances: Vector::zeros(cpu, m)?,
        })
    }

    /// The paper's n and m.
    #[inline(always)]
    pub fn shape(&self) -> (usize, usize) {
        (self.best_point.len(), self.values.len())
    }

    #[inline(always)]
    pub fn best_value(&self) -> f64 {
        self.values[self.best]
    }

    /// `along_k = <y_k, v>`.
    #[inline(always)]
    pub fn project(&self, v: &[f64], along: &mut PerPoint<C>) {
        self.columns.combine_rows(v, Start::Zero, along);
    }

    /// `<y_k, x>` and `‖y_k − x‖²`, in one pass.
    #[inline(always)]
    pub fn measure(&self, cpu: C, x: &[f64], along: &mut PerPoint<C>, distances: &mut PerPoint<C>) {
        measure(cpu, &self.columns, x, along, distances);
    }

    /// (3.7): the first farthest point and its distance, if its squared distance is above `threshold`.
    #[inline(always)]
    pub fn farthest_beyond(&self, threshold: f64) -> Option<(usize, f64)> {
        self.distances.first_greatest_above(threshold).map(|(k, squared)| (k, squared.sqrt()))
    }

    /// Sets one coordinate of a point. `refresh` must follow before the points are used.
    pub fn set_coordinate(&mut self, k: usize, axis: usize, value: f64) {
        (self.rows[(k, axis)], self.columns[(axis, k)]) = (value, value);
    }

    #[inline(always)]
    pub fn replace(&mut self, t: usize, point: &Vector<C>, value: f64) {
        self.rows.set_row(t, point.padded());
        self.columns.set_column(t, point);
        self.values.set(t, value);
        let (mut along, mut distance) = (0.0, 0.0);
        for (y, p) in point.iter().zip(self.best_point.iter()) {
            along += y * p;
            distance += (y - p) * (y - p);
        }
        self.along_best.set(t, along);
        self.distances.set(t, distance);
    }

    /// Point `t` becomes the best. It was measured against the others before it joined them.
    #[inline(always)]
    pub fn move_best(&mut self, t: usize, along: &PerPoint<C>, distances: &PerPoint<C>) {
        self.best = t;
        self.best_point.assign(self.rows.row(t));
        self.along_best.assign(along.padded());
        self.along_best.set(t, dot(&self.best_point, &self.best_point));
        self.distances.assign(distances.padded());
        self.distances.set(t, 0.0);
    }

    /// Copies the best point, and measures all against it.
    #[inline(always)]
    pub fn refresh(&mut self, cpu: C) {
        self.best_point.assign(self.rows.row(self.best));
        measure(cpu, &self.columns, &self.best_point, &mut self.along_best, &mut self.distances);
    }

    /// Subtracts `best_point`, which is left as it is, from every point.
    #[inline(always)]
    pub fn subtract_best(&mut self, cpu: C) {
        for k in 0..self.rows.rows() {
            let row = self.rows.row_mut(k);
            for i in self.best_point.packs() {
                cpu.store(row, i, cpu.load(row, i) - self.best_point.at(i));
            }
        }
        let m = self.values.len();
        for (i, p) in self.best_point.iter().enumerate() {
            self.columns.row_mut(i)[..m].iter_mut().for_each(|y| *y -= p);
        }
    }

    pub fn rescale(&mut self, length: i32, value: i32) {
        self.rows.rescale(length);
        self.columns.rescale(length);
        self.best_point.rescale(length);
        self.along_best.rescale(2 * length);
        self.distances.rescale(2 * length);
        self.values.rescale(value);
    }
}

#[simd]
fn measure<C: Cpu>(
    _: C,
    columns: &Matrix<C, C::Variables, C::Points>,
    x: &[f64],
    along: &mut PerPoint<C>,
    distances: &mut PerPoint<C>,
) {
    products_and_distances(columns.on(), columns.grid(), x, [along.padded_mut(), distances.padded_mut()]);
    distances.clear_padding();
}

kernel! {
    fn products_and_distances(on, columns: Grid, x: &[f64], sums: [&mut [f64]; 2]) {
        sweep(
            on,
            [columns],
            0..x.len(),
            Start::Zero,
            sums,
            |i| [x[i]],
            #[inline(always)]
            |[along, distance], [y], [x]| [along + y * x, distance + (y - x) * (y - x)],
        );
    }
}
