//! The words and numbers by which every door gives a status, a mark or an error. They are all released.

use crate::outcome::{Error, Mark, Status};

/// A row of one of the tables.
#[derive(Clone, Copy)]
pub struct Name {
    pub word: &'static str,
    /// As in `bobyqa.h`.
    pub code: i32,
}

const fn name(word: &'static str, code: i32) -> Name {
    Name { word, code }
}

pub const STATUSES: &[(Status, Name)] = &[
    (Status::Converged, name("converged", 0)),
    (Status::TargetReached, name("target_reached", 1)),
    (Status::MaxEvaluations, name("max_evaluations", 2)),
    (Status::TimeLimit, name("time_limit", 3)),
    (Status::Stopped, name("stopped", 4)),
    (Status::RoundingLimit, name("rounding_limit", 5)),
    (Status::NoiseLimit, name("noise_limit", 6)),
    (Status::Unbounded, name("unbounded", 7)),
    (Status::Running, name("running", 8)),
    (Status::Stalled, name("stalled", 9)),
    (Status::Infeasible, name("infeasible", 10)),
    (Status::InvalidArgument, name("invalid_argument", -1)),
    (Status::OutOfMemory, name("out_of_memory", -2)),
    (Status::NoUsableValue, name("no_usable_value", -3)),
    (Status::JournalError, name("journal_error", -4)),
    (Status::InternalError, name("internal_error", -6)),
];

pub const MARKS: &[(Mark, Name)] = &[
    (Mark::Determined, name("determined", 0)),
    (Mark::Fixed, name("fixed", 1)),
    (Mark::OnBound, name("on_bound", 2)),
    (Mark::Undetermined, name("undetermined", 3)),
    (Mark::Unreliable, name("unreliable", 4)),
];

impl Name {
    pub fn of_status(status: Status) -> Self {
        STATUSES.iter().find(|(listed, _)| *listed == status).expect("every status is listed").1
    }

    pub fn of_mark(mark: Mark) -> Self {
        MARKS.iter().find(|(listed, _)| *listed == mark).expect("every mark is listed").1
    }

    pub fn of_error(error: &Error) -> Self {
        match error {
            Error::InvalidArgument(_) => Self::of_status(Status::InvalidArgument),
            Error::OutOfMemory => Self::of_status(Status::OutOfMemory),
            Error::Journal(_) => Self::of_status(Status::JournalError),
            Error::Misuse(_) => name("misuse", -5),
            Error::Pending => name("pending", -7),
        }
    }
}
