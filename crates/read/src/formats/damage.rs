//! Files that a format's own reader rejects.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Fault, ReadError, Result};

/// The error for a file that a format's own reader rejects.
pub fn damaged<E: std::fmt::Display>(format: &'static str) -> impl Fn(E) -> ReadError + Copy {
    move |cause| {
        Fault::Content.because(format!(
            "this is not a sound {format} file ({cause}): export it again"
        ))
    }
}

/// Readers of binary formats can panic on a damaged file. Also says which file an error is in.
pub fn guarded<T>(
    field: &str,
    format: &'static str,
    read: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(damaged(format)("its reader gave up")));
    outcome.map_err(|error| error.at(field))
}
