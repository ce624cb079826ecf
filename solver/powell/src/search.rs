//! Where to look when the objective has failed at the start and all round it.

/// How many points to try before giving up.
pub fn limit(n: usize) -> u64 {
    200 + 20 * n as u64
}

/// A number in `[0, 1)` that depends only on its arguments (SplitMix64's output function).
pub fn uniform(stream: u64, index: u64) -> f64 {
    let mut z = stream.wrapping_mul(0xd134_2543_de82_ef95).wrapping_add(index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
}

/// Coordinate `i` of trial point number `attempt`. Most trials lie in boxes round the start that slowly grow from
/// `radius`, up to the bounds. Every fourth lies in one that shrinks, in case the good region is small and near.
pub fn coordinate(attempt: u64, i: usize, start: f64, radius: f64, (lower, upper): (f64, f64)) -> f64 {
    let octaves = (attempt / 8 % 24 + 1) as i32;
    let reach = libm::scalbn(radius, if attempt % 4 == 3 { -octaves } else { octaves });
    let (low, high) = ((start - reach).max(lower).max(f64::MIN), (start + reach).min(upper).min(f64::MAX));
    let share = uniform(attempt, i as u64);
    (low * (1.0 - share) + high * share).max(low).min(high)
}
