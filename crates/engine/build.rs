//! Links the system's OpenBLAS, which also has LAPACK.
//!
//! The `openblas-system` feature of ndarray-linalg does the same, but first builds an HTTP client
//! and a TLS library that it never uses.

use std::process::Command;

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    if pkg_config::probe_library("openblas").is_ok() {
        return;
    }
    // Homebrew keeps OpenBLAS off the default paths, and Fedora ships no `openblas.pc`.
    if let Some(prefix) = homebrew_prefix() {
        println!("cargo:rustc-link-search={prefix}/lib");
    }
    println!("cargo:rustc-link-lib=dylib=openblas");
}

fn homebrew_prefix() -> Option<String> {
    let output = Command::new("brew")
        .args(["--prefix", "openblas"])
        .output()
        .ok()?;
    let prefix = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| prefix.trim().to_owned())
}
