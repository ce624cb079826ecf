//! Without optimisation the special shapes gain nothing, and take minutes to compile.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=feature=\"compact\"");
    }
}
