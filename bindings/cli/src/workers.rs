//! The evaluations that are running: their time limits, their endings, and the signals that end them all.

use std::fs::{self, File, TryLockError};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitOptions, getpid, kill_process_group, wait};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

use crate::evaluation::{Failure, FailureKind, Inputs, STDERR, last_words};
use crate::processes::{self, GRACE, Table, Victims};
use crate::reading::Printout;
use crate::{Fallible, about};

/// A scheduler signals the programs and us at about the same time. A crash counts only if we hear nothing for this long.
const SIGNAL_DELAY: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);
/// A longer gap between two looks at the clock is taken for a suspension, and counts as only this.
const LONGEST_TICK: Duration = Duration::from_millis(200);
/// Between looks for programs that wait for the terminal.
const TERMINAL_PERIOD: Duration = Duration::from_millis(500);

/// All times are on the workers' own clock.
enum State {
    /// Since when, and whether `srun` may have been waiting for its resources until then.
    Running(Duration, bool),
    /// It has been asked to end.
    Ending(Duration, Victims, Failure),
    /// From when on it is reported.
    Ended(Duration, Result<(), Failure>),
}

struct Job<T> {
    task: T,
    folder: PathBuf,
    leader: Pid,
    state: State,
}

pub struct Ended<T> {
    pub task: T,
    pub folder: PathBuf,
    pub result: Result<(), Failure>,
}

pub struct Workers<'a, T> {
    inputs: &'a Inputs,
    jobs: Vec<Job<T>>,
    /// A shared lock on the folders, which tells another run that the programs in them have an owner.
    _presence: File,
    signal: Arc<AtomicUsize>,
    /// Children that this process had before it began, as a shell's `>(tee log)` is.
    inherited: Vec<Pid>,
    /// The time so far without suspensions, and when it was read.
    clock: (Duration, Instant),
    last_event: Duration,
    /// If there is a terminal: when to look for programs that wait for it.
    next_look: Option<Duration>,
}

/// Under `nohup`, a hangup must stay ignored.
fn is_hangup_ignored() -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & 1 != 0)
}

fn wants_terminal() -> Failure {
    Failure::absent(
        "it wants the terminal, which it cannot have: give it its input with `stdin`, or a batch mode".into(),
    )
}

impl<T> Job<T> {
    fn end(&mut self, now: Duration, table: &Table, failure: Failure) {
        let victims = table.of_evaluation(self.leader, &self.folder);
        victims.ask_to_end();
        self.state = State::Ending(now, victims, failure);
    }

    fn note_exit(&mut self, now: Duration, status: ExitStatus) {
        let _ = kill_process_group(self.leader, Signal::KILL);
        self.state = if status.success() {
            State::Ended(now, Ok(()))
        } else {
            let words = last_words(&self.folder).map_or(String::new(), |words| format!(", after {words:?}"));
            // A shell's statuses for a command that it cannot find or run.
            let kind = if matches!(status.code(), Some(126 | 127)) { FailureKind::Absent } else { FailureKind::Crash };
            State::Ended(now + SIGNAL_DELAY, Err(Failure { cause: format!("it ended with {status}{words}"), kind }))
        };
    }

    /// A Slurm step that has had to wait gets its time anew: while it waits, and once more after it has begun.
    fn is_overdue(&mut self, now: Duration, limit: Duration) -> bool {
        let State::Running(since, may_have_waited) = self.state else { return false };
        if now - since <= limit {
            return false;
        }
        let log = Printout::read(&self.folder.join(STDERR)).map(|log| log.text).unwrap_or_default();
        let has_waited = may_have_waited && log.contains("step creation temporarily disabled");
        if has_waited {
            self.state = State::Running(now, !log.contains("Step created for"));
        }
        !has_waited
    }
}

