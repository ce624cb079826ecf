//! Ends a program with everything that it has started.

use std::fs;
use std::process::Child;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, getpid, kill_process, kill_process_group};

/// How long a program has to clear up. `srun` and `mpirun` need that to end their tasks on other machines.
const GRACE: Duration = Duration::from_secs(2);

/// Programs whose parents have gone stay within reach.
pub fn adopt_orphans() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_child_subreaper(Some(getpid()));
}

/// Each process, its parent, and whether it is still running. There are none where there is no `/proc`.
fn table() -> Vec<(Pid, Pid, bool)> {
    let row = |entry: fs::DirEntry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = String::from_utf8_lossy(&fs::read(entry.path().join("stat")).ok()?).into_owned();
        let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
        let is_running = fields.next()? != "Z";
        Some((pid, Pid::from_raw(fields.next()?.parse().ok()?)?, is_running))
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(row).collect()
}

fn descendants(root: Pid) -> Vec<Pid> {
    let (table, mut family, mut next) = (table(), vec![root], 0);
    while let Some(&parent) = family.get(next) {
        family.extend(table.iter().filter(|row| row.1 == parent && row.2).map(|row| row.0));
        next += 1;
    }
    family.split_off(1)
}

/// A child that leads a process group of its own.
pub struct Family {
    pub child: Child,
    /// Since when it has been told to end, and who it had started by then.
    ending: Option<(Instant, Vec<Pid>)>,
}

impl Family {
    pub fn new(child: Child) -> Self {
        Self { child, ending: None }
    }

    fn signal(&self, signal: Signal) {
        let _ = kill_process_group(Pid::from_child(&self.child), signal);
        self.ending.iter().flat_map(|(_, members)| members).for_each(|&pid| _ = kill_process(pid, signal));
    }

    /// Asks it to end, and on a later call insists.
    pub fn end(&mut self) {
        match &self.ending {
            Some((since, _)) if since.elapsed() > GRACE => self.signal(Signal::KILL),
            Some(_) => {}
            None => {
                self.ending = Some((Instant::now(), descendants(Pid::from_child(&self.child))));
                self.signal(Signal::TERM);
            }
        }
    }

    pub fn was_ended(&self) -> bool {
        self.ending.is_some()
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
        let _ = self.child.wait();
    }
}

/// Clears away adopted processes that have ended. Those in `kept` are waited for elsewhere.
pub fn reap(kept: &[Pid]) {
    for (pid, ..) in table()
        .into_iter()
        .filter(|&(pid, parent, is_running)| parent == getpid() && !is_running && !kept.contains(&pid))
    {
        let _ = rustix::process::waitpid(Some(pid), rustix::process::WaitOptions::NOHANG);
    }
}

pub fn kill_all() {
    let began = Instant::now();
    while let left @ [_, ..] = &descendants(getpid())[..]
        && began.elapsed() < GRACE
    {
        left.iter().for_each(|&pid| _ = kill_process(pid, Signal::KILL));
    }
    reap(&[]);
}
