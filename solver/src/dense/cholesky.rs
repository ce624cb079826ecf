//! Cholesky factorisation. It is our own because the fast ones in crates give different bits on different CPUs.

use super::lanes::*;
use super::{Cpu, Matrix, dot};
use crate::memory::{lengthen, or_unwind, reserve};

/// `K = L·Lᵀ`. To whiten b is to find `L⁻¹·b`.
///
/// L is stored in panels of eight rows, column by column up to the diagonal block. A last entry holds the reciprocals
/// of the pivots. Rows and columns beyond the order are zero, and what lies above the diagonal is not used.
#[derive(Default)]
pub(crate) struct Cholesky {
    cpu: Cpu,
    order: usize,
    panels: Vec<Pack>,
}

fn start_of(panel: usize) -> usize {
    LANES / 2 * panel * (panel + 1) + panel
}

/// A panel's columns left of its diagonal block, that block, and the reciprocals.
#[inline(always)]
fn parts(panels: &[Pack], panel: usize) -> (&[Pack], &[Pack], &Pack) {
    let (left, rest) = panels[start_of(panel)..].split_at(LANES * panel);
    (left, &rest[..LANES], &rest[LANES])
}

/// Four of the `sides`' columns from `first` on, less what the earlier ones account for. `rows` is the panel that has
/// the rows of L with those numbers, from its lane `LANE` on.
#[inline(always)]
fn remainders<S: Simd, const LANE: usize>(simd: S, sides: &[Pack], rows: &[Pack], first: usize) -> [Lanes<S>; 4] {
    let mut sums = [zeros(simd); 4];
    for (&side, row) in sides[..first].iter().zip(rows) {
        sums = add_multiples(sums, lanes(simd, side), [row[LANE], row[LANE + 1], row[LANE + 2], row[LANE + 3]]);
    }
    let own = &sides[first..][..4];
    [
        lanes(simd, own[0]) - sums[0],
        lanes(simd, own[1]) - sums[1],
        lanes(simd, own[2]) - sums[2],
        lanes(simd, own[3]) - sums[3],
    ]
}

#[inline(always)]
fn whiten_four<S: Simd, const LANE: usize>(simd: S, panels: &[Pack], panel: usize, sides: &mut [Pack]) {
    let (first, (_, block, reciprocals)) = (LANES * panel + LANE, parts(panels, panel));
    let [a, b, c, d] = remainders::<S, LANE>(simd, sides, &panels[start_of(panel)..], first);
    let below = |column: usize, row: usize| block[LANE + column][LANE + row];
    let a = a * reciprocals[LANE];
    let b = (b - a * below(0, 1)) * reciprocals[LANE + 1];
    let c = (c - a * below(0, 2) - b * below(1, 2)) * reciprocals[LANE + 2];
    let d = (d - a * below(0, 3) - b * below(1, 3) - c * below(2, 3)) * reciprocals[LANE + 3];
    sides[first..][..4].copy_from_slice(&[a.into(), b.into(), c.into(), d.into()]);
}

/// Whitens eight right-hand sides, whose length is a multiple of four.
#[inline(never)]
fn whiten_lanes(cpu: Cpu, panels: &[Pack], sides: &mut [Pack]) {
    widely!(cpu, |simd| {
        for panel in 0..sides.len().div_ceil(LANES) {
            whiten_four::<_, 0>(simd, panels, panel, sides);
            if LANES * panel + 4 < sides.len() {
                whiten_four::<_, 4>(simd, panels, panel, sides);
            }
        }
    })
}

/// Column `lane` of the diagonal block of a panel with so many `rows`, from what the earlier columns have left of it.
#[inline(always)]
fn finish_column<S: Simd>(panel: &mut [Pack], rows: usize, lane: usize, rest: Lanes<S>) -> Option<Lanes<S>> {
    let (square, last) = (rest[lane], panel.len() - 1);
    if lane >= rows {
        return Some(zeros(rest.simd));
    } else if !(square >= f64::MIN_POSITIVE && square.is_finite()) {
        return None;
    }
    // The root and the quotient need not wait for each other.
    let reciprocal = square.sqrt() * (1.0 / square);
    (panel[last - LANES + lane], panel[last][lane]) = ((rest * reciprocal).into(), reciprocal);
    Some(rest * reciprocal)
}

