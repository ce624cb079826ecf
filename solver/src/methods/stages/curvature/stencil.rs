//! The points of one survey: a chord along each line, and for a likelihood a point or two between each pair.

use super::chord::{Chord, Chords, Prober};
use super::site::{Site, reaches};
use super::survey::Survey;
use crate::dense::{Matrix, dot, moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::stages::{Pending, gather};
use crate::methods::tuning::*;
use crate::spread::Spread;

pub(super) struct Stencil {
    basis: Matrix,
    goal: f64,
    chords: Chords,
    /// For each pair of lines, and then for each again on the other side: its entry of the form, if there is a point.
    crossings: Vec<Option<Option<f64>>>,
    /// What shows whether a quadratic serves a likelihood: points that were known before, or else chords of half the length.
    witnesses: Vec<usize>,
    halves: Chords,
}

/// A likelihood's Lagrangian along the lines, in units of the goal.
struct Profile {
    curves: Vec<(usize, f64)>,
    goal: f64,
    slopes: Vec<f64>,
    bends: Vec<f64>,
}

impl Profile {
    fn new(curves: Vec<(usize, f64)>, goal: f64, chords: &[Chord]) -> Self {
        let of = |numbers: &[f64]| Site::lagrangian(&curves, |j| numbers[j]) / goal;
        let (slopes, bends) = chords.iter().map(|chord| (of(&chord.slopes), of(&chord.bends))).unzip();
        Self { curves, goal, slopes, bends }
    }

    fn rise(&self, prober: &Prober, place: usize) -> f64 {
        Site::lagrangian(&self.curves, |j| prober.change(place, j)) / self.goal
    }
}

impl Stencil {
    pub fn new(seen: &Context, site: &Site, outline: &Spread, goal: f64) -> Self {
        let (basis, chords) = (site.basis(seen, outline, goal), vec![None; 2 * seen.n()]);
        Self { basis, goal, halves: chords.clone(), chords, crossings: Vec::new(), witnesses: Vec::new() }
    }

    /// A line that passes through a known point, at about its length, ends there. The other points are witnesses.
    pub fn among_known_points(mut self, seen: &Context, site: &Site) -> Self {
        let (n, Some(inverse)) = (seen.n(), self.basis.inverse()) else { return self };
        // A shorter step must still rise well above the values' errors.
        let (shortest, mut is_moved) =
            ((HESSIAN_RISE.0 * seen.resolution() / self.goal).sqrt().max(0.5), vec![false; n]);
        for place in seen.archive.usable().take(WINDOW_PER_VARIABLE * (n + 1)).filter(|&place| place != site.centre) {
            let offset = site.offset(seen, place);
            let z = inverse.apply_transposed(&offset);
            let serves = |k: usize| z[k].abs() > (1.0 - MET) * norm(&z) && (shortest..2.0).contains(&z[k].abs());
            if let Some(k) = (0..n).find(|&k| !is_moved[k] && serves(k)) {
                is_moved[k] = true;
                self.basis.row_mut(k).copy_from_slice(&offset);
            } else if norm(&z) < WITNESS_REACH {
                self.witnesses.push(place);
            }
        }
        self
    }

    /// `None` if failures or the constraints leave no room for it.
    pub fn survey(&mut self, seen: &Context, site: &Site, slots: usize) -> Pending<Option<Survey>> {
        let (prober, m) = (Prober { seen, site, reaches: &reaches(&self.basis), lead: 0 }, seen.task.residuals);
        let chords = prober.each(slots, &mut self.chords, |prober, k| prober.gauge(self.basis.row(k), self.goal))?;
        let Some(chords) = chords else { return Ok(None) };
        let (n, outputs) = (chords.len(), chords[0].slopes.len());
        let basis = Matrix::from_fn(seen.cpu, n, n, |k, i| chords[k].way[i]);
        let mut survey =
            Survey::new(basis, Matrix::from_fn(seen.cpu, n, outputs, |k, j| chords[k].slopes[j]), m, self.goal);
        let noise = survey.least_irregularity(seen);
        for (irregularity, chord) in survey.irregularities.iter_mut().zip(&chords) {
            *irregularity = irregularity.max(noise).max(norm(&chord.bends[..m]) / self.goal.sqrt());
        }
        if m > 0 {
            return Ok(Some(survey));
        }

        let profile = Profile::new(survey.curves(seen, site), self.goal, &chords);
        // One side of each pair is enough if the witnesses show next to no error and no third derivative.
        if !self.witnesses.is_empty() && self.crossings.len() <= n * (n - 1) / 2 {
            survey.form = self.form(&prober, slots, &chords, &profile, 1)?;
            survey.irregularities = vec![self.misfit(&prober, &survey, &profile, 2).max(noise); n];
            if survey.form.is_finite() && survey.analysis(seen, site).doubt < ONE_SIDED_DOUBT {
                return Ok(Some(survey));
            }
        }
        survey.form = self.form(&prober, slots, &chords, &profile, 2)?;
        if !self.witnesses.is_empty() {
            let misfit = self.misfit(&prober, &survey, &profile, 3);
            // Where the errors are known, the rest is a third derivative. That cancels, and leaves about its square.
            let harm = if seen.seems_exact() { misfit } else { misfit.min(PRECISION_MARGIN * misfit * misfit) };
            survey.irregularities = vec![harm.max(noise); n];
        } else {
            let halves =
                prober.each(slots, &mut self.halves, |prober, k| prober.chord(&scaled(0.5, &chords[k].way)))?;
            let Some(halves) = halves else { return Ok(None) };
            for (k, half) in Profile::new(profile.curves, self.goal, &halves).bends.into_iter().enumerate() {
                // The part of the bend that grows with the fourth power, or is error.
                let quartic = (profile.bends[k] - 4.0 * half) / 0.75;
                let is_flat = quartic > SMALL_SHARE && profile.bends[k] - quartic < FLAT_BOTTOM * quartic;
                if is_flat {
                    survey.form[(k, k)] -= quartic;
                    survey.flat_bottoms.push(k);
                } else {
                    survey.irregularities[k] = noise.max(0.5 * quartic.abs());
                }
            }
        }
        if survey.flat_bottoms.is_empty() {
            let (ahead, behind) = self.crossings.split_at(self.crossings.len() / 2);
            let skews =
                ahead.iter().zip(behind).filter_map(|(ahead, behind)| Some(ahead.flatten()? - behind.flatten()?));
            let quartic = skews.fold(0.0, |most, skew| (SKEW_HARM * skew * skew).max(most));
            survey.irregularities.iter_mut().for_each(|irregularity| *irregularity = irregularity.max(quartic));
        }
        Ok(survey.form.is_finite().then_some(survey))
    }

    /// From so many `sides` of each pair of lines. An entry without a point is NaN.
    fn form(
        &mut self,
        prober: &Prober,
        slots: usize,
        chords: &[Chord],
        profile: &Profile,
        sides: usize,
    ) -> Pending<Matrix> {
        let (n, Profile { slopes, bends, .. }) = (chords.len(), profile);
        let pairs: Vec<(usize, usize)> = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        self.crossings.resize(sides * pairs.len(), None);
        let wanted = gather(prober.seen, slots, &mut self.crossings, |k| {
            let ((i, j), sign) = (pairs[k % pairs.len()], if k < pairs.len() { 1.0 } else { -1.0 });
            let way = moved(&chords[i].way, 1.0, &chords[j].way);
            let room = prober.room(&way, sign).min(1.0);
            let tries = std::iter::successors(Some(sign * room), |t| Some(AFTER_FAILURE * t));
            for t in tries.take_while(|t| t.abs() >= SOME_ROOM) {
                if let Some(place) = prober.point(&way, t)? {
                    let bend = (profile.rise(prober, place) / t - slopes[i] - slopes[j]) / t;
                    return Ok(Some(0.5 * (bend - bends[i] - bends[j])));
                }
            }
            Ok(None)
        });
        if !wanted.is_empty() {
            return Err(wanted);
        }
        let mut form = Matrix::diagonal(prober.seen.cpu, bends);
        for (k, &(i, j)) in pairs.iter().enumerate() {
            let found = || self.crossings[k..].iter().step_by(pairs.len()).flatten().flatten();
            [form[(i, j)], form[(j, i)]] = [found().sum::<f64>() / found().count() as f64; 2];
        }
        Ok(form)
    }

    /// The greatest error of the quadratic at a witness. Beyond the stencil it is taken to grow with this `power`: 2 for an
    /// error of the form, and 3 where a third derivative does no harm.
    fn misfit(&self, prober: &Prober, survey: &Survey, profile: &Profile, power: i32) -> f64 {
        let Some(inverse) = survey.basis.inverse() else { return f64::INFINITY };
        let misfit = |&place: &usize| {
            let z = inverse.apply_transposed(&prober.site.offset(prober.seen, place));
            let miss = profile.rise(prober, place) - dot(&profile.slopes, &z) - dot(&z, &survey.form.apply(&z));
            miss.abs() / norm(&z).max(1.0).powi(power)
        };
        self.witnesses.iter().map(misfit).fold(0.0, f64::max)
    }
}
