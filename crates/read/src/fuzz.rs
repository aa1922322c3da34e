//! The entry point of the targets in `fuzz/`.

use crate::error::Need;
use crate::{Fault, Limits, Meter, Options, Parsed, Preview, Upload};

/// Reads an upload, and panics if that gives anything but a sound tensor or a refusal.
pub fn upload(files: &[(&str, &[u8])], query: &str) {
    let Ok(options) = Options::from_pairs(form_urlencoded::parse(query.as_bytes()).into_owned())
    else {
        return;
    };
    let upload = Upload::of_bytes(files, options).expect("room for scratch files");
    let limits = Limits {
        max_expanded_bytes: 1 << 20,
        max_nonzeros: 10_000,
        max_labels: 1000,
        memory: Meter::up_to(64 << 20),
        ..Limits::DEFAULT
    };
    match crate::read(upload, &limits, Some(&mut Preview::default())) {
        Err(error) => assert!(
            error.fault != Fault::Io && error.needs != Some(Need::DecimalComma),
            "{error}"
        ),
        Ok(Parsed { tensor, .. }) => {
            let entries: Vec<_> = tensor.entries().collect();
            assert!(
                !entries.is_empty()
                    && entries.len() == tensor.nonzeros()
                    && entries.is_sorted_by(|a, b| a.0 < b.0)
            );
            let is_inside = |index: &[usize; 3]| {
                index
                    .iter()
                    .zip(tensor.shape())
                    .all(|(&at, size)| at < size)
            };
            assert!(
                entries
                    .iter()
                    .all(|(index, value)| is_inside(index) && value.is_finite() && *value >= 0.0)
            );
        }
    }
}
