//! The main kernel: sums that run down the rows of a matrix, with one lane for each column.

use std::ops::Range;

use super::{Cpu, Matrix, Pack};

/// What a sum starts from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    Zero,
    /// What the output holds.
    Output,
}

/// A matrix of more numbers than this comes from far caches. It is read in bands of rows, each from end to end.
const STREAMED: usize = 32 * 1024;
const BAND: usize = 8;

/// For each of the first `rows` rows in turn, and each column that `sums` has room for:
/// `sums ← add(sums, the matrices' entries, scalars(row))`. The matrices have one shape.
#[inline(always)]
pub(crate) fn sweep<C: Cpu, const IN: usize, const OUT: usize, const SCALARS: usize>(
    matrices: [&Matrix<C>; IN],
    rows: usize,
    start: Start,
    sums: [&mut [f64]; OUT],
    scalars: impl Fn(usize) -> [f64; SCALARS],
    add: impl Fn([Pack<C>; OUT], [Pack<C>; IN], [f64; SCALARS]) -> [Pack<C>; OUT],
) {
    let (cpu, stride) = (matrices[0].cpu, matrices[0].stride());
    let packs = matrices[0].packs().min(sums[0].len() / C::LANES);
    let mut sweep = Sweep { cpu, numbers: matrices.map(Matrix::numbers), stride, sums, scalars, add };
    let widest = (C::ACCUMULATORS / OUT).min(8);
    let band = if packs > widest && rows * stride > STREAMED { BAND } else { rows };
    let (mut first_row, mut start) = (0, start);
    loop {
        let band = first_row..rows.min(first_row + band);
        let mut done = 0;
        while done < packs {
            // Two middling tiles hide latency better than a wide and a narrow one.
            let left = packs - done;
            let width = if left > widest && left < 2 * widest { left.div_ceil(2) } else { left.min(widest) };
            match width {
                1 => sweep.tile::<1>(band.clone(), done, start),
                2 if widest >= 2 => sweep.tile::<2>(band.clone(), done, start),
                3 if widest >= 3 => sweep.tile::<3>(band.clone(), done, start),
                4 if widest >= 4 => sweep.tile::<4>(band.clone(), done, start),
                5 if widest >= 5 => sweep.tile::<5>(band.clone(), done, start),
                6 if widest >= 6 => sweep.tile::<6>(band.clone(), done, start),
                7 if widest >= 7 => sweep.tile::<7>(band.clone(), done, start),
                8 if widest >= 8 => sweep.tile::<8>(band.clone(), done, start),
                _ => unreachable!(),
            }
            done += width;
        }
        if band.end == rows {
            return;
        }
        (first_row, start) = (band.end, Start::Output);
    }
}

struct Sweep<'a, C, F, G, const IN: usize, const OUT: usize> {
    cpu: C,
    numbers: [&'a [f64]; IN],
    stride: usize,
    sums: [&'a mut [f64]; OUT],
    scalars: F,
    add: G,
}

impl<C: Cpu, F, G, const IN: usize, const OUT: usize, const SCALARS: usize> Sweep<'_, C, F, G, IN, OUT>
where
    F: Fn(usize) -> [f64; SCALARS],
    G: Fn([Pack<C>; OUT], [Pack<C>; IN], [f64; SCALARS]) -> [Pack<C>; OUT],
{
    /// Keeps the sums of `WIDTH` packs in registers.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain counted loops unroll, and keep the arrays in registers")]
    fn tile<const WIDTH: usize>(&mut self, rows: Range<usize>, first_pack: usize, start: Start) {
        let (cpu, offset, span) = (self.cpu, first_pack * C::LANES, WIDTH * C::LANES);
        let mut sums = [[cpu.splat(0.0); OUT]; WIDTH];
        if start == Start::Output {
            for out in 0..OUT {
                let output = &self.sums[out][offset..offset + span];
                for pack in 0..WIDTH {
                    sums[pack][out] = cpu.load(output, pack);
                }
            }
        }
        for row in rows {
            let scalars = (self.scalars)(row);
            let at = row * self.stride + offset;
            let mut strips = self.numbers;
            for strip in &mut strips {
                *strip = &strip[at..at + span];
            }
            for pack in 0..WIDTH {
                let mut entries = [cpu.splat(0.0); IN];
                for matrix in 0..IN {
                    entries[matrix] = cpu.load(strips[matrix], pack);
                }
                sums[pack] = (self.add)(sums[pack], entries, scalars);
            }
        }
        for out in 0..OUT {
            let output = &mut self.sums[out][offset..offset + span];
            for pack in 0..WIDTH {
                cpu.store(output, pack, sums[pack][out]);
            }
        }
    }
}
