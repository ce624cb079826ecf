//! `BOBYQA_JOURNAL`: finds the journal of one call of `bobyqa_` in a folder.
//!
//! A journal is named for the arguments that fix the first points. Calls with the same arguments, which may well have
//! different objectives, take the numbers 1, 2 and so on. A hidden file beside each journal names the process that last
//! used it, so that a later call in that process does not take it for its own.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use bobyqa_solver::Error;
use bobyqa_solver::internal::{Check, Finding, Identity, Journal, Value, is_running, this_process, values_agree};

use super::arguments::{Arguments, Refusal};
use super::ranks;
use crate::environment;
use crate::guard::guarded;

/// The journals of calls with the same arguments.
pub(super) struct Shelf {
    folder: PathBuf,
    /// Stored names depend on this hash, FNV-1a, and on what goes into it.
    hash: u64,
    /// What sets this rank's names apart from the first rank's.
    suffix: String,
    arrays: [Vec<f64>; 3],
    process: String,
}

/// What a call would take from a journal, as numbers of its records.
#[derive(Default)]
pub(super) struct Rehearsal {
    pub best: Option<usize>,
    /// The call's last evaluation, if the journal takes it to its end.
    pub last: Option<usize>,
}

fn note(text: impl std::fmt::Display) {
    // A closed stream must not end the run.
    let _ = writeln!(std::io::stderr(), "bobyqa: {text}; this call takes another");
}

impl Shelf {
    pub fn new(folder: PathBuf, arguments: Arguments) -> Result<Self, Refusal> {
        let Arguments { points, x, lower, upper, rhobeg, .. } = arguments;
        fs::create_dir_all(&folder).map_err(|cause| {
            Error::Journal(format!("the folder for journals cannot be made ({cause}): {}", folder.display()))
        })?;
        let numbers = [points as f64, rhobeg].into_iter().chain([x, lower, upper].into_iter().flatten().copied());
        let bytes = numbers.flat_map(|number| number.to_bits().to_be_bytes());
        let hash =
            bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        let suffix = environment::mpi_rank().filter(|&rank| rank > 0).map(|rank| format!(".rank{rank}"));
        let arrays = [x, lower, upper].map(<[f64]>::to_vec);
        Ok(Self { folder, hash, suffix: suffix.unwrap_or_default(), arrays, process: this_process() + "\n" })
    }

    /// The start and the bounds.
    pub fn arrays(&self) -> [&[f64]; 3] {
        self.arrays.each_ref().map(Vec::as_slice)
    }

    /// The first journal that is free and agrees with the objective, which may be a new one. `evaluate` may unwind.
    ///
    /// A program may read what CALFUN has left in COMMON. So the checks are at the best point and then at the last one,
    /// which leaves the least and the latest values as an unbroken run would.
    pub fn claim(
        &self,
        rehearse: impl Fn(&Journal) -> Result<Rehearsal, Refusal>,
        mut evaluate: impl FnMut(&[f64]) -> f64,
    ) -> Result<Journal, Refusal> {
        // Once one journal has proved stale, the value at the first point screens all the others at a single cost.
        let (mut has_met_stale, mut first_value) = (false, None);
        for number in 1_u64.. {
            let Some(journal) = guarded(|| self.open(number)).ok_or(Refusal::Internal)?? else { continue };
            if let Some(first) = journal.records().first().filter(|_| has_met_stale) {
                let value = *first_value.get_or_insert_with(|| evaluate(&first.x));
                if guarded(|| values_agree(value, first.value.f)) != Some(true) {
                    continue;
                }
            }
            let Rehearsal { best, last } = guarded(|| rehearse(&journal)).ok_or(Refusal::Internal)??;
            let agrees = |record: usize| {
                let Some(mut check) = guarded(|| Check::new(journal.records(), record, false)) else { return false };
                loop {
                    let value = evaluate(&journal.records()[record].x);
                    match guarded(|| check.judge(&Value::scalar(value))) {
                        Some(Finding::Again) => {}
                        Some(Finding::Stale(cause)) => {
                            break {
                                note(journal.error(cause));
                                false
                            };
                        }
                        finding => break finding.is_some(),
                    }
                }
            };
            if !best.into_iter().chain(last.filter(|_| last != best)).all(agrees) {
                has_met_stale = true;
                continue;
            }
            let mark = self.mark(number);
            fs::write(&mark, &self.process).map_err(|cause| {
                Error::Journal(format!("the journal's mark cannot be written ({cause}): {}", mark.display()))
            })?;
            return Ok(journal);
        }
        Err(Refusal::Internal)
    }

    fn mark(&self, number: u64) -> PathBuf {
        self.mark_with(number, &self.suffix)
    }

    fn mark_with(&self, number: u64, suffix: &str) -> PathBuf {
        self.folder.join(format!(".{:016x}-{number}{suffix}.process", self.hash))
    }

    /// `None` if another call has the journal, or has had it in this process.
    fn open(&self, number: u64) -> Result<Option<Journal>, Error> {
        let is_taken = || fs::read_to_string(self.mark(number)).is_ok_and(|process| process == self.process);
        if is_taken() {
            return Ok(None);
        }
        let [lead, path] =
            ["", &self.suffix].map(|suffix| self.folder.join(format!("{:016x}-{number}{suffix}.csv", self.hash)));
        // A first rank that has got past its check without this one has a problem of its own.
        let is_ahead = || fs::read_to_string(self.mark_with(number, "")).is_ok_and(|process| is_running(&process));
        if path != lead {
            ranks::follow(&lead, &path, is_ahead).map_err(|cause| {
                Error::Journal(format!("the first rank's journal cannot be copied ({cause}): {}", path.display()))
            })?;
        }
        let [start, lower, upper] = self.arrays();
        let journal = Journal::open_if_free(&path, Identity::scalar(start, lower, upper))?;
        if journal.is_none() {
            note(format_args!("the journal is in use by another run: {}", path.display()));
        }
        // Another thread may have had it meanwhile.
        Ok(journal.filter(|_| !is_taken()))
    }
}
