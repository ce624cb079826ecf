//! What the tests share: an installed copy of the library, and ways to build and run programs against it.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const WARNINGS: [&str; 3] = ["-Wall", "-Wextra", "-Werror"];
/// Values of `BOBYQA_SIMD`. A CPU that lacks a width runs the next narrower one.
pub const WIDTHS: [&str; 3] = ["128", "256", "512"];
/// What the examples `oral_dose` print after their message. SLSQP's answer and the exact Jacobians give the same.
pub const ORAL_DOSE: &str = "amount      10.857 +- 0.619
elimination  0.052 +- 0.009
absorption   2.109 +- 0.116
correlation of the rates -1.00
last residual -0.22, and its slope in the amount 0.28
peak at 1.80 hours, with multiplier 6.8
";

pub fn source(path: &str) -> PathBuf {
    Path::new(ROOT).join(path)
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

/// An empty folder outside the checkout.
pub fn scratch() -> tempfile::TempDir {
    tempfile::Builder::new().prefix("bobyqa-").tempdir().unwrap()
}

/// A command that sees none of the library's variables, and none of cargo's libraries.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for name in ["BOBYQA_JOURNAL", "BOBYQA_METHOD", "BOBYQA_SIMD", "LD_LIBRARY_PATH", "MAKEFLAGS"] {
        command.env_remove(name);
    }
    command
}

/// `make` in the checkout. Cargo's variables for this test would make a nested cargo rebuild everything.
pub fn make() -> Command {
    let mut make = command("make");
    for (name, _) in std::env::vars() {
        if name.starts_with("CARGO_PKG_")
            || name.starts_with("CARGO_MANIFEST_")
            || name == "TARGET"
            || name == "OUT_DIR"
        {
            make.env_remove(name);
        }
    }
    make.args(["-s", "-C", ROOT]);
    make
}

pub trait Run {
    /// Standard output, from a command that must succeed.
    fn ok(&mut self) -> String;
    fn input(&mut self, path: impl AsRef<Path>) -> &mut Self;
}

impl Run for Command {
    #[track_caller]
    fn ok(&mut self) -> String {
        let Output { status, stdout, stderr } = self.output().unwrap_or_else(|error| panic!("{self:?}: {error}"));
        let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
        assert!(status.success(), "{self:?}: {status}\n{stdout:.4000}\n{stderr:.4000}");
        stdout.into_owned()
    }

    fn input(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.stdin(fs::File::open(path).unwrap())
    }
}

/// Where `make install` has put the library, by way of DESTDIR.
pub fn prefix() -> &'static Path {
    static PREFIX: OnceLock<PathBuf> = OnceLock::new();
    PREFIX.get_or_init(|| {
        let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("prefix");
        let _ = fs::remove_dir_all(&prefix);
        let stage = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stage");
        make()
            .arg("install")
            .arg(format!("PREFIX={}", prefix.display()))
            .arg(format!("DESTDIR={}", stage.display()))
            .ok();
        fs::rename(stage.join(prefix.strip_prefix("/").unwrap()), &prefix).unwrap();
        prefix
    })
}

/// The arguments that link one of the installed files, such as "libbobyqa.so".
pub fn link(file: &str) -> Vec<String> {
    let folder = prefix().join("lib").display().to_string();
    vec![format!("{folder}/{file}"), format!("-L{folder}"), format!("-Wl,-rpath,{folder}")]
}

/// The C compiler that the `cc` crate finds, or the C++ one, with warnings as errors.
pub fn compiler(is_cpp: bool) -> Command {
    let mut build = cc::Build::new();
    build.cpp(is_cpp).target(env!("TARGET")).host(env!("TARGET")).opt_level(2).debug(false).cargo_metadata(false);
    let mut compiler = build.get_compiler().to_command();
    compiler.args(WARNINGS).args(["-ffp-contract=off", "-pthread", "-I"]).arg(prefix().join("include"));
    compiler.args(is_cpp.then_some("-std=c++17"));
    compiler
}

/// An executable, in a folder of its own.
pub struct Program {
    pub folder: tempfile::TempDir,
    pub path: PathBuf,
}

impl Program {
    /// Runs a compiler that has all its arguments but the output.
    #[track_caller]
    pub fn built_by(compiler: &mut Command) -> Self {
        let folder = scratch();
        let path = folder.path().join("program");
        compiler.current_dir(&folder).arg("-o").arg(&path).ok();
        Self { folder, path }
    }

    /// Compiles a C or C++ file of the checkout, and links an installed library.
    #[track_caller]
    pub fn new(file: &str, flags: &[&str], library: &str) -> Self {
        Self::built_by(compiler(file.ends_with(".cpp")).args(flags).arg(source(file)).args(link(library)).arg("-lm"))
    }

    pub fn command(&self) -> Command {
        let mut command = command(&self.path);
        command.current_dir(&self.folder);
        command
    }

    /// The same under Valgrind, which fails on any error or leak.
    pub fn valgrind(&self) -> Command {
        let mut valgrind = command("valgrind");
        valgrind.args(["-q", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"]);
        valgrind.arg(&self.path).current_dir(&self.folder);
        valgrind
    }
}

/// The URL of a new git repository in `folder`, which holds the checkout's files as they stand.
pub fn repository(folder: &Path) -> String {
    let path = folder.join("repository");
    fs::create_dir(&path).unwrap();
    let parts = [
        ".cargo",
        "Cargo.toml",
        "Cargo.lock",
        "Makefile",
        "CMakeLists.txt",
        "build.rs",
        "cbindgen.toml",
        "fpm.toml",
        "src",
        "solver",
        "include",
        "fortran-compat",
        "packaging",
    ];
    command("cp").arg("-Rp").args(parts.map(source)).arg(&path).ok();
    let identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
    for step in [&["init", "-q", "-b", "main"][..], &["add", "."], &["commit", "-q", "-m", "Copy"]] {
        command("git").args(identity).args(step).current_dir(&path).ok();
    }
    format!("file://{}", path.display())
}

/// Reports the first line that differs.
#[track_caller]
pub fn assert_same_lines(ours: &str, expected: &str, context: &str) {
    for (number, (ours, expected)) in ours.lines().zip(expected.lines()).enumerate() {
        assert_eq!(ours, expected, "{context}, line {}", number + 1);
    }
    assert!(ours == expected, "{context}: {} lines, and not {}", ours.lines().count(), expected.lines().count());
}

pub fn has_executable_stack(file: &Path) -> bool {
    !command("readelf")
        .arg("-lW")
        .arg(file)
        .ok()
        .lines()
        .any(|line| line.contains("GNU_STACK") && !line.contains("RWE"))
}
