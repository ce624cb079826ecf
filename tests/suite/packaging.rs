//! What is installed, and the ways in which a program finds it.

use std::fs;
use std::path::Path;

use bobyqa_solver::Error;
use bobyqa_solver::internal::{MARKS, Name, STATUSES};

use crate::support::*;

#[test]
fn the_committed_header_is_the_generated_one() {
    let folder = scratch();
    let generated = folder.path().join("bobyqa.h");
    make().arg("header").arg(format!("HEADER={}", generated.display())).ok();
    assert_same_lines(&read(source("include/bobyqa.h")), &read(generated), "run `make header`");
}

#[test]
fn c_and_fortran_have_the_codes_of_the_core() {
    let (header, module) = (read(source("include/bobyqa.h")), read(source("fortran-compat/bobyqa_modern.f90")));
    let marks = MARKS.iter().map(|row| row.1);
    let errors = [Error::Misuse(String::new()), Error::Pending].map(|error| Name::of_error(&error));
    for Name { word, code } in STATUSES.iter().map(|row| row.1).chain(marks).chain(errors) {
        let constant = format!("BOBYQA_{}", word.to_uppercase());
        assert!(header.contains(&format!("#define {constant} {code}\n")), "{constant}");
        assert!([',', '\n'].iter().any(|end| module.contains(&format!("{constant} = {code}{end}"))), "{constant}");
    }
}

#[test]
fn layouts_and_signatures_are_the_released_ones() {
    Program::new("tests/programs/layout.c", &["-std=c11"], "libbobyqa.so").command().ok();
}

#[test]
fn the_libraries_export_the_listed_names_and_need_nothing_unusual() {
    let map = read(source("packaging/bobyqa.map"));
    let mut listed: Vec<&str> = map
        .lines()
        .filter_map(|line| line.trim().strip_suffix(';'))
        .filter(|name| name.starts_with("bobyqa"))
        .collect();
    listed.sort_unstable();
    let installed =
        ["libbobyqa.so.1", "libbobyqa.a", "libbobyqa_f77.so.1", "libbobyqa_f77.a", "bobyqa.o", "bobyqa_i64.o"]
            .map(|name| prefix().join("lib").join(name));
    for file in &installed {
        let is_shared = file.extension().is_some_and(|extension| extension == "1");
        let table = command("nm").args([if is_shared { "-D" } else { "-g" }, "--defined-only"]).arg(file).ok();
        // The ten-argument files also have weak names, and the shared ones their versions.
        let weak = [" W bobyqa", " W bobyqa_", " V __TMC_END__"];
        let symbols = || {
            table
                .lines()
                .filter(|line| !weak.iter().any(|name| line.ends_with(name)) && !line.contains(" A BOBYQA_"))
                .filter_map(|line| line.split(' ').nth(2))
        };
        let mut names: Vec<&str> = symbols().filter_map(|symbol| symbol.split('@').next()).collect();
        names.sort_unstable();
        assert_eq!(names, listed, "{}", file.display());
        if is_shared {
            assert!(symbols().all(|symbol| symbol.contains("@@BOBYQA_")) && table.contains("bobyqa_ask@@BOBYQA_1"));
            assert!(!command("readelf").arg("-d").arg(file).ok().contains("gfortran") && !has_executable_stack(file));
        }
    }
    assert!(command("readelf").arg("-d").arg(&installed[0]).ok().contains("[libbobyqa.so.1]"));
    assert!(!has_executable_stack(&Program::new("tests/conformance/driver.c", &["-DTEN_ARGUMENTS"], "bobyqa.o").path));
}

/// Makes the libraries anew with these settings, without optimising the 2009 method.
fn make_libraries(settings: &[&str]) -> std::process::Output {
    let target = concat!("CARGO_TARGET_DIR=", env!("CARGO_TARGET_TMPDIR"), "/flags");
    let _ = fs::remove_dir_all(concat!(env!("CARGO_TARGET_TMPDIR"), "/flags/libraries"));
    let mut make = make();
    make.args(["libraries", target, "CARGO_FLAGS=--features=bobyqa-solver/compact"]).args(settings);
    make.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0").output().unwrap()
}

