//! Steps: the least points of a model within the trust region and the constraints, and the lines that test one.

mod face;
mod newton;
mod problem;
mod region;
mod rounding;
mod subproblem;
mod surrogate;

pub(crate) use face::{Face, Lagrangian, Line};
pub(crate) use problem::ModelProblem;
pub(crate) use region::{Region, Step};
