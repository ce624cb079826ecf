//! Infers the size of each variable from the start and the bounds.

/// A bound this many times farther from the start than the start is from zero stands for "none".
const NO_BOUND: f64 = 1e6;

/// A first step then changes a logarithmic variable by a factor of about two.
const LOG_SIZE: f64 = 2.5;

/// A free variable's start and bounds.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub start: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether these are logarithms, less that of the start.
    pub is_log: bool,
}

impl Range {
    fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The size, judged from this variable alone.
    fn size(self) -> f64 {
        let (Self { start, lower, upper, .. }, width) = (self, self.width());
        let is_real = |bound: f64| (bound - start).abs() < NO_BOUND * start.abs().max(1.0);
        if self.is_log {
            LOG_SIZE.min(0.5 * width)
        } else if is_real(lower) && is_real(upper) && (start == 0.0 || lower < 0.0 || width < NO_BOUND * start.abs()) {
            start.abs().max(0.05 * width)
        } else if start != 0.0 && (lower == 0.0 || upper == 0.0 || start.abs() < 1e-3) {
            // Someone who starts this near to zero, or beside a bound at zero, knows the size.
            start.abs()
        } else {
            start.abs().max(1.0)
        }
    }
}

pub(super) fn infer(ranges: &[Range]) -> Vec<f64> {
    // If no box is narrow and no variable is large, the units are the usual ones, and a start near zero is chance.
    let is_ordinary = ranges.iter().all(|range| range.width() >= 0.1 && range.size() <= 100.0);
    let size =
        |range: &Range| if is_ordinary && range.width() < NO_BOUND { range.size().max(1.0) } else { range.size() };
    let mut sizes: Vec<f64> =
        ranges.iter().map(|range| size(range).min(range.width()).max(f64::MIN_POSITIVE)).collect();
    draw_together(&mut sizes);
    sizes.iter().zip(ranges).map(|(size, range)| size.clamp(f64::MIN_POSITIVE, f64::MAX).min(range.width())).collect()
}

/// Variables of one size have starts whose logarithms differ by about 1, so only the spread beyond that is believed.
/// This is the estimator of James and Stein, with a limit on how far it moves any one size.
fn draw_together(sizes: &mut [f64]) {
    let (count, logs) = (sizes.len() as f64, sizes.iter().map(|&size| libm::log(size)).collect::<Vec<_>>());
    let mean = logs.iter().sum::<f64>() / count;
    let squares = logs.iter().map(|log| (log - mean) * (log - mean)).sum::<f64>();
    if count > 3.0 && squares > 1e-20 {
        let chance = ((count - 3.0) / squares).min(1.0);
        for (size, log) in sizes.iter_mut().zip(logs) {
            *size *= libm::exp((chance * (mean - log)).clamp(-2.0, 3.0));
        }
    }
}

/// A variable that is tiny beside the other terms of a linear constraint would be lost in their rounding errors. Its
/// start is then taken to be chance, unless it is of ordinary size.
pub(super) fn raise_to_row(scales: &mut [f64], row: &[f64], sides: [f64; 2]) {
    let side = sides.into_iter().map(f64::abs).fold(f64::INFINITY, f64::min);
    let size = row.iter().zip(&*scales).fold(side.min(1.0), |most, (a, scale)| (a * scale).abs().max(most));
    for (scale, a) in scales.iter_mut().zip(row).filter(|(_, a)| **a != 0.0) {
        let ordinary = (size / a.abs()).min(1.0);
        *scale = if *scale < ordinary / NO_BOUND.sqrt() { ordinary } else { *scale };
    }
}
