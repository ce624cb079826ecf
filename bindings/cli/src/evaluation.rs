//! One run of the user's program, in a folder of its own.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::file::Keep;
use crate::placeholders::Pattern;
use crate::processes::Family;
use crate::{Fallible, about, numbers};

const STDOUT: &str = "stdout.log";
/// In bytes. Only the end of a longer output is read.
const MOST_READ: u64 = 64 << 20;

/// Some values: those that follow a text, or else the last numbers of a file or of standard output.
pub struct Output {
    pub count: usize,
    pub file: Option<PathBuf>,
    pub after: Option<String>,
}

pub struct Recipe {
    pub command: Vec<Pattern>,
    /// For each variable, whether it takes only whole values.
    pub is_whole: Vec<bool>,
    /// Each with its name in the folder, and whether it is executable.
    pub templates: Vec<(PathBuf, Pattern, bool)>,
    /// Each with its name in the folder, and then its source.
    pub copies: Vec<(PathBuf, PathBuf)>,
    pub outputs: Vec<Output>,
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub keep: Keep,
}

pub struct Evaluation {
    pub family: Family,
    pub folder: PathBuf,
    began: Instant,
}

impl Recipe {
    fn prepare(&self, folder: &Path, x: &[f64]) -> io::Result<[File; 2]> {
        let place = |name: &Path| {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(folder)).map(|()| path)
        };
        for (name, source) in &self.copies {
            fs::copy(source, place(name)?)?;
        }
        for (name, text, is_program) in &self.templates {
            fs::write(place(name)?, text.fill(x, &self.is_whole))?;
            is_program
                .then(|| fs::set_permissions(folder.join(name), fs::Permissions::from_mode(0o755)))
                .transpose()?;
        }
        Ok([File::create(folder.join(STDOUT))?, File::create(folder.join("stderr.log"))?])
    }

    /// An error here is no fault of the point, so it ends the run.
    pub fn start(&self, folder: PathBuf, x: &[f64]) -> Fallible<Evaluation> {
        let [stdout, stderr] = self.prepare(&folder, x).map_err(about(&folder))?;
        let words: Vec<OsString> =
            self.command.iter().map(|word| OsString::from_vec(word.fill(x, &self.is_whole))).collect();
        let own = std::path::absolute(folder.join(&words[0])).ok().filter(|path| path.is_file());
        let mut command = Command::new(own.as_ref().map_or(&*words[0], |path| path.as_os_str()));
        command.args(&words[1..]).current_dir(&folder).env("LC_NUMERIC", "C").process_group(0);
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn().map_err(|cause| {
            format!(
                "{} cannot be started: {cause}. If it is a script, check its first line and its line endings",
                words[0].display()
            )
        })?;
        Ok(Evaluation { family: Family::new(child), folder, began: Instant::now() })
    }

    fn read(&self, folder: &Path) -> Fallible<Vec<f64>> {
        let mut values = Vec::<f64>::new();
        for (k, Output { count, file, after }) in self.outputs.iter().enumerate() {
            let name = file.as_deref().unwrap_or(Path::new(STDOUT));
            let text = numbers::plain(&end_of(&folder.join(name)).map_err(about(name))?);
            let found = match after {
                Some(label) => numbers::all(
                    text.rsplit_once(label).ok_or_else(|| about(name)(format!("{label:?} is not in it")))?.1,
                ),
                None => {
                    // Those that share a file's last numbers take them in their order.
                    let sharing = self.outputs[k..].iter().filter(|other| other.file == *file && other.after.is_none());
                    let (mut all, wanted) = (numbers::all(&text), sharing.map(|other| other.count).sum());
                    all.len().checked_sub(wanted).map_or(Vec::new(), |first| all.split_off(first))
                }
            };
            values.extend(found.get(..*count).ok_or_else(|| about(name)("it has too few numbers"))?);
        }
        if values.iter().any(|value| value.is_nan()) {
            Err("it gave NaN, or a field of stars".into())
        } else {
            Ok(values)
        }
    }
}

fn end_of(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MOST_READ)))?;
    file.take(MOST_READ).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Why an evaluation has no values.
pub struct Failure {
    pub cause: String,
    /// Whether the program crashed or ran out of time, which another try may not.
    pub is_crash: bool,
}

impl Evaluation {
    /// `None` while the program runs.
    pub fn poll(&mut self, recipe: &Recipe) -> Option<Result<Vec<f64>, Failure>> {
        let crash = |cause: String| Some(Err(Failure { cause, is_crash: true }));
        match self.family.child.try_wait() {
            Ok(None) => {
                if recipe.timeout.is_some_and(|limit| self.began.elapsed() > limit) {
                    self.family.end();
                }
                None
            }
            _ if self.family.was_ended() => crash("it ran out of time".into()),
            Ok(Some(status)) if status.success() => {
                Some(recipe.read(&self.folder).map_err(|cause| Failure { cause, is_crash: false }))
            }
            Ok(Some(status)) => crash(format!("it ended with {status}")),
            Err(cause) => crash(cause.to_string()),
        }
    }
}