#[inline(always)]
fn factorise_four<S: Simd, const LANE: usize>(simd: S, panel: &mut [Pack], rows: usize) -> Option<()> {
    let [a, b, c, d] = remainders::<S, LANE>(simd, panel, panel, panel.len() - 1 - LANES + LANE);
    let a = finish_column(panel, rows, LANE, a)?;
    let b = finish_column(panel, rows, LANE + 1, b - a * a[LANE + 1])?;
    let c = finish_column(panel, rows, LANE + 2, c - a * a[LANE + 2] - b * b[LANE + 2])?;
    finish_column(panel, rows, LANE + 3, d - a * a[LANE + 3] - b * b[LANE + 3] - c * c[LANE + 3]).map(drop)
}

impl Cholesky {
    /// `None` unless the symmetric matrix is positive definite.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let mut factor = Self::default();
        factor.factorise_matrix(matrix)?;
        Some(factor)
    }

    pub fn factorise_matrix(&mut self, matrix: &Matrix) -> Option<()> {
        self.factorise(matrix.cpu, matrix.rows(), |panel, columns| {
            columns.iter_mut().enumerate().for_each(|(k, column)| *column = matrix.pack(k, panel));
        })
    }

    /// Takes a new K, in the memory that it has. `fill` writes the columns of a panel of it, with zeros beyond the order.
    pub fn factorise(&mut self, cpu: Cpu, order: usize, mut fill: impl FnMut(usize, &mut [Pack])) -> Option<()> {
        (self.cpu, self.order) = (cpu, order);
        lengthen(&mut self.panels, start_of(self.order.div_ceil(LANES)));
        for panel in 0..order.div_ceil(LANES) {
            let own = &mut self.panels[start_of(panel)..start_of(panel + 1)];
            let (columns, rest) = own.split_at_mut(order.min(LANES * (panel + 1)));
            rest.fill([0.0; LANES]);
            fill(panel, columns);
            self.factorise_panel(panel)?;
        }
        Some(())
    }

    fn factorise_panel(&mut self, panel: usize) -> Option<()> {
        let (done, own) = self.panels[..start_of(panel + 1)].split_at_mut(start_of(panel));
        let rows = self.order - LANES * panel;
        if panel > 0 {
            whiten_lanes(self.cpu, done, &mut own[..LANES * panel]);
        }
        widely!(self.cpu, |simd| {
            factorise_four::<_, 0>(simd, own, rows)?;
            if rows > 4 { factorise_four::<_, 4>(simd, own, rows) } else { Some(()) }
        })
    }

    /// Borders K with a row, which comes whitened, and this diagonal entry. Gives the new pivot, unless its square is
    /// below `least`.
    pub fn push(&mut self, whitened: &[f64], diagonal: f64, least: f64) -> Option<f64> {
        let pivot = Some(diagonal - dot(whitened, whitened)).filter(|&square| square > least)?.sqrt();
        let (panel, lane) = (self.order / LANES, self.order % LANES);
        self.order += 1;
        lengthen(&mut self.panels, start_of(self.order.div_ceil(LANES)));
        let own = &mut self.panels[start_of(panel)..start_of(panel + 1)];
        if lane == 0 {
            own.fill([0.0; LANES]);
        }
        own.iter_mut().zip(whitened).for_each(|(column, &entry)| column[lane] = entry);
        own[LANES * (panel + 1)][lane] = 1.0 / pivot;
        Some(pivot)
    }

    /// That of L.
    pub fn log_determinant(&self) -> f64 {
        widely!(self.cpu, |simd| {
            let mut sums = zeros(simd);
            for panel in 0..self.order.div_ceil(LANES) {
                let reciprocals = lanes(simd, *parts(&self.panels, panel).2);
                sums -= logs(reciprocals.simd_gt(0.0).select(reciprocals, zeros(simd) + 1.0));
            }
            sums.reduce_sum()
        })
    }

    /// Whitens eight right-hand sides. Zeros fill them up to a multiple of four.
    pub fn whiten_lanes(&self, sides: &mut [Pack]) {
        whiten_lanes(self.cpu, &self.panels, sides);
    }

    pub fn whiten(&self, b: &mut [f64]) {
        widely!(self.cpu, |simd| {
            for panel in 0..self.order.div_ceil(LANES) {
                let ((left, block, reciprocals), (done, own)) =
                    (parts(&self.panels, panel), b.split_at_mut(LANES * panel));
                let mut sums = [zeros(simd); 4];
                for (columns, entries) in left.as_chunks::<4>().0.iter().zip(done.as_chunks::<4>().0) {
                    sums = [
                        sums[0] + lanes(simd, columns[0]) * entries[0],
                        sums[1] + lanes(simd, columns[1]) * entries[1],
                        sums[2] + lanes(simd, columns[2]) * entries[2],
                        sums[3] + lanes(simd, columns[3]) * entries[3],
                    ];
                }
                let known: Pack = ((sums[0] + sums[1]) + (sums[2] + sums[3])).into();
                for k in 0..own.len().min(LANES) {
                    own[k] = (0..k).fold(own[k] - known[k], |rest, j| rest - block[j][k] * own[j]) * reciprocals[k];
                }
            }
        })
    }

    /// `L⁻ᵀ·b`, which turns a whitened right-hand side into the solution.
    pub fn substitute_back(&self, b: &mut [f64]) {
        widely!(self.cpu, |simd| {
            for first in (0..self.order).step_by(4).rev() {
                let (panel, lane, mut sums) = (first / LANES, first % LANES, [zeros(simd); 4]);
                for later in panel + 1..self.order.div_ceil(LANES) {
                    let (columns, x) =
                        (&self.panels[start_of(later) + first..][..4], lanes(simd, pack_of(&b[LANES * later..])));
                    sums = [
                        sums[0] + lanes(simd, columns[0]) * x,
                        sums[1] + lanes(simd, columns[1]) * x,
                        sums[2] + lanes(simd, columns[2]) * x,
                        sums[3] + lanes(simd, columns[3]) * x,
                    ];
                }
                let ((_, block, reciprocals), own) = (parts(&self.panels, panel), &mut b[LANES * panel..]);
                let rows = own.len().min(LANES);
                for k in (lane..rows.min(lane + 4)).rev() {
                    let rest = own[k] - sums[k - lane].reduce_sum();
                    own[k] = (k + 1..rows).rev().fold(rest, |rest, j| rest - block[k][j] * own[j]) * reciprocals[k];
                }
            }
        })
    }

    /// `K⁻¹·b`.
    pub fn solve(&self, b: &mut [f64]) {
        self.whiten(b);
        self.substitute_back(b);
    }

    /// `L⁻¹·B`.
    pub fn whiten_columns(&self, sides: &mut Matrix) {
        self.by_strips(sides, |strip| self.whiten_lanes(&mut strip[..self.order.next_multiple_of(4)]));
    }

    /// `L⁻ᵀ·B`.
    pub fn substitute_back_columns(&self, sides: &mut Matrix) {
        self.by_strips(sides, |strip| {
            widely!(self.cpu, |simd| {
                for first in (0..self.order).step_by(4).rev() {
                    let (panel, lane, mut sums) = (first / LANES, first % LANES, [zeros(simd); 4]);
                    for (later, known) in strip.as_chunks::<LANES>().0.iter().enumerate().skip(panel + 1) {
                        let columns = &self.panels[start_of(later) + first..][..4];
                        for (k, &x) in known.iter().enumerate() {
                            sums = add_multiples(
                                sums,
                                lanes(simd, x),
                                [columns[0][k], columns[1][k], columns[2][k], columns[3][k]],
                            );
                        }
                    }
                    let ((_, block, reciprocals), own) =
                        (parts(&self.panels, panel), &mut strip[LANES * panel..][..LANES]);
                    for k in (lane..lane + 4).rev() {
                        let mut rest = lanes(simd, own[k]) - sums[k - lane];
                        for j in (k + 1..LANES).rev() {
                            rest -= lanes(simd, own[j]) * block[k][j];
                        }
                        own[k] = (rest * reciprocals[k]).into();
                    }
                }
            })
        });
    }

    /// Does some work on each eight columns. Zeros fill them up to whole panels.
    fn by_strips(&self, sides: &mut Matrix, work: impl Fn(&mut [Pack])) {
        let mut strip = Vec::new();
        or_unwind(reserve(&mut strip, self.order + LANES));
        for pack in 0..sides.columns().div_ceil(LANES) {
            strip.clear();
            strip.extend((0..self.order).map(|k| sides.pack(k, pack)));
            strip.resize(self.order.next_multiple_of(LANES), [0.0; LANES]);
            work(&mut strip);
            strip.iter().take(self.order).enumerate().for_each(|(k, entry)| sides.set_pack(k, pack, *entry));
        }
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;

    fn system(cpu: Cpu, order: usize) -> (Matrix, Vec<f64>) {
        let root = Matrix::from_fn(cpu, order, order + 3, |i, j| uniform(i as u64, j as u64) - 0.5);
        let (k, gram) = (root.times(&root.transposed()), root.transposed().gram());
        (0..order).for_each(|i| assert_eq!(gram.row(i), k.row(i), "order {order}"));
        (k, (0..order).map(|i| i as f64 - 2.5).collect())
    }

    fn solved(factor: &Cholesky, k: &Matrix, b: &[f64]) -> Vec<f64> {
        let (mut x, mut sides) = (b.to_vec(), Matrix::from_fn(k.cpu, b.len(), 11, |i, j| j as f64 * b[i]));
        factor.whiten(&mut x);
        factor.whiten_columns(&mut sides);
        assert!(x.iter().enumerate().all(|(i, x)| (sides[(i, 10)] - 10.0 * x).abs() < 1e-8));
        factor.substitute_back(&mut x);
        factor.substitute_back_columns(&mut sides);
        assert!(x.iter().enumerate().all(|(i, x)| (sides[(i, 10)] - 10.0 * x).abs() < 1e-7 * (1.0 + x.abs())));
        assert!(k.apply(&x).iter().zip(b).all(|(ours, b)| (ours - b).abs() < 1e-8), "order {}", b.len());
        x
    }

    #[test]
    fn it_solves_with_the_same_bits_at_every_width() {
        for order in (1..20).chain([45, 130]) {
            let [narrow, middle, wide] = [Cpu::Bits128, Cpu::Bits256, Cpu::Bits512].map(|cpu| {
                let (mut k, b) = system(cpu, order);
                let (factor, eigenvalues) = (Cholesky::of(&k).unwrap(), k.eigen().unwrap().0);
                let logs: f64 = eigenvalues.iter().map(|value| 0.5 * value.ln()).sum();
                assert!((factor.log_determinant() - logs).abs() < 1e-8, "order {order}");
                let x = solved(&factor, &k, &b);
                k[(order - 1, order - 1)] = 0.0;
                assert!(Cholesky::of(&k).is_none());
                x
            });
            assert!(narrow == middle && middle == wide, "order {order}");
        }
    }

    #[test]
    fn it_grows_by_rows_in_memory_that_has_been_used() {
        let (cpu, (k, b)) = (Cpu::default(), system(Cpu::default(), 21));
        for first in 1..21 {
            let (mut factor, corner) =
                (Cholesky::of(&k).unwrap(), Matrix::from_fn(cpu, first, first, |i, j| k[(i, j)]));
            factor
                .factorise(cpu, first, |panel, columns| {
                    (0..columns.len()).for_each(|j| columns[j] = corner.pack(j, panel))
                })
                .unwrap();
            for i in first..21 {
                let mut row = k.row(i)[..i].to_vec();
                factor.whiten(&mut row);
                assert!(factor.push(&row, dot(&row, &row), 0.0).is_none());
                factor.push(&row, k[(i, i)], 0.0).unwrap();
            }
            solved(&factor, &k, &b);
        }
    }
}