#[test]
fn a_distributions_flags_work_and_a_missing_name_fails_the_build() {
    let flags = "CFLAGS=-O2 -flto=auto -ffat-lto-objects";
    let built = make_libraries(&[flags, "LDFLAGS=-flto=auto"]);
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    for library in ["libbobyqa.a", "libbobyqa.so.1", "libbobyqa_f77.a", "bobyqa.o"] {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("flags/libraries");
        let mut compiler = compiler(false);
        compiler.arg("-flto").arg(source("c-examples/epidemic.c")).arg(folder.join(library)).arg("-lm");
        assert!(Program::built_by(&mut compiler).command().env("LD_LIBRARY_PATH", folder).ok().contains("R0 3.76"));
    }
    let without = make_libraries(&[flags, "OBJCOPY=objcopy --localize-symbol=bobyqa_ask"]);
    assert!(!without.status.success() && String::from_utf8_lossy(&without.stderr).contains("bobyqa_ask"));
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

#[test]
fn the_archive_needs_only_glibc_2_17_and_passes_exceptions_needs_cxx() {
    let unpacked = scratch();
    unpack(unpacked.path());
    for name in ["libbobyqa.so.1", "libbobyqa_f77.so.1"] {
        let library = unpacked.path().join("lib").join(name);
        let table = command("nm").args(["-D", "-u"]).arg(&library).ok();
        let minors: Vec<u32> = table
            .split("@GLIBC_2.")
            .skip(1)
            .map(|rest| rest.split(['.', '\n']).next().unwrap().parse().unwrap())
            .collect();
        assert!(minors.iter().max().is_some_and(|&minor| minor <= 17), "{table}");
        assert!(table.lines().all(|line| line.contains('@') || line.contains(" w ")), "{table}");
        let program = Program::built_by(compiler(true).arg(source("tests/programs/modern.cpp")).arg(library));
        program.command().env("LD_LIBRARY_PATH", unpacked.path().join("lib")).arg("exceptions_pass_through_c").ok();
    }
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
                Program::built_by(command("cc").arg("-DTEN_ARGUMENTS").arg(source(file)).args(flags.split_whitespace()))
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
        let folder = tempfile::Builder::new().prefix("bobyqa with space ").tempdir().unwrap();
        let snippet = crate::docs::snippets("cmake").into_iter().find(|snippet| snippet.contains(marker)).unwrap();
        let project = format!(
            "cmake_minimum_required(VERSION 3.14)
            project(user C CXX Fortran)
            set(CMAKE_CXX_STANDARD 11)
            add_executable(fit {ROOT}/c-examples/epidemic.c)
            {snippet}
            add_executable(variance {ROOT}/c-examples/variance_components.cpp)
            add_executable(decay ${{bobyqa_FORTRAN_DIR}}/bobyqa_modern.f90 {ROOT}/fortran-compat/callers/decay.f90)
            add_executable(dose {ROOT}/fortran-compat/callers/oral_dose.f90)
            add_executable(old old.cpp)
            add_executable(square {ROOT}/fortran-compat/callers/square.f)
            target_link_libraries(variance bobyqa::bobyqa)
            target_link_libraries(decay bobyqa::bobyqa)
            target_link_libraries(dose bobyqa::fortran)
            target_link_libraries(old bobyqa::c)
            target_link_libraries(square bobyqa::f77)\n"
        );
        fs::write(folder.path().join("CMakeLists.txt"), project.replace("${LIBBOBYQA_URL}", url)).unwrap();
        let old = "#include <bobyqa.h>\nstatic_assert(__cplusplus == 201103, \"\");\nint main() { return !bobyqa_version(); }\n";
        fs::write(folder.path().join("old.cpp"), old).unwrap();
        command("cmake").args(["-S.", "-Bbuild"]).args(settings).current_dir(&folder).ok();
        // Optimising the 2009 method again would take a minute.
        command("cmake")
            .args(["--build", "build"])
            .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
            .current_dir(&folder)
            .ok();
        for (name, expected) in [
            ("fit", "R0 3.76"),
            ("variance", "between 0,"),
            ("decay", "half-life"),
            ("square", "After"),
            ("dose", "peak at"),
        ] {
            assert!(command(folder.path().join("build").join(name)).ok().contains(expected), "{name}");
        }
    }

    #[test]
    fn find_package_finds_the_installed_files() {
        project_works("find_package", "", &[format!("-DCMAKE_PREFIX_PATH={}", prefix().display())]);
    }

    #[test]
    fn find_package_survives_a_lib_that_is_a_link() {
        let root = scratch();
        std::os::unix::fs::symlink(prefix().join("lib"), root.path().join("lib")).unwrap();
        project_works("find_package", "", &[format!("-DCMAKE_PREFIX_PATH={}", root.path().display())]);
    }

    #[test]
    fn find_package_honours_ranges_and_components() {
        let requests = [
            ("0.1...1", true),
            ("0.0.1...0.1", true),
            ("0.0.1...<0.1", false),
            ("7", false),
            ("COMPONENTS f77", true),
            ("COMPONENTS c", true),
            ("COMPONENTS fortran", false),
            ("COMPONENTS gpu", false),
        ];
        for (request, is_found) in requests {
            let folder = scratch();
            let project = format!(
                "cmake_minimum_required(VERSION 3.19)\nproject(user C)\nfind_package(bobyqa {request} REQUIRED)\n"
            );
            fs::write(folder.path().join("CMakeLists.txt"), project).unwrap();
            let output = command("cmake")
                .args(["-S.", "-Bbuild"])
                .env("CMAKE_PREFIX_PATH", prefix())
                .current_dir(&folder)
                .output();
            assert_eq!(output.unwrap().status.success(), is_found, "{request}");
        }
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
            &[concat!("-DBOBYQA_TARGET_DIR=", env!("CARGO_TARGET_TMPDIR"), "/fetched here").into()],
        );
    }
}

#[test]
fn fpm_builds_the_modules_as_a_dependency_needs_fpm_needs_gfortran() {
    let folder = scratch();
    let dependency =
        crate::docs::snippets("toml").into_iter().find(|snippet| snippet.contains("[dependencies]")).unwrap();
    let manifest = format!("name = 'dose'\n{}", dependency.replace("URL", &repository(folder.path())));
    fs::write(folder.path().join("fpm.toml"), manifest).unwrap();
    fs::create_dir(folder.path().join("app")).unwrap();
    fs::copy(source("fortran-compat/callers/oral_dose.f90"), folder.path().join("app/main.f90")).unwrap();
    let mut fpm = command(std::env::var("FPM").unwrap_or("fpm".into()));
    fpm.arg("run").env("LIBRARY_PATH", prefix().join("lib")).env("LD_LIBRARY_PATH", prefix().join("lib"));
    assert!(fpm.current_dir(&folder).ok().ends_with(ORAL_DOSE));
}
