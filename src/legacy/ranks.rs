//! Journals in an MPI job.
//!
//! CALFUN may be a collective operation, so ranks that make the same call must replay just as many evaluations. After a
//! kill their journals can differ by one. So each rank but the first keeps a journal of its own, and takes the first
//! rank's in its place unless the two show that the ranks have problems of their own. The first rank cannot add to its
//! journal before the others have read it, since its next evaluation waits for them.

use std::fs;
use std::io;
use std::path::Path;

use bobyqa_solver::internal::parse_journal;

/// Copies the `lead` journal over this rank's `own`, if they may be records of one run.
pub(super) fn follow(lead: &Path, own: &Path, is_ahead: impl Fn() -> bool) -> io::Result<()> {
    let Ok(theirs) = fs::read(lead) else { return Ok(()) };
    let ours = fs::read(own).unwrap_or_default();
    let records = |bytes: &[u8]| parse_journal(bytes).map(|contents| contents.records).unwrap_or_default();
    let (led, followed) = (records(&theirs), records(&ours));
    let is_in_step = followed.len() <= led.len() + 1 && led.iter().zip(&followed).all(|(a, b)| a.is_same_as(b));
    if is_in_step && theirs != ours && !is_ahead() {
        let draft = own.with_extension("draft");
        fs::write(&draft, theirs)?;
        fs::rename(draft, own)?;
    }
    Ok(())
}
