//! Cuts a matrix into tiles that are a fixed number of packs wide, so that a kernel can keep a tile's row in registers.

use std::ops::Range;

use super::{Cpu, Extent};

/// A matrix of more numbers than this comes from far caches. It is visited in bands of rows, each from end to end.
const STREAMED: usize = 32 * 1024;
const BAND: usize = 8;

pub(super) trait Kernel {
    /// The most packs that a tile may span: at most 12.
    const WIDEST: usize;
    fn tile<const WIDTH: usize>(&mut self, rows: Range<usize>, first_pack: usize);
}

/// Covers these rows of `packs` packs, whose columns have the extent `K`. Each column is visited from top to bottom.
#[inline(always)]
pub(super) fn cover<C: Cpu, K: Extent, T: Kernel>(rows: Range<usize>, packs: usize, kernel: &mut T) {
    if const { K::MOST.div_ceil(C::LANES) <= T::WIDEST } {
        return tile::<C, K, T>(kernel, packs, rows, 0);
    }
    let band = if packs > T::WIDEST && rows.len() * packs * C::LANES > STREAMED { BAND } else { rows.len() };
    let mut first_row = rows.start;
    while first_row < rows.end {
        let (end, mut done) = (rows.end.min(first_row + band), 0);
        while done < packs {
            // Two middling tiles hide latency better than a wide and a narrow one.
            let left = packs - done;
            let width = if left > T::WIDEST && left < 2 * T::WIDEST { left.div_ceil(2) } else { left.min(T::WIDEST) };
            tile::<C, K, T>(kernel, width, first_row..end, done);
            done += width;
        }
        first_row = end;
    }
}

#[inline(always)]
fn tile<C: Cpu, K: Extent, T: Kernel>(kernel: &mut T, width: usize, rows: Range<usize>, first_pack: usize) {
    // Only the widths that can occur are compiled.
    macro_rules! widths {
        ($($width:literal)*) => {$(
            if const { $width <= T::WIDEST && $width <= K::MOST.div_ceil(C::LANES) } {
                if width == $width {
                    return kernel.tile::<$width>(rows, first_pack);
                }
            }
        )*};
    }
    widths!(1 2 3 4 5 6 7 8 9 10 11 12);
    unreachable!("a tile has between one pack and the widest");
}
