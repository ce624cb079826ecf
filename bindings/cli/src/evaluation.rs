//! One run of the user's program, in a folder of its own: what goes in, and what comes out.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, UNIX_EPOCH};

use bobyqa_solver::internal::Digits;
use rustix::process::Pid;

use crate::processes::FOLDER_VARIABLE;
use crate::reading::{MOST_MEGABYTES, Output, Printout, Reading};
use crate::template::Template;
use crate::{Fallible, about};

pub const STDOUT: &str = "stdout.log";
pub const STDERR: &str = "stderr.log";

/// How an evaluation's input is made, and its program started.
pub struct Inputs {
    pub command: Vec<Template>,
    /// For each variable: whether it takes only whole values, and what its formats keep.
    pub is_whole: Vec<bool>,
    pub digits: Vec<Digits>,
    /// Each with its name in the folder, and whether it is executable.
    pub templates: Vec<(PathBuf, Template, bool)>,
    /// Each with its name in the folder, and then its source.
    pub copies: Vec<(PathBuf, PathBuf)>,
    /// Those of the copies that are read afterwards. They get the time 0, which shows if they have not been written.
    pub overwritten: Vec<PathBuf>,
    pub stdin: Option<PathBuf>,
    pub timeout: Option<Duration>,
    pub retries: u32,
}

/// How its values are read.
pub struct Outputs {
    /// The objective or the residuals, and then the constraints.
    pub all: Vec<Output>,
    pub fail_on: Vec<String>,
}

/// Why an evaluation has no values.
#[derive(Clone)]
pub struct Failure {
    pub cause: String,
    pub kind: FailureKind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FailureKind {
    /// The program crashed or ran out of time, which another try may not.
    Crash,
    /// It has no values for this point.
    Unusable,
    /// What the problem file expects is not there, so that may have a mistake.
    Absent,
    /// The problem file asks for too much work, so the run ends.
    PastLimit,
}

impl Failure {
    pub fn crash(cause: String) -> Self {
        Self { cause, kind: FailureKind::Crash }
    }

    pub fn unusable(cause: String) -> Self {
        Self { cause, kind: FailureKind::Unusable }
    }

    pub fn absent(cause: String) -> Self {
        Self { cause, kind: FailureKind::Absent }
    }
}

impl Inputs {
    /// Gives the program's input and its two logs.
    fn prepare(&self, folder: &Path, x: &[f64]) -> io::Result<[Stdio; 3]> {
        let place = |name: &Path| {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(folder)).map(|()| path)
        };
        for (name, source) in &self.copies {
            fs::copy(source, place(name)?)?;
        }
        for name in &self.overwritten {
            File::open(folder.join(name))?.set_modified(UNIX_EPOCH)?;
        }
        for (name, text, is_program) in &self.templates {
            fs::write(place(name)?, text.fill(x, &self.is_whole))?;
            is_program
                .then(|| fs::set_permissions(folder.join(name), fs::Permissions::from_mode(0o755)))
                .transpose()?;
        }
        let stdin = self.stdin.as_ref().map(|name| File::open(folder.join(name))).transpose()?;
        let log = |name: &str| File::create(folder.join(name)).map(Stdio::from);
        Ok([stdin.map_or(Stdio::null(), Stdio::from), log(STDOUT)?, log(STDERR)?])
    }

    pub fn words(&self, x: &[f64]) -> Vec<OsString> {
        self.command.iter().map(|word| OsString::from_vec(word.fill(x, &self.is_whole))).collect()
    }

    /// Gives the leader of a new process group. An error here is no fault of the point, so it ends the run.
    pub fn start(&self, folder: &Path, x: &[f64]) -> Fallible<Pid> {
        if let Some((x, _)) = x.iter().zip(&self.digits).find(|&(&x, digits)| digits.nearest(x) != x) {
            return Err(format!("the value {x} has more digits than its variable's format"));
        }
        let [stdin, stdout, stderr] = self.prepare(folder, x).map_err(about(folder))?;
        let (words, folder) = (self.words(x), fs::canonicalize(folder).map_err(about(folder))?);
        let own = Some(folder.join(&words[0])).filter(|path| path.is_file());
        let mut command = Command::new(own.as_ref().map_or(&*words[0], |path| path.as_os_str()));
        command.args(&words[1..]).current_dir(&folder).env("PWD", &folder).env(FOLDER_VARIABLE, &folder);
        use_decimal_points(&mut command);
        let child = command.process_group(0).stdin(stdin).stdout(stdout).stderr(stderr).spawn().map_err(|cause| {
            format!(
                "{} cannot be started: {cause}. If it is a script, check its first line and its line endings",
                words[0].display()
            )
        })?;
        Ok(Pid::from_child(&child))
    }
}

/// `LC_ALL` would override `LC_NUMERIC`, so its locale is given to all the other categories instead.
fn use_decimal_points(command: &mut Command) {
    if let Some(locale) = std::env::var_os("LC_ALL").filter(|locale| !locale.is_empty() && locale != "C") {
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"LC_")) {
            command.env_remove(name);
        }
        command.env("LANG", locale);
    }
    command.env("LC_NUMERIC", "C");
}

/// The files of one evaluation that are looked at, by their names.
pub struct Printouts<'a>(BTreeMap<&'a Path, io::Result<Printout>>);

impl Outputs {
    /// Fails if any has a text of `fail_on`.
    pub fn collect(&self, folder: &Path) -> Result<Printouts<'_>, Failure> {
        let logs = [STDOUT, STDERR].map(Path::new).into_iter().filter(|_| !self.fail_on.is_empty());
        let mut printouts = BTreeMap::new();
        for name in logs.chain(self.all.iter().map(|output| &*output.file)) {
            printouts.entry(name).or_insert_with(|| Printout::read(&folder.join(name)));
        }
        for (name, printout) in printouts.iter().filter_map(|(name, printout)| Some((name, printout.as_ref().ok()?))) {
            if let Some(at) = self.fail_on.iter().find_map(|text| printout.text.find(text)) {
                return Err(Failure::unusable(about(name)(format!("the program says {:?}", printout.quote(at)))));
            } else if !printout.is_whole && !self.fail_on.is_empty() {
                return Err(Failure::absent(about(name)(format!("it is past fail_on's limit of {MOST_MEGABYTES} MB"))));
            }
        }
        Ok(Printouts(printouts))
    }
}

impl Printouts<'_> {
    pub fn read(&self, output: &Output) -> Result<(Reading, &Printout), Failure> {
        let printout = self.0[&*output.file].as_ref().map_err(|cause| Failure::absent(cause.to_string()));
        let reading = printout.and_then(|printout| Ok((output.read(printout)?, printout)));
        reading.map_err(|Failure { cause, kind }| Failure {
            cause: format!("{}, in {}: {cause}", output.name, output.file.display()),
            kind,
        })
    }
}

/// The last that a program has said, which is as a rule why it has crashed.
pub fn last_words(folder: &Path) -> Option<String> {
    [STDERR, STDOUT].iter().find_map(|name| Printout::read(&folder.join(name)).ok()?.last_line())
}
