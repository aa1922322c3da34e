//! What `tests/fixtures/record_database.py` wrote for each release.

use std::path::{Path, PathBuf};

use serde_json::Value;

/// It has a folder for each storage format.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/databases")
}

pub fn unpacked(file: PathBuf) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut packed = flate2::read::GzDecoder::new(std::fs::File::open(file).unwrap());
    std::io::copy(&mut packed, &mut bytes).unwrap();
    bytes
}

pub fn answers(recording: &Path) -> Value {
    serde_json::from_slice(&unpacked(recording.join("answers.json.gz"))).unwrap()
}
