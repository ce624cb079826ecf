//! Changes of low rank, and plane rotations.

use super::{Cpu, Matrix, Select, SimdBase};

impl<C: Cpu> Matrix<C> {
    /// `self_ij ← self_ij ⊕ Σ u_i·v_j`, over the pairs `(u, v)` of padded vectors.
    #[inline(always)]
    pub fn add_outer<const N: usize>(&mut self, terms: [(&[f64], &[f64]); N]) {
        let (cpu, packs, rows) = (self.cpu, self.packs(), self.rows());
        let terms = terms.map(|(u, v)| (&u[..rows], &v[..packs * C::LANES]));
        for i in 0..rows {
            let (row, factors) = (self.row_mut(i), terms.map(|(u, _)| u[i]));
            for pack in 0..packs {
                let mut entry = cpu.load(row, pack);
                for term in 0..N {
                    entry += cpu.load(terms[term].1, pack) * factors[term];
                }
                cpu.store(row, pack, entry);
            }
        }
    }

    /// The same for `i ≤ j`, and mirrored, so that a symmetric matrix stays exactly symmetric.
    #[inline(always)]
    pub fn add_mirrored_outer<const N: usize>(&mut self, terms: [(&[f64], &[f64]); N]) {
        let (cpu, packs) = (self.cpu, self.packs());
        let terms = terms.map(|(u, v)| (&u[..packs * C::LANES], &v[..packs * C::LANES]));
        for i in 0..self.rows() {
            let (row, factors, diagonal) = (self.row_mut(i), terms.map(|(u, v)| (u[i], v[i])), i / C::LANES);
            let old = cpu.load(row, diagonal);
            for pack in 0..=diagonal {
                let mut entry = cpu.load(row, pack);
                for term in 0..N {
                    entry += cpu.load(terms[term].0, pack) * factors[term].1;
                }
                cpu.store(row, pack, entry);
            }
            let mut entry = old;
            for term in 0..N {
                entry += cpu.load(terms[term].1, diagonal) * factors[term].0;
            }
            let is_upper = cpu.positions(0).simd_ge((i % C::LANES) as f64);
            cpu.store(row, diagonal, is_upper.select(entry, cpu.load(row, diagonal)));
            for pack in diagonal + 1..packs {
                let mut entry = cpu.load(row, pack);
                for term in 0..N {
                    entry += cpu.load(terms[term].1, pack) * factors[term].0;
                }
                cpu.store(row, pack, entry);
            }
        }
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
