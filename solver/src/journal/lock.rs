//! Keeps two runs from writing one journal.
//!
//! The system's lock alone is not enough. Some file systems have none, a forked child keeps it after its parent has
//! died, and an editor that saves the file leaves it behind. So a hidden file beside the journal also names its owner.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

pub(super) struct Lock {
    /// The hidden file, if it could be written.
    path: Option<PathBuf>,
    /// The host, the process, and what tells this run from others in it.
    owner: String,
    process: u32,
    locked: Option<File>,
}

/// The time at which a process started, where the system tells that. `Err` for one that has ended but not been reaped.
fn start_of(process: u32) -> Result<String, ()> {
    let status = fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
    let fields: Vec<&str> = status.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
    if fields.first() == Some(&"Z") { Err(()) } else { Ok(fields.get(19).copied().unwrap_or_default().into()) }
}

/// This process's number and the time at which it started.
pub fn this_process() -> String {
    format!("{} {}", std::process::id(), start_of(std::process::id()).unwrap_or_default())
}

/// Whether the process that `this_process` once named is still running on this host, as far as that can be seen.
pub fn is_running(process: &str) -> bool {
    is_alive(&format!("{}\n{process}", this_host())) == Some(true)
}

/// The host's name and, since containers may share that, its space of process numbers.
fn this_host() -> String {
    #[cfg(unix)]
    return format!(
        "{:?} {:?}",
        rustix::system::uname().nodename(),
        fs::read_link("/proc/self/ns/pid").unwrap_or_default()
    );
    #[cfg(not(unix))]
    return String::new();
}

/// `None` if that cannot be known, as for another host.
fn is_alive(owner: &str) -> Option<bool> {
    let mut lines = owner.lines();
    let (process, started) = lines.next().filter(|&host| host == this_host()).and(lines.next())?.split_once(' ')?;
    let process: u32 = process.parse().ok()?;
    #[cfg(unix)]
    let exists = Some(
        rustix::process::test_kill_process(rustix::process::Pid::from_raw(process.try_into().ok()?)?)
            != Err(rustix::io::Errno::SRCH),
    );
    #[cfg(not(unix))]
    let exists = None;
    exists.map(|exists: bool| exists && start_of(process).is_ok_and(|now| now == started))
}

impl Lock {
    /// `None` if another run has the journal.
    pub fn take(journal: &Path, file: &File) -> Option<Self> {
        let journal = fs::canonicalize(journal).unwrap_or_else(|_| journal.into());
        let path =
            journal.with_file_name(format!(".{}.lock", journal.file_name().unwrap_or_default().to_string_lossy()));
        // Two runs that both read the name of a dead owner would both take its place, so they take turns.
        let gate = File::options().write(true).create(true).truncate(false).open(&path).ok().filter(|_| cfg!(unix));
        let _ = gate.as_ref().map(File::lock);
        let lock = Self::take_in_turn(path, file);
        let _ = gate.as_ref().map(File::unlock);
        lock
    }

    fn take_in_turn(path: PathBuf, file: &File) -> Option<Self> {
        let owner_is_alive = fs::read_to_string(&path).ok().and_then(|owner| is_alive(&owner));
        // On Windows a lock bars readers too, so it is not on the journal itself.
        let locked = if cfg!(windows) { File::create(path.with_extension("held")) } else { file.try_clone() }.ok();
        let is_held = matches!(locked.as_ref().map(File::try_lock), Some(Err(TryLockError::WouldBlock)));
        if owner_is_alive.unwrap_or(is_held) {
            return None;
        }
        let moment = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let owner = format!("{}\n{}\n{moment}\n", this_host(), this_process());
        let path = fs::write(&path, &owner).is_ok().then_some(path);
        Some(Self { path, owner, process: std::process::id(), locked })
    }

    /// Without the system's lock, a run on another host may have taken the journal over. Then this one must stop.
    pub fn is_kept(&self) -> bool {
        let owner = self.path.as_ref().and_then(|path| fs::read_to_string(path).ok());
        owner.is_none_or(|owner| owner.is_empty() || owner == self.owner)
    }

    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if !self.is_inherited() {
            // Closing would not release it while a forked child has the file open.
            let _ = self.locked.as_ref().map(File::unlock);
            let _ = self.path.as_ref().filter(|_| self.is_kept()).map(fs::remove_file);
        }
    }
}
