//! The main kernel: sums that run down the rows of a matrix, with one lane for each column.

use std::ops::Range;

use super::tiles::{Kernel, cover};
use super::{Columns, Cpu, Extent, Grid, Pack};

/// What a sum starts from.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Zero,
    /// What the output holds. A sweep that does not begin with row 0 always goes on from there.
    Output,
}

/// For each of the `rows` in turn, of which there is at least one, and each column that `sums` has room
/// for: `sums ← add(sums, the grids' entries, scalars(row))`. The grids have one shape, with columns of the extent `K`.
#[inline(always)]
pub fn sweep<C: Cpu, K: Extent, const IN: usize, const OUT: usize, const SCALARS: usize>(
    on: Columns<C, K>,
    grids: [Grid; IN],
    rows: Range<usize>,
    start: Start,
    sums: [&mut [f64]; OUT],
    scalars: impl Fn(usize) -> [f64; SCALARS],
    add: impl Fn([Pack<C>; OUT], [Pack<C>; IN], [f64; SCALARS]) -> [Pack<C>; OUT],
) {
    let packs = grids[0].stride.min(sums[0].len()) / C::LANES;
    cover::<C, K, _>(rows, packs, &mut Sweep { cpu: on.cpu, grids, start, sums, scalars, add });
}

struct Sweep<'a, C, F, G, const IN: usize, const OUT: usize> {
    cpu: C,
    grids: [Grid<'a>; IN],
    start: Start,
    sums: [&'a mut [f64]; OUT],
    scalars: F,
    add: G,
}

impl<C: Cpu, F, G, const IN: usize, const OUT: usize, const SCALARS: usize> Kernel for Sweep<'_, C, F, G, IN, OUT>
where
    F: Fn(usize) -> [f64; SCALARS],
    G: Fn([Pack<C>; OUT], [Pack<C>; IN], [f64; SCALARS]) -> [Pack<C>; OUT],
{
    // Four scalars take as many registers from the sums.
    const WIDEST: usize = match (C::ACCUMULATORS - SCALARS / 4 * 4) / OUT {
        13.. => 12,
        width => width,
    };

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain counted loops unroll, and keep the arrays in registers")]
    fn tile<const WIDTH: usize>(&mut self, rows: Range<usize>, first_pack: usize) {
        let (cpu, stride) = (self.cpu, self.grids[0].stride);
        let columns = first_pack * C::LANES..(first_pack + WIDTH) * C::LANES;
        let mut sums = [[cpu.splat(0.0); OUT]; WIDTH];
        if self.start == Start::Output || rows.start > 0 {
            for out in 0..OUT {
                let output = &self.sums[out][columns.clone()];
                for pack in 0..WIDTH {
                    sums[pack][out] = cpu.load(output, pack);
                }
            }
        }
        let mut rests: [&[f64]; IN] = [&[]; IN];
        for matrix in 0..IN {
            rests[matrix] = &self.grids[matrix].numbers[rows.start * stride..];
        }
        assert!(columns.start < columns.end && columns.end <= stride);
        for row in rows {
            let scalars = (self.scalars)(row);
            let mut strips = rests;
            for matrix in 0..IN {
                (strips[matrix], rests[matrix]) = rests[matrix].split_at(stride);
            }
            for pack in 0..WIDTH {
                let mut entries = [cpu.splat(0.0); IN];
                for matrix in 0..IN {
                    entries[matrix] = cpu.load(&strips[matrix][columns.clone()], pack);
                }
                sums[pack] = (self.add)(sums[pack], entries, scalars);
            }
        }
        for out in 0..OUT {
            let output = &mut self.sums[out][columns.clone()];
            for pack in 0..WIDTH {
                cpu.store(output, pack, sums[pack][out]);
            }
        }
    }
}
