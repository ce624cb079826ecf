//! The evaluations' folders, and the link to the best one.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::file::Keep;
use crate::text::write;
use crate::{Fallible, about};

/// Has the point of an evaluation that has worked.
const POINT: &str = "point.log";
const FAILURE: &str = "failure.log";

pub struct Folders {
    pub root: PathBuf,
    link: PathBuf,
    keep: Keep,
    names: Vec<String>,
}

impl Folders {
    pub fn new(problem_file: &Path, keep: Keep, names: Vec<String>) -> Self {
        Self { root: problem_file.with_extension("runs"), link: problem_file.with_extension("best"), keep, names }
    }

    /// The first after the `last` number that is free.
    pub fn create(&self, last: &mut u64) -> Fallible<PathBuf> {
        fs::create_dir_all(&self.root).map_err(about(&self.root))?;
        loop {
            *last += 1;
            let folder = self.root.join(format!("{last:05}"));
            match fs::create_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => return made.map_err(about(&folder)).map(|()| folder.clone()),
            }
        }
    }

    fn point(&self, x: &[f64]) -> Value {
        Value::Object(self.names.iter().cloned().zip(x.iter().map(|x| json!(x))).collect())
    }

    /// A program may not notice that the disk is full, and leave its output cut short. Then this fails too.
    pub fn note_success(&self, folder: &Path, x: &[f64]) -> Fallible<()> {
        write(&folder.join(POINT), &self.point(x).to_string())
    }

    pub fn note_failure(&self, folder: &Path, cause: &str) -> Fallible<()> {
        write(&folder.join(FAILURE), cause)
    }

    /// Keeps the folder of an evaluation that has worked, or removes it.
    pub fn file_away(&self, folder: &Path, is_best: bool) {
        let spare = if is_best && self.keep != Keep::Failed { self.link_to(Some(folder)) } else { Some(folder.into()) };
        let _ = spare.filter(|spare| self.keep != Keep::All && spare.join(POINT).exists()).map(fs::remove_dir_all);
    }

    fn linked(&self) -> Option<PathBuf> {
        Some(self.root.join(fs::read_link(&self.link).ok()?.file_name()?))
    }

    /// Gives the folder that the link had, if that was another. A file of the user's with the link's name stays.
    pub fn link_to(&self, folder: Option<&Path>) -> Option<PathBuf> {
        let before = self.linked().inspect(|_| _ = fs::remove_file(&self.link));
        if let Some((root, name)) = self.root.file_name().zip(folder.and_then(Path::file_name)) {
            let _ = std::os::unix::fs::symlink(Path::new(root).join(name), &self.link);
        }
        before.filter(|before| Some(&**before) != folder)
    }

    /// That of an evaluation at this point, if one has been kept.
    pub fn find(&self, x: &[f64]) -> Option<PathBuf> {
        let (point, all) = (self.point(x), fs::read_dir(&self.root).ok()?.flatten().map(|entry| entry.path()));
        let read = |folder: &Path| serde_json::from_slice::<Value>(&fs::read(folder.join(POINT)).ok()?).ok();
        self.linked().into_iter().chain(all).find(|folder| read(folder).as_ref() == Some(&point))
    }
}
