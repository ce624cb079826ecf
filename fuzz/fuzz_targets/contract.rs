//! The contract, for any arguments and any values from the objective.

#![no_main]

#[path = "../../solver/tests/hostile/mod.rs"]
mod hostile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hostile::check(bytes);
});
