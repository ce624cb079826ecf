//! The C interface. Pointers come in here and slices go on; the mathematics is in `bobyqa-solver`.

mod environment;
mod guard;
mod legacy;
mod modern;
