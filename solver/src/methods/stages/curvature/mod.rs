//! The last stage, for error bars: it measures a fit's Jacobian, or a likelihood's Hessian.
//!
//! Its steps are conjugate, so each direction is known to the same relative accuracy however ill-conditioned the problem
//! is. A fit begins with a `sounding`, which as a rule confirms its model. Otherwise each `stencil` of points gives a
//! `survey`, and the `ladder` of those says when one stands.

mod chord;
mod ladder;
mod site;
mod sounding;
mod stencil;
mod survey;

use ladder::Ladder;
use site::Site;
use sounding::{Sounded, Sounding, is_in_wave};
use stencil::Stencil;
use survey::{Analysis, Survey};

use super::{Finding, Next, Pending, Search, Stage};
use crate::dense::{Matrix, scaled};
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::spread::{Sensitivity, Spread};
use crate::strategy::{Ending, Obstacle, Proof};

pub(crate) struct Curvature {
    ending: Ending,
    site: Site,
    phase: Phase,
    ladder: Ladder,
    has_widened: bool,
}

enum Phase {
    /// With what the model says.
    Sounding(Box<Sounding>, Sensitivity),
    Surveying(Stencil),
    /// A likelihood's survey stands, unless its steps have all been within one wave.
    Widening(Spread, f64),
    /// At the least point of a fit's trend.
    Settling(Vec<f64>),
    Over,
}

/// A fit's Jacobian by its model, what follows from that, and the outline of a basis.
fn by_model(seen: &Context, search: &dyn Search, site: &Site) -> Option<(Matrix, Sensitivity, Spread)> {
    let (jacobian, m) = (search.jacobian(seen).filter(Matrix::is_finite)?, seen.task.residuals);
    let axes = || Matrix::diagonal(seen.cpu, &seen.lengths);
    // Only a measurement can tell a very weak direction from a free one, and then the search's frame shows more.
    let frame = if seen.owes_error_bars() { search.frame(seen) } else { axes() };
    let Analysis { spread, outline, .. } = Survey::of_model(&frame, &jacobian, m).analysis(seen, site);
    let of_residuals = Matrix::from_fn(seen.cpu, seen.n(), m, |i, j| jacobian[(i, j)]);
    Some((jacobian, Sensitivity { spread, check: None, jacobian: Some(of_residuals) }, outline))
}

/// What a fit's model says, when nothing has been measured.
pub(crate) fn sensitivity_of_model(seen: &Context, search: &dyn Search) -> Option<Sensitivity> {
    Some(by_model(seen, search, &Site::new(seen, seen.archive.incumbent(), search.multipliers(seen)))?.1)
}

impl Curvature {
    /// `None` if a search that has ended so has no errors to measure.
    pub fn new(seen: &Context, search: &dyn Search, ending: Ending) -> Option<Self> {
        let (n, m) = (seen.n(), seen.task.residuals);
        let certified = match ending {
            Ending::Converged(certificate) if certificate.proof == Proof::Lines => seen.certified.clone(),
            Ending::Converged(_) | Ending::Stalled(_) if seen.is_feasible() => None,
            _ => return None,
        };
        let centre = certified.as_ref().map_or(seen.archive.incumbent(), |(centre, _)| *centre);
        let site = Site::new(seen, centre, search.multipliers(seen));
        let phase = if let Some((jacobian, sensitivity, outline)) =
            (m > 0).then(|| by_model(seen, search, &site)).flatten()
        {
            let has_no_scatter = sensitivity.spread.steps.len() >= m && seen.task.objective.deviations.is_none();
            if has_no_scatter || (sensitivity.spread.steps.is_empty() && outline.free.is_empty()) {
                return None;
            }
            Phase::Sounding(Box::new(Sounding::new(seen, &site, jacobian, outline)), sensitivity)
        } else {
            // The certification's points serve if the values are exact. A short run cannot be sure of that, and with
            // longer steps those points are its witnesses.
            let usual = seen.usual_tolerance() * if n > FEW_VARIABLES { 1.0 } else { FAR_OVER };
            let rounding = (VASTLY_OVER * LEVEL_OVER_VALUE * seen.archive.best().value.f.abs()).max(f64::MIN_POSITIVE);
            let precision = seen.resolution();
            let goal = TELLING_RISE
                .min(HESSIAN_RISE.1 * precision)
                .max(HESSIAN_RISE.0 * precision)
                .max(LEVEL * usual)
                .max(rounding);
            Phase::Surveying(match certified {
                Some((_, lines)) => Stencil::new(seen, &site, &lines, goal).among_known_points(seen, &site),
                None => {
                    let steps = search.frame(seen).each_row().map(|edge| scaled(1.0 / goal.sqrt(), edge)).collect();
                    Stencil::new(seen, &site, &Spread { steps, ..Spread::default() }, goal)
                }
            })
        };
        Some(Self { ending, site, phase, ladder: Ladder::default(), has_widened: false })
    }

