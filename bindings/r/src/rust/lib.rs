//! The modern half of the C library.

#[expect(dead_code, reason = "what only the legacy door reads")]
#[path = "interface/environment.rs"]
mod environment;
#[path = "interface/guard.rs"]
mod guard;
#[path = "interface/modern/mod.rs"]
mod modern;
