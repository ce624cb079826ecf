//! The ways in which old programs are built.

use crate::support::*;

#[test]
fn a_program_may_have_its_own_function_named_bobyqa() {
    let folder = scratch();
    let [main, own] = ["main.c", "own.c"].map(|name| folder.path().join(name));
    std::fs::write(&main, "int bobyqa(void);\nint main(void) { return bobyqa() != 7; }\n").unwrap();
    std::fs::write(&own, "int bobyqa(void) { return 7; }\n").unwrap();
    Program::built_by(compiler(false).arg(main).args(link("bobyqa.o")).arg(own)).command().ok();
}

mod needs_gfortran {
    use super::*;

    fn legacy(flags: &[&str], library: &str) -> Program {
        let file = source("tests/linking/legacy.f");
        Program::built_by(command("gfortran").arg("-ffp-contract=off").args(flags).arg(file).args(link(library)))
    }

    #[test]
    fn the_ordinary_ways_work_needs_pkg_config_needs_cmake_needs_cxx_needs_eigen() {
        command(source("tests/linking/links")).arg(prefix()).ok();
    }

    #[test]
    fn every_ten_argument_library_serves_names_without_underscores() {
        let expected = read(source("tests/linking/legacy.txt"));
        for library in ["libbobyqa_f77.a", "libbobyqa_f77.so"] {
            assert_eq!(legacy(&["-fno-underscoring"], library).command().ok(), expected);
        }
        assert_eq!(legacy(&["-fno-underscoring", "-fdefault-integer-8"], "bobyqa_i64.o").command().ok(), expected);
        // As a program was linked before there was a linker script.
        assert_eq!(legacy(&[], "libbobyqa_f77.so.1").command().ok(), expected);
    }

    #[test]
    fn ten_arguments_with_the_library_for_eleven_get_a_message() {
        for (level, library) in [("-O0", "libbobyqa.so"), ("-O2", "libbobyqa.so"), ("-O1", "libbobyqa.a")] {
            let output = legacy(&[level], library).command().ok();
            assert!(output.contains("must be linked with -lbobyqa_f77"), "{output}");
        }
    }

    #[test]
    fn a_call_within_a_print_does_not_wait_for_itself() {
        let file = source("tests/linking/inside_print.f");
        let program = Program::built_by(command("gfortran").args(WARNINGS).arg(file).args(link("bobyqa.o")));
        let output = command("timeout").arg("20").arg(&program.path).ok();
        assert!(output.contains("Least value of F") && output.ends_with(" 1.500\n"), "{output}");
    }

    #[test]
    fn the_object_file_may_stand_anywhere_in_the_command() {
        for (flags, file) in [
            (&[][..], "bobyqa.o"),
            (&["-fno-underscoring"], "bobyqa.o"),
            (&["-static"], "bobyqa.o"),
            (&["-fdefault-integer-8"], "bobyqa_i64.o"),
        ] {
            let mut gfortran = command("gfortran");
            gfortran.arg("-ffp-contract=off").args(flags).args(link(file)).arg(source("tests/linking/legacy.f"));
            assert_eq!(Program::built_by(&mut gfortran).command().ok(), read(source("tests/linking/legacy.txt")));
        }
    }

    #[test]
    fn quotes_on_unit_6_do_not_go_round_our_lines() {
        let (folder, text) = (scratch(), read(source("tests/linking/legacy.f")));
        let file = folder.path().join("quoted.f");
        std::fs::write(
            &file,
            text.replace("      PRINT *,'BEFORE'", "      OPEN(6,DELIM='QUOTE')\n      PRINT *,'BEFORE'"),
        )
        .unwrap();
        let program = Program::built_by(command("gfortran").arg("-ffp-contract=off").arg(file).args(link("bobyqa.o")));
        assert_eq!(program.command().ok(), read(source("tests/linking/legacy.txt")).replace("BEFORE", "\"BEFORE\""));
    }

    #[test]
    fn calfun_may_be_in_a_static_library() {
        let (folder, text) = (scratch(), read(source("tests/linking/legacy.f")));
        let (main, calfun) = text.split_at(text.find("      SUBROUTINE").unwrap());
        [("main.f", main), ("calfun.f", calfun)]
            .into_iter()
            .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        command("sh")
            .args(["-c", "gfortran -ffp-contract=off -c calfun.f && ar rcs libown.a calfun.o"])
            .current_dir(&folder)
            .ok();
        let output = |words: &[&str]| {
            let mut gfortran = command("gfortran");
            for word in words {
                match *word {
                    "main.f" | "libown.a" => gfortran.arg(folder.path().join(word)),
                    flag if flag.starts_with('-') => gfortran.arg(flag),
                    library => gfortran.args(link(library)),
                };
            }
            Program::built_by(&mut gfortran).command().ok()
        };
        let expected = read(source("tests/linking/legacy.txt"));
        for library in ["bobyqa.o", "libbobyqa_f77.a", "libbobyqa_f77.so"] {
            assert_eq!(output(&["main.f", library, "libown.a"]), expected, "{library}");
        }
        assert!(output(&["bobyqa.o", "main.f", "libown.a"]).contains("-Wl,-u,calfun_"));
        assert_eq!(output(&["-Wl,-u,calfun_", "bobyqa.o", "main.f", "libown.a"]), expected);
    }
}
