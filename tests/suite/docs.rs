//! Every program in the docs builds and runs. `packaging` uses their CMake snippets, and the Rust ones are doctests.

use std::fs;
use std::process::Command;

use crate::support::*;

pub fn snippets(language: &str) -> Vec<String> {
    let pages = fs::read_dir(source("docs")).unwrap().map(|entry| entry.unwrap().path()).chain([source("README.md")]);
    let text: String =
        pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")).map(read).collect();
    let found: Vec<String> =
        text.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect();
    assert!(!found.is_empty(), "no snippet in {language}");
    found
}

fn all_run(language: &str, extension: &str, compiler: impl Fn() -> Command) {
    for snippet in snippets(language) {
        let folder = scratch();
        let file = folder.path().join("snippet").with_extension(extension);
        fs::write(&file, &snippet).unwrap();
        let output = Program::built_by(compiler().arg(file).args(link("libbobyqa.so")).arg("-lm")).command().ok();
        // Each has a comment that says what it prints.
        let promised = snippet.split_once("prints: ").and_then(|(_, rest)| rest.lines().next()).expect(&snippet);
        assert_eq!(output.trim(), promised.trim_end_matches("*/").trim());
    }
}

#[test]
fn c_snippets_run() {
    all_run("c", "c", || compiler(false));
}

#[test]
fn cpp_snippets_run_needs_cxx() {
    all_run("cpp", "cpp", || compiler(true));
}

#[test]
fn fortran_snippets_run_needs_gfortran() {
    all_run("fortran", "f90", || {
        let mut gfortran = command("gfortran");
        gfortran
            .args(WARNINGS)
            .args(["bobyqa_module.f90", "bobyqa_modern.f90"].map(|name| prefix().join("share/bobyqa").join(name)));
        gfortran
    });
}
