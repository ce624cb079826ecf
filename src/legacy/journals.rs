//! `BOBYQA_JOURNAL`: finds the journal of one call of `bobyqa_` in a folder.
//!
//! A journal is named for the arguments that fix the first points. Calls with the same arguments, which may well have
//! different objectives, take the numbers 1, 2 and so on. A hidden file beside each journal names the process that last
//! used it, so that a later call in that process does not take it for its own.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use bobyqa_solver::Error;
use bobyqa_solver::internal::{Identity, Journal, values_agree};

use super::arguments::{Arguments, Refusal};
use crate::guard::Guard;

/// The journals of calls with the same arguments.
pub(super) struct Shelf {
    folder: PathBuf,
    /// Stored names depend on this hash, FNV-1a, and on what goes into it.
    hash: u64,
    arrays: [Vec<f64>; 3],
    process: String,
}

/// This process's number and, where the system tells it, the time at which it started.
fn this_process() -> String {
    let status = fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let started = status.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(19));
    format!("{} {}\n", std::process::id(), started.unwrap_or_default())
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
        Ok(Self { folder, hash, arrays: [x, lower, upper].map(<[f64]>::to_vec), process: this_process() })
    }

    pub fn start(&self) -> &[f64] {
        &self.arrays[0]
    }

    /// The first journal that is free and agrees with the objective, which may be a new one. `evaluate` may unwind.
    pub fn claim(&self, mut evaluate: impl FnMut(&[f64]) -> f64) -> Result<Journal, Refusal> {
        // Once one journal has proved stale, the value at the first point screens all the others at a single cost.
        let (mut has_met_stale, mut first_value) = (false, None);
        for number in 1_u64.. {
            let Some(journal) = Guard::FULL.run(|| self.open(number)).ok_or(Refusal::Internal)?? else { continue };
            if let (Some((first, recorded)), Some(point)) = (journal.first(), journal.point_to_check()) {
                if has_met_stale {
                    let value = *first_value.get_or_insert_with(|| evaluate(first));
                    if Guard::FULL.run(|| values_agree(value, recorded)) != Some(true) {
                        continue;
                    }
                }
                let value = evaluate(point);
                if Guard::FULL.run(|| journal.check(value, false).map_err(note)) != Some(Ok(())) {
                    has_met_stale = true;
                    continue;
                }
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
        self.folder.join(format!(".{:016x}-{number}.process", self.hash))
    }

    /// `None` if another call has the journal, or has had it in this process.
    fn open(&self, number: u64) -> Result<Option<Journal>, Error> {
        let is_taken = || fs::read_to_string(self.mark(number)).is_ok_and(|process| process == self.process);
        if is_taken() {
            return Ok(None);
        }
        let ([start, lower, upper], path) =
            (&self.arrays, self.folder.join(format!("{:016x}-{number}.csv", self.hash)));
        let journal = Journal::open_if_free(&path, Identity { start, lower, upper })?;
        if journal.is_none() {
            note(format_args!("the journal is in use by another run: {}", path.display()));
        }
        // Another thread may have had it meanwhile.
        Ok(journal.filter(|_| !is_taken()))
    }
}
