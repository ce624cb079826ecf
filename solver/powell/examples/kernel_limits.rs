//! For the benchmark: how near the three hottest kernels come to what this machine can do on the same matrix.
//!
//! The limit is the slower of two bare loops: one that only multiplies and adds in registers, without fusing, and one
//! that only moves the matrix through them.

use std::hint::black_box;
use std::time::Instant;

use bobyqa_powell::linalg::*;

/// The least time in nanoseconds.
fn time<C: Cpu>(cpu: C, repeats: usize, mut work: impl FnMut()) -> f64 {
    let mut once = || {
        let started = Instant::now();
        cpu.run(
            #[inline(always)]
            || {
                for _ in 0..repeats {
                    work();
                }
            },
        );
        started.elapsed().as_secs_f64() * 1e9 / repeats as f64
    };
    (0..200).fold(f64::INFINITY, |least, _| least.min(once()))
}

#[simd]
fn multiply_and_add<C: Cpu>(cpu: C, pairs: usize) {
    let (mut sums, mut products) = black_box(([cpu.splat(0.5); 6], [cpu.splat(0.5); 6]));
    let (term, factor) = black_box((cpu.splat(1e-9), cpu.splat(1.0)));
    for _ in 0..pairs / (6 * C::LANES) {
        for k in 0..6 {
            sums[k] += term;
            products[k] *= factor;
        }
    }
    black_box((sums, products));
}

#[simd]
fn read<C: Cpu>(cpu: C, numbers: &[f64]) {
    let mut sums = [cpu.splat(0.0); 8];
    for chunk in numbers.chunks_exact(8 * C::LANES) {
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum += cpu.load(chunk, k);
        }
    }
    black_box(sums);
}

#[simd]
fn read_and_write<C: Cpu>(_: C, numbers: &mut [f64]) {
    numbers.iter_mut().for_each(|number| *number = -*number);
}

#[simd]
fn rotate_all<C: Cpu>(_: C, z: &mut Matrix<C, C::Columns, C::Points>) {
    for row in 1..z.rows() {
        z.rotate_into_first_row(row, 0.6, 0.8);
    }
}

struct Rows(usize);

impl WithCpu for Rows {
    type Output = ();

    fn with<C: Cpu>(self, cpu: C) {
        let (n, m) = (self.0, 2 * self.0 + 1);
        let (y, mut z) = (&mut PointRows::zeros(cpu, m, n).unwrap(), Matrix::zeros(cpu, n, m).unwrap());
        let (mut short, mut long) = (Vector::zeros(cpu, n).unwrap(), Vector::zeros(cpu, m).unwrap());
        y.numbers_mut().fill(1.0);
        z.numbers_mut().fill(1.0);
        let repeats = 2_000_000 / (n * m);
        let pair = time(cpu, repeats, || multiply_and_add(cpu, n * m));
        let reading = time(cpu, repeats, || read(cpu, black_box(y.numbers())));
        let writing = time(cpu, repeats, || read_and_write(cpu, black_box(y.numbers_mut())));
        let kernels = [
            (
                "sums down columns",
                time(cpu, repeats, || y.combine_rows(black_box(&long), Start::Zero, &mut short)),
                pair,
                reading,
            ),
            ("sums along rows", time(cpu, repeats, || y.row_products(black_box(&short), &mut long)), pair, reading),
            // Four multiplications for each entry.
            ("rotations of Z", time(cpu, repeats, || rotate_all(cpu, black_box(&mut z))), 4.0 * pair, writing),
        ];
        for (name, ours, arithmetic, memory) in kernels {
            let share = 100.0 * arithmetic.max(memory) / ours;
            println!("| {name} | {n} | {ours:.0} | {arithmetic:.0} | {memory:.0} | {share:.0}% |");
        }
    }
}

fn main() {
    println!("| kernel | n | ns | arithmetic alone | memory alone | the limit over its time |\n|-|-|-|-|-|-|");
    for n in [40, 320] {
        VectorWidth::default().dispatch(n, 2 * n + 1, Rows(n));
    }
}
