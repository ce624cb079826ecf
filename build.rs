//! Compiles the one C file of the library, and generates the header, which a test compares with the committed one.

use std::env;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    cc::Build::new().file("src/legacy/output.c").compile("bobyqa_output");

    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let header = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    header.expect("cbindgen can read the source").write_to_file(out.join("bobyqa.h"));

    // The tests build C programs with the cc crate, which asks for the target.
    println!("cargo::rustc-env=TARGET={}", env::var("TARGET").expect("cargo sets TARGET"));
}
