//! Changes of low rank, and plane rotations.

use std::ops::Range;

use super::tiles::{Kernel, cover};
use super::{Columns, Cpu, Extent, GridMut, Matrix, Select, SimdBase, kernel};

/// `matrix_ij ← matrix_ij ⊕ Σ u_i·v_j` over the pairs `(u, v)`; if `MIRRORED`, with i and j exchanged where `i > j`.
struct Outer<'a, C, K, const N: usize, const MIRRORED: bool> {
    on: Columns<C, K>,
    matrix: GridMut<'a>,
    terms: [(&'a [f64], &'a [f64]); N],
}

impl<C: Cpu, K: Extent, const N: usize, const MIRRORED: bool> Kernel for Outer<'_, C, K, N, MIRRORED> {
    const WIDEST: usize = if MIRRORED { C::ACCUMULATORS / 6 } else { C::ACCUMULATORS / 4 };

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain counted loops unroll, and keep the arrays in registers")]
    fn tile<const WIDTH: usize>(&mut self, rows: Range<usize>, first_pack: usize) {
        let (cpu, mut terms) = (self.on.cpu, self.terms);
        let columns = first_pack * C::LANES..(first_pack + WIDTH) * C::LANES;
        let (mut us, mut vs) = ([[cpu.splat(0.0); N]; WIDTH], [[cpu.splat(0.0); N]; WIDTH]);
        for term in 0..N {
            for pack in 0..WIDTH {
                vs[pack][term] = cpu.load(&terms[term].1[columns.clone()], pack);
                if MIRRORED {
                    us[pack][term] = cpu.load(&terms[term].0[columns.clone()], pack);
                }
            }
        }
        for (u, v) in &mut terms {
            (*u, *v) = (&u[..rows.end], if MIRRORED { &v[..rows.end] } else { &u[..rows.end] });
        }
        assert!(columns.start < columns.end && columns.end <= self.matrix.stride);
        for (i, row) in rows.clone().zip(self.matrix.rows_from(rows.start)) {
            let (strip, mut factors) = (&mut row[columns.clone()], [(0.0, 0.0); N]);
            for term in 0..N {
                factors[term] = (terms[term].0[i], terms[term].1[i]);
            }
            macro_rules! changed {
                ($pack:expr, $packs:expr, $factor:tt) => {{
                    let mut entry = cpu.load(strip, $pack);
                    for term in 0..N {
                        entry += $packs[$pack][term] * factors[term].$factor;
                    }
                    entry
                }};
            }
            if !MIRRORED || (i <= columns.start && K::MOST > WIDTH * C::LANES) {
                for pack in 0..WIDTH {
                    cpu.store(strip, pack, changed!(pack, vs, 0));
                }
            } else if i >= columns.end {
                for pack in 0..WIDTH {
                    cpu.store(strip, pack, changed!(pack, us, 1));
                }
            } else {
                for pack in 0..WIDTH {
                    let is_upper = cpu.positions(first_pack + pack).simd_ge(i as i64 as f64);
                    cpu.store(strip, pack, is_upper.select(changed!(pack, vs, 0), changed!(pack, us, 1)));
                }
            }
        }
    }
}

/// Two padded vectors.
type Pair<'a> = (&'a [f64], &'a [f64]);

kernel! {
    fn add_outers(on, matrix: GridMut, rows: usize, terms: [Pair; 2]) {
        cover::<C, K, _>(0..rows, matrix.stride / C::LANES, &mut Outer::<C, K, 2, false> { on, matrix, terms });
    }
}

kernel! {
    fn add_mirrored_outer(on, matrix: GridMut, rows: usize, terms: [Pair; 1]) {
        cover::<C, K, _>(0..rows, matrix.stride / C::LANES, &mut Outer::<C, K, 1, true> { on, matrix, terms });
    }
}

kernel! {
    fn add_mirrored_outers(on, matrix: GridMut, rows: usize, terms: [Pair; 2]) {
        cover::<C, K, _>(0..rows, matrix.stride / C::LANES, &mut Outer::<C, K, 2, true> { on, matrix, terms });
    }
}

impl<C: Cpu, R: Extent, K: Extent> Matrix<C, R, K> {
    /// `self_ij ← self_ij ⊕ Σ u_i·v_j`, over the pairs `(u, v)`.
    #[inline(always)]
    pub fn add_outers(&mut self, terms: [Pair; 2]) {
        let rows = self.rows();
        add_outers(self.on(), self.grid_mut(), rows, terms);
    }

    /// The same for `i ≤ j`, and mirrored, so that a symmetric matrix stays exactly symmetric.
    #[inline(always)]
    pub fn add_mirrored_outers(&mut self, terms: [Pair; 2]) {
        let rows = self.rows();
        add_mirrored_outers(self.on(), self.grid_mut(), rows, terms);
    }

    #[inline(always)]
    pub fn add_mirrored_outer(&mut self, term: Pair) {
        let rows = self.rows();
        add_mirrored_outer(self.on(), self.grid_mut(), rows, [term]);
    }

    /// `(row 0, row) ← (cos·(row 0) + sin·row, cos·row − sin·(row 0))`.
    #[inline(always)]
    pub fn rotate_into_first_row(&mut self, row: usize, cos: f64, sin: f64) {
        let (cpu, packs) = (self.cpu, self.packs());
        let (first, other) = self.two_rows_mut(0, row);
        for pack in 0..packs {
            let (a, b) = (cpu.load(first, pack), cpu.load(other, pack));
            cpu.store(first, pack, a * cos + b * sin);
            cpu.store(other, pack, b * cos - a * sin);
        }
    }
}
