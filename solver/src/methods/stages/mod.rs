//! The stages of a local search. Each asks for points until it has a finding.
//!
//! A stage is not told its values: it looks them up in the archive. So most are written as plain procedures, which run
//! again from their start until no point that they need is missing.

mod certification;
mod curvature;
mod cutting_planes;
mod differences;
mod evolution;
mod line;
mod opening;
mod search;

pub(super) use certification::{Certification, Claim};
pub(super) use curvature::{Curvature, sensitivity_of_model};
pub(super) use cutting_planes::CuttingPlanes;
pub(super) use differences::Differences;
pub(super) use evolution::Evolution;
pub(super) use opening::{Aim, Opening};
pub(super) use search::TrustRegion;

use super::context::Context;
use super::tuning::*;
use crate::dense::Matrix;
use crate::strategy::{Certificate, Derivatives, Ending, Estimate, Obstacle};

pub(super) trait Stage: Send {
    fn name(&self) -> &'static str;
    /// There is room for so many `slots`. Points that are out already may be asked for again.
    fn step(&mut self, seen: &mut Context, slots: usize) -> Next;
    /// Whether the search may use the workers of an asynchronous run while this waits for a value.
    fn shares_workers(&self) -> bool {
        false
    }
}

pub(super) enum Next {
    Ask(Vec<Vec<f64>>),
    Done(Finding),
}

pub(super) enum Finding {
    /// Each variable's length has been measured.
    Scaled(Vec<f64>),
    /// A search sees nothing more to gain.
    Claimed(Claim),
    /// Its errors do not fall as a smooth function's would. This table would show why.
    Erratic(Differences),
    /// It may have met this obstacle. If no remedy is left, it goes on.
    Suspected(Obstacle),
    /// Nothing stands in the way of the search.
    Clear,
    Certified(Certificate),
    Blocked(Obstacle),
    /// The error bars of a search that has ended so have been measured.
    Measured(Ending),
    Unbounded,
    NothingUsable,
}

/// The stage that does the descending. It outlives its findings, so that it can go on, and report on its model.
pub(super) trait Search: Stage {
    /// Begins anew from the incumbent, with steps of these lengths.
    fn restart(&mut self, seen: &Context, lengths: &[f64]);
    /// Takes note of points that it has not chosen.
    fn take_bearings(&mut self) {}
    /// Points for idle workers while another stage waits. Any finding is left for a later step to make again.
    fn spare_steps(&mut self, _: &mut Context, _slots: usize) -> Vec<Vec<f64>> {
        Vec::new()
    }
    /// The edges of its region, as steps from the incumbent.
    fn frame(&self, seen: &Context) -> Matrix;
    fn radius(&self) -> f64;
    fn derivatives(&self, seen: &Context, needs_hessian: bool) -> Option<Derivatives>;
    /// The deviation of the noise, while that holds the radius up.
    fn limiting_noise(&self) -> Option<f64> {
        None
    }
    fn estimate(&self, _: &Context) -> Option<Estimate> {
        None
    }
    fn multipliers(&self, _: &Context) -> Option<Vec<f64>> {
        None
    }
    fn jacobian(&self, _: &Context) -> Option<Matrix> {
        None
    }
}

/// A point whose value a procedure needs before it can go on.
struct Wanted(Vec<f64>);

/// The error has the points that are still needed.
type Pending<T> = Result<T, Vec<Vec<f64>>>;

fn look_up(seen: &Context, x: Vec<f64>) -> Result<usize, Wanted> {
    seen.archive.find(&x).ok_or(Wanted(x))
}

/// Failures may strike at random, so a point that is not usable is tried again with a small shift. Gives the first shift
/// that serves, and its point's place.
fn look_up_usable(seen: &Context, point: impl Fn(f64) -> Vec<f64>) -> Result<Option<(f64, usize)>, Wanted> {
    for shift in (0..=RETRIES).map(|retry| RETRY_SHIFT * retry as f64) {
        let place = look_up(seen, point(shift))?;
        if seen.archive.is_usable(place) {
            return Ok(Some((shift, place)));
        }
    }
    Ok(None)
}

/// Runs the procedures that have no result yet, and gives what they want, until that fills the slots.
fn gather<T>(
    seen: &Context,
    slots: usize,
    results: &mut [Option<T>],
    mut procedure: impl FnMut(usize) -> Result<T, Wanted>,
) -> Vec<Vec<f64>> {
    let (mut wanted, mut fresh) = (Vec::new(), 0);
    for (k, result) in results.iter_mut().enumerate().filter(|(_, result)| result.is_none()) {
        if fresh == slots {
            break;
        }
        match procedure(k) {
            Ok(found) => *result = Some(found),
            Err(Wanted(x)) => {
                fresh += usize::from(seen.archive.is_new(&x));
                wanted.push(x);
            }
        }
    }
    wanted
}

/// The coefficients of t and t² in the parabola through the origin and two points.
fn parabola((a, rise_a): (f64, f64), (b, rise_b): (f64, f64)) -> (f64, f64) {
    let bend = (rise_a / a - rise_b / b) / (a - b);
    (rise_a / a - bend * a, bend)
}
