//! The journal's reader never panics, and what it accepts has one shape.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(contents) = bobyqa_solver::internal::parse_journal(bytes) {
        let points =
            contents.records.iter().map(|record| &record.x).chain([&contents.header.lower, &contents.header.upper]);
        assert!(points.into_iter().all(|x| x.len() == contents.header.start.len()));
    }
});
