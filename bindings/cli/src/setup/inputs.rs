//! The command, the templates and the files that go into an evaluation.

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bobyqa_solver::internal::Digits;
use encoding_rs::{Encoding, UTF_8};
use serde_json::json;
use toml::Spanned;

use super::{Definitions, Loader};
use crate::evaluation::{Inputs, Outputs};
use crate::file::in_order;
use crate::sources::{Source, digest};
use crate::template::Template;
use crate::{Fallible, about};

/// An argument with such an ending is taken for a script, wherever it stands.
const SCRIPTS: [&str; 13] = ["awk", "bash", "jar", "jl", "js", "lua", "m", "pl", "py", "r", "rb", "sh", "tcl"];

fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
}

impl Loader<'_> {
    fn seconds(&self, given: &Option<Spanned<f64>>) -> Fallible<Option<Duration>> {
        let Some(seconds) = given else { return Ok(None) };
        self.require(*seconds.get_ref() > 0.0, seconds, "the number of seconds must be positive")?;
        Ok(Duration::try_from_secs_f64(*seconds.get_ref()).ok())
    }

    /// With the other files that evaluations read.
    pub(super) fn inputs(&self, outputs: &Outputs, definitions: &mut Definitions) -> Fallible<(Inputs, Vec<Source>)> {
        let (file, templates, mut copies, mut sources) =
            (self.file, self.templates(definitions)?, Vec::new(), Vec::new());
        for name in &file.files {
            let source = self.home.join(name.get_ref());
            self.require(source.is_file(), name, &format!("there is no file {}", source.display()))?;
            sources.push(Source::new(name.get_ref(), source.clone(), false));
            copies.push((
                self.inside(name.get_ref(), name).unwrap_or_else(|_| source.file_name().unwrap_or_default().into()),
                source,
            ));
        }
        let mut own: Vec<&PathBuf> =
            templates.iter().map(|(name, ..)| name).chain(copies.iter().map(|(name, _)| name)).collect();
        let stdin = file.stdin.as_ref().map(|name| {
            let path = self.inside(name.get_ref(), name)?;
            self.require(
                own.contains(&&path),
                name,
                &format!("{name} is not one of the templates' input files, or of `files`"),
            )?;
            definitions.insert("stdin".into(), json!(name.get_ref()));
            Fallible::Ok(path)
        });
        own.extend(outputs.all.iter().map(|output| &output.file));
        let command = self.command(&own, &mut sources)?;
        definitions
            .insert("the command".into(), file.command.get_ref().iter().map(|word| json!(word.get_ref())).collect());
        definitions.insert(
            "the list of files".into(),
            file.files.iter().map(|name| name.get_ref().as_str()).collect::<BTreeSet<_>>().into_iter().collect(),
        );
        let texts: Vec<&Template> = command.iter().chain(templates.iter().map(|(_, text, _)| text)).collect();
        let inputs = Inputs {
            is_whole: self.variables.iter().map(|(_, variable)| variable.is_whole()).collect(),
            digits: (0..self.names.len()).map(|i| self.digits(i, &texts)).collect::<Fallible<_>>()?,
            overwritten: copies
                .iter()
                .map(|(name, _)| name.clone())
                .filter(|name| outputs.all.iter().any(|output| output.file == *name))
                .collect(),
            command,
            templates,
            copies,
            stdin: stdin.transpose()?,
            timeout: self.seconds(&file.timeout)?,
            retries: file.retries,
        };
        Ok((inputs, sources))
    }

    fn templates(&self, definitions: &mut Definitions) -> Fallible<Vec<(PathBuf, Template, bool)>> {
        let template = |(name, source): (&Spanned<String>, &String)| {
            let source = self.home.join(source);
            self.require(source.is_file(), name, &format!("there is no template {}", source.display()))?;
            let text =
                std::fs::read(&source).map_err(|cause| self.text.mistake(name.span().start, &about(&source)(cause)))?;
            let is_narrow = Encoding::for_bom(&text).is_none_or(|(encoding, _)| encoding == UTF_8);
            self.require(is_narrow, name, &format!("{} is in UTF-16: save it as UTF-8", source.display()))?;
            definitions.insert(format!("the template of {name}"), json!(digest(&text[..]).ok()));
            Ok((self.inside(name.get_ref(), name)?, Template::new(&text, &self.names), is_program(&source)))
        };
        in_order(&self.file.templates).into_iter().map(template).collect()
    }

    /// What all the formats of variable i keep.
    fn digits(&self, i: usize, texts: &[&Template]) -> Fallible<Digits> {
        let ((name, variable), digits) =
            (self.variables[i], texts.iter().flat_map(|text| text.digits(i)).reduce(Digits::min));
        let is_fixed = variable.lower.is_some() && variable.lower == variable.upper;
        let cause = format!("{{{name}}} is in no argument and no template, nor with a format such as {{{name}:.6e}}");
        self.require(digits.is_some() || is_fixed, name, &cause)?;
        let digits = digits.unwrap_or(Digits::ALL);
        let lost = variable.values.iter().flatten().find(|&&value| digits.nearest(value) != value);
        self.require(lost.is_none(), name, &format!("its format has too few digits for {}", lost.unwrap_or(&0.0)))?;
        Ok(digits)
    }

    /// The files in `own` are in each evaluation's folder, so they are not looked for beside the problem file.
    fn command(&self, own: &[&PathBuf], sources: &mut Vec<Source>) -> Fallible<Vec<Template>> {
        let words = self.file.command.get_ref();
        self.require(!words.is_empty(), &self.file.command, "the command is empty")?;
        let is_own = |word: &Spanned<String>| self.inside(word.get_ref(), word).is_ok_and(|path| own.contains(&&path));
        let (program, folders) = (words[0].get_ref(), std::env::var_os("PATH").unwrap_or_default());
        let is_beside = is_program(&self.home.join(program));
        let is_on_path =
            !program.contains('/') && std::env::split_paths(&folders).any(|folder| is_program(&folder.join(program)));
        let cause = match () {
            () if self.home.join(program).is_file() => "is not executable: try chmod +x",
            () if program.contains(' ') => "is not found: each argument needs its own string, since there is no shell",
            () => "is not found, beside this file or on the PATH",
        };
        self.require(
            is_beside || is_on_path || is_own(&words[0]),
            &words[0],
            &format!("the program {program:?} {cause}"),
        )?;
        let pattern = |(k, word): (usize, &Spanned<String>)| {
            let (text, beside) = (word.get_ref(), self.home.join(word.get_ref()));
            let is_relative = text.starts_with("./") || text.starts_with("../");
            let has_ending =
                beside.extension().is_some_and(|own| SCRIPTS.iter().any(|known| own.eq_ignore_ascii_case(known)));
            let is_script = has_ending || (k == 1 && !is_beside && text.contains('.'));
            let is_file = (is_script || text.starts_with('/')) && beside.is_file();
            if !is_own(word) && if k == 0 { is_beside } else { is_file || (is_relative && beside.exists()) } {
                sources.extend(beside.is_file().then(|| Source::new(text, beside.clone(), k > 0 && !is_script)));
                return Ok(Template::literal(beside.as_os_str().as_bytes()));
            }
            let pattern = Template::new(text.as_bytes(), &self.names);
            match pattern.strangers.first() {
                Some(name) => Err(self.text.mistake(
                    word.span().start,
                    &format!("there is no variable {name}; for the text itself, write {{{{{name}}}}}"),
                )),
                None => Ok(pattern),
            }
        };
        words.iter().enumerate().map(pattern).collect()
    }
}
