//! Each kernel against a plain statement of its sum, bit for bit, at every vector width and for every storage.

use super::{Cpu, Extent, Matrix, Start, Vector, VectorWidth, Weights, WithCpu, add_product};
use crate::search::uniform;

const WIDTHS: [VectorWidth; 3] = [VectorWidth::Bits128, VectorWidth::Bits256, VectorWidth::Bits512];

/// Of very different sizes, so that any other order of addition shows.
fn number(seed: usize, index: usize) -> f64 {
    (uniform(seed as u64, index as u64) - 0.5) * f64::from(1 << ((seed + 7 * index) % 20))
}

fn vector<C: Cpu, E: Extent>(cpu: C, length: usize, seed: usize) -> Vector<C, E> {
    let mut vector = Vector::zeros(cpu, length).unwrap();
    vector.iter_mut().enumerate().for_each(|(i, entry)| *entry = number(seed, i));
    vector
}

fn matrix<C: Cpu, R: Extent, K: Extent>(cpu: C, rows: usize, columns: usize) -> Matrix<C, R, K> {
    let mut matrix = Matrix::zeros(cpu, rows, columns).unwrap();
    (0..rows).for_each(|r| (0..columns).for_each(|c| matrix[(r, c)] = number(100 + r, c)));
    matrix
}

fn sum(start: f64, count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).fold(start, |sum, k| sum + term(k))
}

struct Kernels(usize, usize);

impl WithCpu for Kernels {
    type Output = ();

    fn with<C: Cpu>(self, cpu: C) {
        let Self(n, m) = self;
        let fresh = || matrix::<C, C::Points, C::Variables>(cpu, m, n);
        let (a, v, w) = (fresh(), vector(cpu, n, 1), vector::<C, C::Points>(cpu, m, 2));
        let (v2, w2) = (vector::<C, C::Variables>(cpu, n, 3), vector::<C, C::Points>(cpu, m, 4));

        let (mut first, mut second, mut products) = (vector(cpu, n, 3), vector(cpu, n, 3), vector(cpu, m, 5));
        a.combine_rows(&w, Start::Output, &mut first);
        (0..n).for_each(|c| assert_eq!(first[c], sum(v2[c], m, |r| w[r] * a[(r, c)]), "combine_rows {n} {m}"));
        a.combine_rows_twice([&w, &w2], Start::Zero, [&mut first, &mut second]);
        for (result, weights) in [(&first, &w), (&second, &w2)] {
            (0..n).for_each(|c| assert_eq!(result[c], sum(0.0, m, |r| weights[r] * a[(r, c)]), "twice {n} {m}"));
        }
        a.row_products(&v, &mut products);
        (0..m).for_each(|r| assert_eq!(products[r], sum(0.0, n, |c| a[(r, c)] * v[c]), "row_products {n} {m}"));
        let mut gram = vector(cpu, n, 3);
        a.add_gram_product(&w, &v, &mut vector(cpu, m, 6), &mut gram);
        (0..n).for_each(|c| assert_eq!(gram[c], sum(v2[c], m, |r| w[r] * products[r] * a[(r, c)]), "gram {n} {m}"));
        assert_eq!(v.largest(), v.iter().fold(0.0, |most: f64, entry| most.max(entry.abs())));
        let greatest = (0..m).fold(0, |best, k| if w[k] > w[best] { k } else { best });
        assert_eq!(w.first_greatest_above(0.0), (w[greatest] > 0.0).then_some((greatest, w[greatest])));

        let (mut outer, mut rotated) = (fresh(), fresh());
        outer.add_outers([(w.padded(), v.padded()), (w2.padded(), v2.padded())]);
        rotated.rotate_into_first_row(m - 1, 0.6, 0.8);
        for c in 0..n {
            (0..m).for_each(|r| assert_eq!(outer[(r, c)], a[(r, c)] + w[r] * v[c] + w2[r] * v2[c], "outer {n} {m}"));
            assert_eq!(rotated[(0, c)], 0.6 * a[(0, c)] + 0.8 * a[(m - 1, c)]);
            assert_eq!(rotated[(m - 1, c)], 0.6 * a[(m - 1, c)] - 0.8 * a[(0, c)]);
        }

        let square = || matrix::<C, C::Variables, C::Variables>(cpu, n, n);
        let (s, mut mirrored, mut product) = (square(), square(), square());
        mirrored.add_mirrored_outer((v.padded(), v2.padded()));
        add_product(a.on(), product.grid_mut(), Weights::of_transposed(a.grid()).scaled(&w), a.grid(), [n, m]);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            assert_eq!(mirrored[(i, j)], s[(i, j)] + v[i.min(j)] * v2[i.max(j)], "mirrored {n}");
            assert_eq!(product[(i, j)], sum(s[(i, j)], m, |k| w[k] * a[(k, i)] * a[(k, j)]), "product {n} {m}");
        }
    }
}

#[test]
fn kernels_have_the_bits_of_plain_sums() {
    for width in WIDTHS {
        for n in (1..=20).chain([31, 33, 48, 49, 65, 97, 130]) {
            for m in [n + 2, 2 * n + 1, ((n + 1) * (n + 2) / 2).min(3 * n + 7)] {
                width.dispatch(n, m, Kernels(n, m));
            }
        }
    }
}
