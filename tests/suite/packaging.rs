//! What is installed, and the ways in which a program finds it.

use std::fs;
use std::path::Path;

use crate::support::*;

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/bobyqa.h"));
    assert_same_lines(&read(source("include/bobyqa.h")), generated, "run `make header`");
}

#[test]
fn layouts_and_signatures_are_the_released_ones() {
    Program::new("tests/programs/layout.c", &["-std=c11"], "libbobyqa.so").command().ok();
}

#[test]
fn the_libraries_export_the_listed_names_and_need_nothing_unusual() {
    let listed = read(source("packaging/symbols.txt"));
    let installed = ["libbobyqa.so", "libbobyqa.a", "libbobyqa_f77.so", "libbobyqa_f77.a", "bobyqa.o"]
        .map(|name| prefix().join("lib").join(name));
    for file in installed.iter().chain([&Path::new(env!("CARGO_TARGET_TMPDIR")).join("../release/libbobyqa.so")]) {
        let is_shared = file.extension().is_some_and(|extension| extension == "so");
        let table = command("nm").args([if is_shared { "-D" } else { "-g" }, "--defined-only"]).arg(file).ok();
        let mut names: Vec<&str> = table.lines().filter_map(|line| line.split(' ').nth(2)).collect();
        names.sort_unstable();
        assert_eq!(names, listed.lines().collect::<Vec<_>>(), "{}", file.display());
        if is_shared {
            assert!(!command("readelf").arg("-d").arg(file).ok().contains("gfortran") && !has_executable_stack(file));
        }
    }
    assert!(command("readelf").arg("-d").arg(&installed[0]).ok().contains("[libbobyqa.so.1]"));
    assert!(!has_executable_stack(&Program::new("tests/conformance/driver.c", &["-DTEN_ARGUMENTS"], "bobyqa.o").path));
}

#[test]
fn make_run_solves_the_example() {
    prefix();
    assert!(make().arg("run").ok().contains("R0 3.76"));
}

/// Unpacks the archive of `make dist` into `folder`.
fn unpack(folder: &Path) {
    static ARCHIVE: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    prefix();
    let archive = ARCHIVE.get_or_init(|| make().arg("dist").ok());
    command("tar").args(["--strip-components=1", "-xf"]).arg(source(archive.trim_end())).current_dir(folder).ok();
}

mod needs_pkg_config {
    use super::*;

    #[test]
    fn finds_the_installed_files_and_those_of_the_archive() {
        let unpacked = scratch();
        unpack(unpacked.path());
        for place in [prefix(), unpacked.path()] {
            let build = |package: &str, file: &str| {
                let mut query = command("pkg-config");
                let flags = query
                    .env("PKG_CONFIG_PATH", place.join("lib/pkgconfig"))
                    .args(["--cflags", "--libs", package])
                    .ok();
                assert!(flags.contains(place.to_str().unwrap()));
                Program::built_by(
                    command("cc").arg("-DTEN_ARGUMENTS").arg(source(file)).args(flags.split_whitespace()).arg("-lm"),
                )
            };
            assert!(
                build("bobyqa", "c-examples/epidemic.c")
                    .command()
                    .env("LD_LIBRARY_PATH", place.join("lib"))
                    .ok()
                    .contains("R0 3.76")
            );
            let (driver, cases) =
                (build("bobyqa_f77", "tests/conformance/driver.c"), source("tests/conformance/printing/cases.txt"));
            let printed = driver.command().env("LD_LIBRARY_PATH", place.join("lib")).arg("1").input(cases).ok();
            assert_eq!(printed, read(source("tests/conformance/printing/iprint-1.txt")));
        }
    }
}

mod needs_cmake_needs_cxx_needs_gfortran {
    use super::*;

    /// Builds an example in each language, in a project that gets the library by the docs' snippet with this marker.
    fn project_works(marker: &str, url: &str, settings: &[String]) {
        let folder = scratch();
        let snippet = crate::docs::snippets("cmake").into_iter().find(|snippet| snippet.contains(marker)).unwrap();
        let project = format!(
            "cmake_minimum_required(VERSION 3.14)
            project(user C CXX Fortran)
            set(CMAKE_CXX_STANDARD 17)
            add_executable(fit {ROOT}/c-examples/epidemic.c)
            {snippet}
            add_executable(variance {ROOT}/c-examples/variance_components.cpp)
            add_executable(decay ${{bobyqa_FORTRAN_DIR}}/bobyqa_modern.f90 {ROOT}/fortran-compat/callers/decay.f90)
            add_executable(square {ROOT}/fortran-compat/callers/square.f)
            target_link_libraries(variance bobyqa::bobyqa)
            target_link_libraries(decay bobyqa::bobyqa)
            target_link_libraries(square bobyqa::f77)\n"
        );
        fs::write(folder.path().join("CMakeLists.txt"), project.replace("${LIBBOBYQA_URL}", url)).unwrap();
        command("cmake").args(["-S.", "-Bbuild"]).args(settings).current_dir(&folder).ok();
        // Optimising the library again would take minutes.
        command("cmake")
            .args(["--build", "build"])
            .envs([("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0"), ("CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS", "true")])
            .current_dir(&folder)
            .ok();
        for (name, expected) in
            [("fit", "R0 3.76"), ("variance", "between 0,"), ("decay", "half-life"), ("square", "After")]
        {
            assert!(command(folder.path().join("build").join(name)).ok().contains(expected), "{name}");
        }
    }

    #[test]
    fn find_package_finds_the_installed_files() {
        project_works("find_package", "", &[format!("-DCMAKE_PREFIX_PATH={}", prefix().display())]);
    }

    #[test]
    fn find_package_finds_the_static_libraries_of_the_archive() {
        let unpacked = scratch();
        unpack(unpacked.path());
        project_works(
            "find_package",
            "",
            &[format!("-DCMAKE_PREFIX_PATH={}", unpacked.path().display()), "-Dbobyqa_STATIC=ON".into()],
        );
    }

    #[test]
    fn fetch_content_builds_from_a_git_url() {
        let folder = scratch();
        project_works(
            "FetchContent",
            &repository(folder.path()),
            &[concat!("-DBOBYQA_TARGET_DIR=", env!("CARGO_TARGET_TMPDIR"), "/fetched").into()],
        );
    }
}
