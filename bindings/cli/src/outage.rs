//! Tells a point that fails from a program that does, and from a mistake in the problem file.

use crate::evaluation::FailureKind;

/// So many failures in a row are checked by a point that has worked. Each false alarm doubles that, up to the second number.
const PATIENCE: (usize, usize) = (3, 24);
/// Such a probe must fail so often, since a program may also crash by chance.
const MOST_PROBES: usize = 2;
/// If so many evaluations lack what the problem file expects and none has worked, that is taken to be wrong.
const MOST_ABSENCES: usize = 5;

pub struct Watch {
    patience: usize,
    /// The failures since an evaluation has worked, and how many of them were probes.
    streak: usize,
    failed_probes: usize,
    /// How many have lacked something, for as long as none has worked.
    absences: Option<usize>,
}

impl Watch {
    pub fn new() -> Self {
        Self { patience: PATIENCE.0, streak: 0, failed_probes: 0, absences: Some(0) }
    }

    pub fn note(&mut self, failure: Option<FailureKind>, is_probe: bool) {
        self.absences =
            self.absences.zip(failure).map(|(count, kind)| count + usize::from(kind == FailureKind::Absent));
        if failure.is_some() {
            (self.streak, self.failed_probes) = (self.streak + 1, self.failed_probes + usize::from(is_probe));
        } else if is_probe || self.failed_probes == 0 {
            self.patience = (self.patience << usize::from(is_probe)).min(PATIENCE.1);
            (self.streak, self.failed_probes) = (0, 0);
        }
    }

    pub fn is_failing(&self) -> bool {
        self.streak > 0
    }

    pub fn wants_probe(&self) -> bool {
        self.streak >= self.patience || self.failed_probes > 0
    }

    pub fn sees_outage(&self) -> bool {
        self.failed_probes >= MOST_PROBES
    }

    /// With so many evaluations still running, whose results should be awaited.
    pub fn suspects_mistake(&self, running: usize) -> bool {
        self.absences.is_some_and(|count| count > 0 && count + running >= MOST_ABSENCES)
    }
}
