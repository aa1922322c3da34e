//! Lets the program find OpenBLAS in a folder `lib` beside it, where a release archive has it.

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        // The older kind of search path, since only that also holds for what OpenBLAS needs.
        println!("cargo:rustc-link-arg-bins=-Wl,-rpath,$ORIGIN/lib,--disable-new-dtags");
    }
}
