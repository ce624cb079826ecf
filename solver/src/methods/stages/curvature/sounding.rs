//! One long line, across all the directions. It tests the Jacobian of a fit's model, and shows how long a survey's steps
//! should be. Or it tests a likelihood's Hessian.

use super::chord::{Chord, Prober};
use super::site::{Site, reaches};
use crate::dense::{Matrix, dot, moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::stages::{Pending, Wanted};
use crate::methods::tuning::*;
use crate::spread::Spread;

/// The multiples of the line at which the Jacobian is tested. The first `TRIALS` that are usable count.
const NODES: [f64; 6] = [1.0, -1.0, 0.6, -0.6, 0.3, -0.3];
const TRIALS: usize = 3;

pub(super) struct Sounding {
    /// The model's derivatives of every output, with a row for each variable.
    jacobian: Matrix,
    pub outline: Spread,
    /// Below this change of the residuals their errors would tell.
    least_shift: f64,
    /// By about so much each line of the basis changes the residuals. Their sum is the `way`.
    shift: f64,
    way: Vec<f64>,
    /// Another sum of them. One wrong value gives errors that may cancel in the first.
    second_way: Option<Vec<f64>>,
    reaches: Vec<f64>,
    /// For each output, what an error in its slope along the way is compared with.
    units: Vec<f64>,
}

pub(super) enum Sounded {
    /// The model's Jacobian holds.
    Confirmed,
    /// A survey is needed, whose steps change the residuals by so much.
    Shift(f64),
}

impl Sounding {
    /// Its steps are about a standard error long, and far above the errors of the residuals.
    pub fn new(seen: &Context, site: &Site, jacobian: Matrix, outline: Spread) -> Self {
        let (best, n, m) = (seen.archive.best(), seen.n(), seen.task.residuals);
        let of_variables: f64 = best.x.iter().zip(jacobian.each_row()).map(|(x, row)| x.abs() * norm(&row[..m])).sum();
        let noise = seen.precision.of_residuals(&best.value).max(VASTLY_OVER * ROUNDING * of_variables);
        // Precise data have tiny errors, which may lie within one wave. Longer steps are still nearly linear.
        let linear = outline.steps.first().map_or(0.0, |longest| seen.multiple_within_size(longest));
        let linear = (TINY_SHARE * linear.min(seen.relief().sqrt())).max(LEAST_FALL * seen.relief().sqrt());
        let by_scatter = SOUNDING_SHIFT * (best.value.f / m as f64).sqrt();
        let least_shift = (SHIFT_OVER_NOISE * noise).max(f64::MIN_POSITIVE.sqrt());
        let shift = by_scatter.max(linear).max(least_shift);

        let basis = site.basis(seen, &outline, shift * shift);
        let (way, slopes) = (basis.apply_transposed(&vec![1.0; n]), basis.times(&jacobian).transposed());
        let gram = Matrix::from_fn(seen.cpu, m, n, |j, k| slopes[(j, k)] / shift).gram();
        let weakest = gram.eigen().map_or(0.0, |(values, _)| shift * values[n - 1].max(0.0).sqrt());
        let mut units = [vec![weakest; m], vec![f64::INFINITY; seen.task.sides.len()]].concat();
        site.curves.iter().for_each(|&(j, _)| units[j] = norm(slopes.row(j)));
        let weights: Vec<f64> = (0..n).map(|k| if k % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let second_way = (n > 1 && !seen.seems_exact()).then(|| basis.apply_transposed(&weights));
        Self { second_way, jacobian, outline, least_shift, shift, way, reaches: reaches(&basis), units }
    }

    pub fn sound(&self, seen: &Context, site: &Site, slots: usize) -> Pending<Sounded> {
        let prober = Prober { seen, site, reaches: &self.reaches, lead: 0 };
        for way in [&self.way].into_iter().chain(&self.second_way) {
            let room = prober.room(way, 1.0).max(prober.room(way, -1.0)).min(1.0);
            let nodes = NODES.map(|t| t * room).into_iter().filter(|t| t.abs() <= prober.room(way, t.signum()));
            // Active constraints may leave the second no room.
            match self.is_confirmed(&prober, way, nodes.clone()) {
                _ if room < SMALL_SHARE && *way != self.way => {}
                Ok(true) => {}
                Ok(false) => return self.by_bends(&prober, slots),
                Err(Wanted(x)) => {
                    let others = nodes.take(TRIALS).filter_map(|t| prober.point(way, t).err());
                    return Err([x].into_iter().chain(others.map(|Wanted(x)| x)).collect());
                }
            }
        }
        Ok(Sounded::Confirmed)
    }

    /// Whether every output's `slopes` for this multiple of a way are the model's.
    fn agrees(&self, way: &[f64], slopes: &[f64], multiple: f64) -> bool {
        let misses = moved(&self.jacobian.apply_transposed(way), -1.0 / multiple, slopes);
        norm(&misses.iter().zip(&self.units).map(|(miss, unit)| miss / unit).collect::<Vec<_>>()) < CONFIRMING_MISS
    }

    /// The slopes of the secants are extrapolated to the centre, by Lagrange's formula.
    fn is_confirmed(&self, prober: &Prober, way: &[f64], nodes: impl Iterator<Item = f64>) -> Result<bool, Wanted> {
        let (mut found, mut failing_side) = (Vec::new(), 0.0);
        for t in nodes {
            if found.len() == TRIALS || t * failing_side > 0.0 {
                continue;
            }
            let Some(place) = prober.point(way, t)? else {
                failing_side = t;
                continue;
            };
            found.push((t, place));
            let weight =
                |t: f64| found.iter().filter(|(s, _)| *s != t).fold(1.0 / t, |weight, (s, _)| weight * s / (s - t));
            let slope = |j: usize| found.iter().map(|&(t, place)| weight(t) * prober.change(place, j)).sum();
            if self.agrees(way, &(0..self.units.len()).map(slope).collect::<Vec<_>>(), 1.0) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Over a shorter step, a smooth function's bend falls with the square of the length, and its slope moves by about
    /// the square of the bend. Jumps and waves do neither, and their local slopes are wrong, so they need long steps.
    fn by_bends(&self, prober: &Prober, slots: usize) -> Pending<Sounded> {
        let (n, m, shift) = (prober.seen.n(), prober.seen.task.residuals, self.shift);
        let long =
            prober.each(slots, &mut vec![None; 2], |prober, _| prober.gauge(&self.way, n as f64 * shift * shift))?;
        let Some([long]) = long.as_deref() else { return Ok(Sounded::Shift(shift)) };
        let (bend, multiple) = (norm(&long.bends[..m]), dot(&long.way, &self.way) / norm(&self.way).powi(2));
        let skew = bend / norm(&long.slopes[..m]);
        if skew < 0.5 * SURE_DOUBT || skew.is_nan() {
            return Ok(Sounded::Shift(shift));
        }
        let share = (0.5 * SURE_DOUBT / skew).clamp(1.0 / VASTLY_OVER, 1.0 / WELL_OVER);
        let short = prober.each(slots, &mut vec![None; 2], |prober, _| prober.chord(&scaled(share, &long.way)))?;
        let Some([short]) = short.as_deref() else { return Ok(Sounded::Shift(shift)) };
        let share = share.copysign(dot(&short.way, &long.way));
        let surprise = norm(&moved(&short.bends[..m], -share * share, &long.bends));
        let drift = norm(&moved(&long.slopes[..m], -1.0 / share, &short.slopes));
        let (expected, noise) = (share * share * bend, self.least_shift / SHIFT_OVER_NOISE);
        let is_smooth = surprise < (AGREEMENT + skew) * expected + noise
            && norm(&short.bends[..m]) + noise > SMALL_SHARE * expected
            && drift < WELL_OVER * skew * bend + noise / share.abs();
        Ok(match is_smooth {
            true if self.second_way.is_none() && self.agrees(&self.way, &short.slopes, share * multiple) => {
                Sounded::Confirmed
            }
            true => Sounded::Shift((share.abs() * shift).max(self.least_shift).max(shift.min(surprise / SURE_DOUBT))),
            false => Sounded::Shift(shift.max(surprise / SURE_DOUBT)),
        })
    }
}

/// Whether a likelihood rises less than its spread says, over a step of which each part should add this `rise`. An inner
/// solver's errors then have given the Hessian a curvature of their own.
pub(super) fn is_in_wave(seen: &Context, site: &Site, slots: usize, spread: &Spread, rise: f64) -> Pending<bool> {
    if spread.steps.is_empty() {
        return Ok(false);
    }
    let (steps, count) = (Matrix::of_rows(seen.cpu, &spread.steps), spread.steps.len());
    let (way, reaches) = (steps.apply_transposed(&vec![rise.sqrt(); count]), scaled(rise.sqrt(), &reaches(&steps)));
    let prober = Prober { seen, site, reaches: &reaches, lead: 0 };
    let chords = prober.each(slots, &mut vec![None; 2], |prober, _| prober.chord(&way))?;
    let bend = |chord: &Chord| Site::lagrangian(&site.curves, |j| chord.bends[j]);
    Ok(chords.iter().flatten().any(|chord| bend(chord) < (count as f64 - WAVE_SHARE) * rise))
}
