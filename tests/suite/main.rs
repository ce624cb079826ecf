//! The tests of the installed library, through real C, C++ and Fortran programs.
//!
//! A test that needs more than Rust and a C compiler is in a module named `needs_…`, so that `tests/run` can name and
//! skip it where the tool cannot be had.

mod conformance;
mod docs;
mod evaluations;
mod fortran;
mod interfaces;
mod journal;
mod linking;
mod packaging;
mod support;
mod verdicts;
