//! The C interface. Pointers come in here and slices go on; the mathematics is in `bobyqa-solver`.

#![cfg_attr(feature = "without-eleven", expect(dead_code, reason = "what only bobyqa_ uses"))]

mod environment;
mod guard;
mod legacy;
mod modern;