    fn work(&mut self, seen: &mut Context, slots: usize) -> Pending<()> {
        let site = &self.site;
        loop {
            self.phase = match &mut self.phase {
                Phase::Sounding(sounding, sensitivity) => match sounding.sound(seen, site, slots)? {
                    Sounded::Confirmed => {
                        let check = Some(sensitivity.spread.clone());
                        seen.measured = Some((Sensitivity { check, ..sensitivity.clone() }, None));
                        Phase::Over
                    }
                    Sounded::Shift(shift) => {
                        Phase::Surveying(Stencil::new(seen, site, &sounding.outline, shift * shift))
                    }
                },
                Phase::Surveying(stencil) => {
                    let Some(survey) = stencil.survey(seen, site, slots)? else { return Ok(()) };
                    let stands = self.ladder.add(seen, site, survey);
                    let (survey, sensitivity) = self.ladder.best(seen);
                    let trend = survey.trend(seen, site, &sensitivity.spread).filter(|_| stands);
                    let wide = (VASTLY_OVER * survey.goal).min(WIDE_RISE);
                    let is_narrow = seen.task.residuals == 0 && seen.seems_exact() && wide > FAR_OVER * survey.goal;
                    let spread = sensitivity.spread.clone();
                    seen.measured = Some((sensitivity, survey.derivatives(seen, site)));
                    match (trend, self.ladder.next(seen).filter(|_| !stands)) {
                        (Some(x), _) => Phase::Settling(x),
                        (None, Some((outline, goal))) => Phase::Surveying(Stencil::new(seen, site, outline, goal)),
                        (None, None) if is_narrow && stands && seen.n() > FEW_VARIABLES && !self.has_widened => {
                            Phase::Widening(spread, wide)
                        }
                        (None, None) => Phase::Over,
                    }
                }
                Phase::Widening(spread, goal) => {
                    let is_in_wave = is_in_wave(seen, site, slots, spread, *goal)?;
                    match self.ladder.next(seen).filter(|_| is_in_wave) {
                        Some((outline, _)) => {
                            let stencil = Stencil::new(seen, site, outline, *goal);
                            (self.ladder, self.has_widened, seen.measured) = (Ladder::default(), true, None);
                            Phase::Surveying(stencil)
                        }
                        None => Phase::Over,
                    }
                }
                Phase::Settling(x) => {
                    let (place, best) = (seen.archive.find(x).ok_or(vec![x.clone()])?, &seen.archive.best().value);
                    // A rise of s² is more than a dent.
                    let is_level = seen.archive.merit_of(place) < best.f * (1.0 + 1.0 / seen.task.residuals as f64);
                    seen.trend = (is_level && place != seen.archive.incumbent()).then_some(place);
                    Phase::Over
                }
                Phase::Over => return Ok(()),
            }
        }
    }
}

impl Stage for Curvature {
    fn name(&self) -> &'static str {
        "error bars"
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        let (work, archive) = (self.work(seen, slots), &seen.archive);
        let gain = archive.merit_of(self.site.centre) - archive.merit_of(archive.incumbent());
        if gain > LEVEL * seen.tolerance().max(LEVEL_OVER_VALUE * archive.best().value.f.abs()) {
            (seen.measured, seen.trend) = (None, None);
            return Next::Done(Finding::Blocked(Obstacle::Slope));
        }
        work.map_or_else(Next::Ask, |()| Next::Done(Finding::Measured(self.ending)))
    }
}
