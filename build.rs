//! Compiles the C files of the library, and generates the header, which a test compares with the committed one.

use std::env;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let header = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    header.expect("cbindgen can read the source").write_to_file(out.join("bobyqa.h"));

    let files = ["src/legacy/runtime.c", "src/legacy/eleventh.c", "src/modern/defaults.c"];
    cc::Build::new().files(files).include(out).inherit_rustflags(false).compile("bobyqa_runtime");

    // The tests build C programs with the cc crate, which asks for the target.
    println!("cargo::rustc-env=TARGET={}", env::var("TARGET").expect("cargo sets TARGET"));
}
