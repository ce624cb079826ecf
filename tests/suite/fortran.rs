//! Fortran programs, against the installed files.

use std::process::Command;

use crate::support::*;

/// What Powell's Fortran gives for the problem in `square.f`: the count of evaluations, and the bits of the answer's F.
const SQUARE: &str = "After  169 40262463000F855F";

fn with_modules(mut compiler: Command, file: &str, library: &str) -> Program {
    let modules = ["bobyqa_module.f90", "bobyqa_modern.f90"].map(|name| prefix().join("share/bobyqa").join(name));
    Program::built_by(compiler.args(["-O2", "-ffp-contract=off"]).args(modules).arg(source(file)).args(link(library)))
}

fn modules_work(compiler: impl Fn() -> Command) {
    for library in ["libbobyqa.a", "libbobyqa_f77.so"] {
        let program = with_modules(compiler(), "tests/programs/modules.f90", library);
        assert_eq!(program.command().ok().trim_end(), SQUARE);
    }
    let example = with_modules(compiler(), "fortran-compat/callers/decay.f90", "libbobyqa.so");
    assert!(!has_executable_stack(&example.path));
    let output = example.command().ok();
    assert!(output.ends_with("half-life 1.42 minutes, background 23\n"), "{output}");
    let fit = with_modules(compiler(), "fortran-compat/callers/oral_dose.f90", "bobyqa.o");
    assert!(!has_executable_stack(&fit.path));
    let output = fit.command().ok();
    assert!(output.ends_with(ORAL_DOSE), "{output}");
}

mod needs_gfortran {
    use super::*;

    fn gfortran() -> Command {
        let mut gfortran = command("gfortran");
        gfortran.args(WARNINGS).arg("-ffp-contract=off");
        gfortran
    }

    #[test]
    fn a_legacy_program_relinks_and_its_output_keeps_its_order() {
        for library in ["bobyqa.o", "libbobyqa_f77.a", "libbobyqa_f77.so"] {
            let program =
                Program::built_by(gfortran().arg(source("fortran-compat/callers/square.f")).args(link(library)));
            let (piped, file) = (program.command().ok(), program.folder.path().join("output"));
            program.command().stdout(std::fs::File::create(&file).unwrap()).ok();
            let on_terminal = command("script").arg("-qec").arg(&program.path).arg("/dev/null").ok().replace('\r', "");
            assert!(read(&file) == piped && on_terminal == piped, "{library}");

            // The program's lines and the library's both show the count so far.
            let counted = |line: &str| {
                ["Call", "function values ="].iter().find_map(|before| line.split_once(before)?.1.trim().parse().ok())
            };
            let counts: Vec<u32> = piped.lines().filter_map(counted).collect();
            assert!(piped.starts_with("Before\n") && counts.len() > 10 && counts.is_sorted(), "{piped}");
            assert_eq!(piped[piped.find("After").unwrap()..].trim_end().replace('\n', " "), SQUARE);
        }
    }

    #[test]
    fn calfun_may_be_an_argument_and_may_stop() {
        let program =
            Program::built_by(gfortran().arg(source("fortran-compat/callers/external.f")).args(link("libbobyqa.a")));
        assert_eq!(program.command().ok(), "Stopped at  1.000  1.000\n");
    }

    #[test]
    fn the_modules_work() {
        modules_work(|| {
            let mut gfortran = gfortran();
            gfortran.args(["-std=f2008", "-fcheck=bounds,pointer"]);
            gfortran
        });
    }
}

mod needs_lfortran {
    use super::*;

    #[test]
    fn the_modules_compile() {
        let folder = scratch();
        for name in ["bobyqa_module.f90", "bobyqa_modern.f90"] {
            let mut lfortran = command(std::env::var("LFORTRAN").unwrap_or("lfortran".into()));
            lfortran.arg("-c").arg(prefix().join("share/bobyqa").join(name)).current_dir(&folder).ok();
            assert!(folder.path().join(name).with_extension("mod").exists());
        }
    }
}

mod needs_flang {
    use super::*;

    #[test]
    fn the_modules_work() {
        // Not with -Werror: flang warns of C_F_POINTER on a type that is not BIND(C), which the standard allows.
        modules_work(|| command(std::env::var("FLANG").unwrap_or("flang-new-19".into())));
    }
}
