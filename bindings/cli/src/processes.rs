//! Finds processes, and ends them. Without `/proc` only process groups are within reach.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, getpid, kill_process, kill_process_group, test_kill_process_group};

/// How long a program has to clear up. `srun` and `mpirun` need that to end their tasks on other machines.
pub const GRACE: Duration = Duration::from_secs(2);
/// Marks every process of an evaluation, with the path of its folder.
pub const FOLDER_VARIABLE: &str = "BOBYQA_FOLDER";

/// Programs whose parents have gone stay within reach.
pub fn adopt_orphans() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_child_subreaper(Some(getpid()));
}

/// Whether a process that this signal has stopped has tried to use the terminal.
pub fn is_for_terminal(signal: i32) -> bool {
    [Signal::TTIN, Signal::TTOU].iter().any(|own| own.as_raw() == signal)
}

pub struct Process {
    pub pid: Pid,
    name: String,
    parent: Option<Pid>,
    group: Option<Pid>,
    pub wants_terminal: bool,
    folder: OnceCell<Option<PathBuf>>,
}

impl Process {
    /// `None` if it has ended. The fields are those of proc_pid_stat(5), from the third on.
    fn read(pid: Pid) -> Option<Self> {
        let stat = String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/stat")).ok()?).into_owned();
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<&str> = rest.split_whitespace().collect();
        let number = |field: usize| fields.get(field - 3)?.parse().ok();
        let [parent, group] = [4, 5].map(|field| number(field).filter(|&raw| raw > 0).and_then(Pid::from_raw));
        let wants_terminal = *fields.first()? == "T" && number(52).is_some_and(is_for_terminal);
        (fields[0] != "Z").then(|| Self {
            pid,
            name: name.into(),
            parent,
            group,
            wants_terminal,
            folder: OnceCell::new(),
        })
    }

    fn folder(&self) -> Option<&Path> {
        self.folder.get_or_init(|| self.find_folder()).as_deref()
    }

    /// That of its evaluation: by its environment, or if it has cleared that by where its output goes.
    fn find_folder(&self) -> Option<PathBuf> {
        let (mark, environment) =
            (format!("{FOLDER_VARIABLE}="), fs::read(format!("/proc/{}/environ", self.pid)).ok()?);
        let marked = environment.split(|&byte| byte == 0).find_map(|entry| entry.strip_prefix(mark.as_bytes()));
        marked.map(|path| OsStr::from_bytes(path).into()).or_else(|| {
            let log = fs::read_link(format!("/proc/{}/fd/2", self.pid)).ok()?;
            log.parent().filter(|_| log.ends_with(crate::evaluation::STDERR)).map(PathBuf::from)
        })
    }
}

/// One look at all that run, by their parents.
pub struct Table(HashMap<Option<Pid>, Vec<Process>>);

impl Table {
    pub fn read() -> Self {
        let process = |entry: fs::DirEntry| Process::read(Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?);
        let mut children = HashMap::<_, Vec<_>>::new();
        for process in fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(process) {
            children.entry(process.parent).or_default().push(process);
        }
        Self(children)
    }

    pub fn descendants(&self, root: Pid) -> Vec<&Process> {
        let (mut family, mut parents, mut seen) = (Vec::new(), vec![root], HashSet::new());
        while let Some(parent) = parents.pop() {
            for child in self.0.get(&Some(parent)).into_iter().flatten().filter(|child| seen.insert(child.pid)) {
                parents.push(child.pid);
                family.push(child);
            }
        }
        family
    }

    /// A leader's group and descendants, and the orphans from its folder that this process has adopted.
    pub fn of_evaluation(&self, leader: Pid, folder: &Path) -> Victims {
        let (folder, children) = (fs::canonicalize(folder).ok(), self.0.get(&Some(getpid())).into_iter().flatten());
        let families = children
            .filter(|child| folder.is_some() && child.folder() == folder.as_deref())
            .flat_map(|child| self.descendants(child.pid).into_iter().chain([child]));
        Victims::new(vec![leader], self.descendants(leader).into_iter().chain(families))
    }

    /// What a killed run has left of its evaluations. Where the file system has no locks, a run that lives is known by its
    /// name, and all its programs descend from it.
    pub fn left_behind(&self, folders: &Path) -> Victims {
        let (all, name) = (|| self.0.values().flatten(), Process::read(getpid()).map(|own| own.name));
        let runs = all().filter(|process| Some(&process.name) == name.as_ref());
        let cared_for: HashSet<Pid> =
            runs.flat_map(|run| self.descendants(run.pid)).map(|process| process.pid).collect();
        let orphans = all().filter(|process| {
            !cared_for.contains(&process.pid) && process.folder().is_some_and(|own| own.starts_with(folders))
        });
        let families = orphans.flat_map(|orphan| self.descendants(orphan.pid).into_iter().chain([orphan]));
        Victims::new(Vec::new(), families.filter(|process| process.pid != getpid()))
    }
}

/// Process groups that are to end, and single processes outside them.
#[derive(Default)]
pub struct Victims {
    groups: Vec<Pid>,
    strays: HashSet<Pid>,
}

impl Victims {
    pub fn new<'a>(groups: Vec<Pid>, members: impl IntoIterator<Item = &'a Process>) -> Self {
        let strays = members.into_iter().filter(|member| member.group.is_none_or(|group| !groups.contains(&group)));
        Self { strays: strays.map(|stray| stray.pid).collect(), groups }
    }

    fn signal(&self, signal: Signal) {
        self.groups.iter().for_each(|&group| _ = kill_process_group(group, signal));
        self.strays.iter().for_each(|&pid| _ = kill_process(pid, signal));
    }

    /// One that is stopped must go on to hear it.
    pub fn ask_to_end(&self) {
        self.signal(Signal::TERM);
        self.signal(Signal::CONT);
    }

    pub fn kill(&self) {
        self.signal(Signal::KILL);
    }

    /// Forgets those that have ended.
    pub fn are_gone(&mut self) -> bool {
        self.groups.retain(|&group| test_kill_process_group(group).is_ok());
        self.strays.retain(|&pid| Process::read(pid).is_some());
        self.groups.is_empty() && self.strays.is_empty()
    }

    /// For at most the time of grace. Children that end meanwhile are cleared away.
    fn wait(&mut self) {
        let began = Instant::now();
        loop {
            let are_gone = self.are_gone();
            while let Ok(Some(_)) = rustix::process::wait(rustix::process::WaitOptions::NOHANG) {}
            if are_gone || began.elapsed() > GRACE {
                break;
            }
            sleep(Duration::from_millis(10));
        }
    }

    /// Asks them to end, and after the time of grace insists.
    pub fn end(mut self) {
        self.ask_to_end();
        self.wait();
        self.end_at_once();
    }

    pub fn end_at_once(mut self) {
        self.kill();
        self.wait();
    }
}