impl<'a, T> Workers<'a, T> {
    /// Ends what a killed run has left running in these folders.
    pub fn new(inputs: &'a Inputs, folders: &Path) -> Fallible<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        for number in
            [SIGINT, SIGTERM, SIGQUIT, SIGUSR1, SIGUSR2].into_iter().chain((!is_hangup_ignored()).then_some(SIGHUP))
        {
            signal_hook::flag::register_usize(number, signal.clone(), number as usize)
                .map_err(|error| error.to_string())?;
        }
        // If the caller has left this signal ignored, no child could be waited for.
        signal_hook::flag::register(SIGCHLD, Arc::default()).map_err(|error| error.to_string())?;
        processes::adopt_orphans();
        let table = Table::read();
        let presence = fs::create_dir_all(folders).and_then(|()| File::open(folders)).map_err(about(folders))?;
        if !matches!(presence.try_lock(), Err(TryLockError::WouldBlock)) {
            table.left_behind(&fs::canonicalize(folders).map_err(about(folders))?).end();
        }
        let _ = presence.try_lock_shared();
        Ok(Self {
            inputs,
            _presence: presence,
            jobs: Vec::new(),
            signal,
            inherited: table.descendants(getpid()).iter().map(|child| child.pid).collect(),
            clock: (Duration::ZERO, Instant::now()),
            last_event: Duration::ZERO,
            next_look: File::open("/dev/tty").ok().map(|_| TERMINAL_PERIOD),
        })
    }

    /// The number of a signal that has come.
    pub fn signal(&self) -> Option<u8> {
        Some(self.signal.load(Ordering::Relaxed) as u8).filter(|&number| number != 0)
    }

    pub fn tasks(&self) -> impl ExactSizeIterator<Item = &T> {
        self.jobs.iter().map(|job| &job.task)
    }

    fn now(&mut self) -> Duration {
        self.clock = (self.clock.0 + self.clock.1.elapsed().min(LONGEST_TICK), Instant::now());
        self.clock.0
    }

    pub fn start(&mut self, task: T, folder: PathBuf, x: &[f64]) -> Fallible<()> {
        let (leader, now) = (self.inputs.start(&folder, x)?, self.now());
        self.jobs.push(Job { task, folder, leader, state: State::Running(now, true) });
        Ok(())
    }

    /// An evaluation that has ended, or else `None` after a short pause.
    pub fn poll(&mut self) -> Option<Ended<T>> {
        let now = self.now();
        self.reap(now);
        self.enforce_limits(now);
        let has_ended = |job: &mut Job<T>| matches!(job.state, State::Ended(from, _) if from <= now);
        if let Some(Job { task, folder, state: State::Ended(_, result), .. }) =
            self.jobs.extract_if(.., has_ended).next()
        {
            self.last_event = now;
            return Some(Ended { task, folder, result });
        }
        let pause = ((now - self.last_event) / 10).clamp(LONGEST_PAUSE / 100, LONGEST_PAUSE);
        sleep(if self.jobs.is_empty() { Duration::ZERO } else { pause });
        None
    }

    /// Takes the news of all children, the adopted ones too.
    fn reap(&mut self, now: Duration) {
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG | WaitOptions::UNTRACED) {
            let job = self.jobs.iter_mut().find(|job| job.leader == pid && matches!(job.state, State::Running(..)));
            match (job, status.stopping_signal()) {
                (Some(job), None) => job.note_exit(now, ExitStatus::from_raw(status.as_raw())),
                (Some(job), Some(signal)) if processes::is_for_terminal(signal) => {
                    job.end(now, &Table::read(), wants_terminal())
                }
                _ => {}
            }
        }
    }

    fn enforce_limits(&mut self, now: Duration) {
        let (table, is_due) = (std::cell::LazyCell::new(Table::read), self.next_look.is_some_and(|next| next <= now));
        self.next_look = if is_due { Some(now + TERMINAL_PERIOD) } else { self.next_look };
        for job in &mut self.jobs {
            if let State::Ending(since, victims, failure) = &mut job.state {
                if victims.are_gone() || now - *since > GRACE {
                    victims.kill();
                    job.state = State::Ended(now, Err(failure.clone()));
                }
            } else if self.inputs.timeout.is_some_and(|limit| job.is_overdue(now, limit)) {
                job.end(now, &table, Failure::crash("it ran out of time".into()));
            } else if is_due && table.descendants(job.leader).iter().any(|process| process.wants_terminal) {
                job.end(now, &table, wants_terminal());
            }
        }
    }

    /// Ends every evaluation, with all that it has started.
    pub fn call_off(&mut self) {
        let alive = self.jobs.drain(..).filter(|job| !matches!(job.state, State::Ended(..)));
        let victims = |groups: Vec<Pid>| {
            let table = Table::read();
            Victims::new(
                groups,
                table.descendants(getpid()).into_iter().filter(|process| !self.inherited.contains(&process.pid)),
            )
        };
        victims(alive.map(|job| job.leader).collect()).end();
        // They may have started others meanwhile.
        victims(Vec::new()).end_at_once();
    }
}
