//! The ways to choose points: sections 2, 3 and 5.

mod alternative;
mod boundary;
mod cauchy;
mod initial;
mod lines;
mod rescue;
mod stencil;
mod trust_region;

pub(crate) use alternative::Alternative;
pub(crate) use initial::FirstPoints;
pub(crate) use rescue::Rescue;
pub(crate) use trust_region::{Overflow, TrustRegion};
