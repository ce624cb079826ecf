//! The checks in `tests/programs`, and the examples in `c-examples`.

use crate::support::*;

/// Runs each check that a program lists.
fn all_pass(program: &Program, run: impl Fn() -> std::process::Command) {
    let names = program.command().ok();
    assert!(names.lines().count() >= 5);
    for name in names.lines() {
        run().arg(name).ok();
    }
}

#[test]
fn bobyqa_is_a_good_guest() {
    let program = Program::new("tests/programs/legacy.c", &["-DCOUNT_ALLOCATIONS"], "libbobyqa.so");
    all_pass(&program, || program.command());
    for width in WIDTHS {
        program.command().env("BOBYQA_SIMD", width).arg("needs_little_stack").ok();
    }
    for name in ["calls_may_nest", "keeps_traps_for_calfun_alone", "needs_little_stack", "raises_no_flags"] {
        program.command().env("BOBYQA_METHOD", "default").arg(name).ok();
    }
}

#[test]
fn a_refusal_names_the_argument() {
    let program = Program::new("tests/programs/legacy.c", &[], "libbobyqa.a");
    let text = program.command().arg("refusals").ok();
    let reasons: Vec<&str> = text.split("Return from BOBYQA because ").skip(1).collect();
    let expected = [
        "N is less than 1",
        "X(2) is NaN",
        "X(2) is infinite",
        "XU(1) is NaN",
        "one of the differences XU(I)-XL(I)",
        "RHOBEG",
        "RHOEND",
        "N and NPT are too large",
        "XL is a null",
        "W is a null",
        "CALFUN is a null",
        "there is not enough memory",
    ];
    assert_eq!(reasons.len(), expected.len(), "{text}");
    reasons.iter().zip(expected).for_each(|(reason, start)| assert!(reason.starts_with(start), "{reason}"));
}

#[test]
fn the_modern_interface_works_with_either_library() {
    for library in ["libbobyqa.so", "libbobyqa_f77.so", "libbobyqa_f77.a"] {
        let program = Program::new("tests/programs/modern.c", &[], library);
        all_pass(&program, || program.command());
    }
}

#[test]
fn a_program_compiled_with_the_first_header_works() {
    let released = format!("-include{}", source("tests/programs/released/bobyqa.h").display());
    let program = Program::new("tests/programs/modern.c", &[&released], "libbobyqa.so");
    all_pass(&program, || program.command());
}

fn growth() -> Program {
    Program::new("tests/programs/growth.c", &[concat!("-DVERSION=\"", env!("CARGO_PKG_VERSION"), "\"")], "libbobyqa.so")
}

#[test]
fn the_later_parts_of_the_interface_work() {
    let program = growth();
    all_pass(&program, || program.command());
}

#[test]
fn constraints_work_with_the_rest_of_the_interface() {
    let program = Program::new("tests/programs/constraints.c", &[], "libbobyqa.so");
    all_pass(&program, || program.command());
}

#[test]
fn the_library_respects_the_process() {
    let program = Program::new("tests/programs/environment.c", &[], "libbobyqa.so");
    all_pass(&program, || program.command());
}

#[test]
fn the_c_examples_get_their_answers() {
    let epidemic = Program::new("c-examples/epidemic.c", &["-std=c99", "-pedantic"], "libbobyqa.a");
    assert!(epidemic.command().ok().ends_with("infection 1.669 a day, recovery 0.443 a day, R0 3.76\n"));
    let fit = Program::new("c-examples/predator_and_prey.c", &["-std=c99", "-pedantic"], "libbobyqa.a").command().ok();
    assert!(fit.contains("deaths          0.799 +- 0.044"), "{fit}");
    let spring = Program::new("c-examples/coil_spring.c", &["-std=c99", "-pedantic"], "libbobyqa.a").command().ok();
    assert_eq!(spring.lines().nth(1), Some("9 coils of 1.2230 in, wire 0.283 in: 2.6586 cubic inches"), "{spring}");
    let tank = Program::new("c-examples/pressure_vessel.c", &["-std=c99", "-pedantic"], "libbobyqa.a").command().ok();
    assert!(tank.contains("radius 0.929 m, shell 13.3 mm, heads 6.6 mm, cost 11417"), "{tank}");
    let tin = Program::new("c-examples/external_program.c", &["-std=c99", "-pedantic"], "libbobyqa.so");
    let first = tin.command().ok();
    assert!(first.ends_with("radius 0.54 dm, height 1.08 dm\n"), "{first}");
    assert_eq!(tin.command().ok(), first);
}

#[test]
fn the_rust_example_gets_its_answer() {
    let folder = scratch();
    let manifest = format!(
        "[package]\nname = 'pendulum'\nedition = '2024'\n[dependencies]\nbobyqa-solver = {{ git = '{}' }}\n",
        repository(folder.path())
    );
    std::fs::create_dir(folder.path().join("src")).unwrap();
    std::fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(source("solver/examples/pendulum.rs"), folder.path().join("src/main.rs")).unwrap();
    std::fs::copy(source("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    let target = concat!(env!("CARGO_TARGET_TMPDIR"), "/dependent");
    let output = command(env!("CARGO")).args(["run", "-q", "--target-dir", target]).current_dir(&folder).ok();
    assert!(output.ends_with("length 1.00 m, damping 0.30 a second\n"), "{output}");
}

mod needs_cxx {
    use super::*;

    #[test]
    fn the_header_works() {
        for library in ["libbobyqa.so", "libbobyqa_f77.so", "bobyqa.o"] {
            let program = Program::new("tests/programs/modern.cpp", &["-O0", "-Wshadow", "-pedantic"], library);
            all_pass(&program, || program.command());
        }
    }

    #[test]
    fn the_objective_takes_any_container_needs_eigen() {
        let flags = ["-O0", "-Wshadow", "-pedantic", "-isystem/usr/include/eigen3"];
        let program = Program::new("tests/programs/containers.cpp", &flags, "libbobyqa.so");
        all_pass(&program, || program.command());
    }

    #[test]
    fn the_rows_for_migrating_hold_needs_nlopt_needs_dlib() {
        let mut compiler = compiler(true);
        compiler.arg("-O0").arg(source("tests/programs/migrating.cpp")).args(link("libbobyqa.so"));
        let program = Program::built_by(compiler.args(["-lnlopt", "-ldlib"]));
        all_pass(&program, || program.command());
    }

    #[test]
    fn the_fit_has_its_error_bars() {
        let output = Program::new("c-examples/oral_dose.cpp", &[], "libbobyqa.a").command().ok();
        assert!(output.ends_with(ORAL_DOSE), "{output}");
    }

    #[test]
    fn the_example_ends_on_its_bound() {
        let output = Program::new("c-examples/variance_components.cpp", &[], "libbobyqa.a").command().ok();
        assert!(output.ends_with("mean 5.917, between 0, within 18.98\n"), "{output}");
    }

    #[test]
    fn nothing_leaks_after_an_exception_needs_valgrind() {
        let program = Program::new("tests/programs/modern.cpp", &["-O0"], "libbobyqa_f77.a");
        all_pass(&program, || program.valgrind());
    }
}

mod needs_valgrind {
    use super::*;

    #[test]
    fn the_c_interfaces_are_clean() {
        let modern = Program::new("tests/programs/modern.c", &[], "libbobyqa.so");
        let growth = growth();
        all_pass(&modern, || modern.valgrind());
        all_pass(&growth, || growth.valgrind());
        Program::new("tests/programs/legacy.c", &[], "libbobyqa.so").valgrind().arg("calls_may_nest").ok();
    }
}
