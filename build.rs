//! Compiles the C files of the library. For `make header` it also generates the header, which is committed.

use std::env;

#[cfg(feature = "header")]
fn generate_header() {
    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-env-changed=BOBYQA_HEADER");
    let Some(path) = env::var_os("BOBYQA_HEADER") else { return };
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let header = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
    header.expect("cbindgen can read the source").write_to_file(path);
}

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-changed=include/bobyqa.h");
    #[cfg(feature = "header")]
    generate_header();

    let files = ["src/legacy/runtime.c", "src/legacy/eleventh.c", "src/modern/defaults.c"];
    cc::Build::new().files(files).include("include").inherit_rustflags(false).compile("bobyqa_runtime");

    // The tests build C programs with the cc crate, which asks for the target.
    println!("cargo::rustc-env=TARGET={}", env::var("TARGET").expect("cargo sets TARGET"));
}
