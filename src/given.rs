//! The topics of a file that `topics_from` names.

use std::io;
use std::path::Path;

use engine::GivenTopics;
use read::{Limits, ReadError, Source};
use report::{Bundle, Names, Room};

pub const FIELD: &str = "topics_from";

/// Reads some saved files within the `limits`. A fault of theirs is one of this `field`.
pub fn within<T>(
    limits: &Limits,
    field: &str,
    read: impl FnOnce(Room) -> io::Result<T>,
) -> Result<T, ReadError> {
    let refusal = std::cell::Cell::new(None);
    let room = |bytes, times| {
        limits.hold_expanded(bytes, times).map_err(|error| {
            refusal.set(Some(error));
            io::ErrorKind::OutOfMemory.into()
        })
    };
    read(&room).map_err(|error| {
        refusal
            .take()
            .unwrap_or_else(|| ReadError::of_content(field, error))
    })
}

/// From the saved fit at a `path`, or else from it as a `table`. Also returns what they are called.
pub fn read(
    path: &Path,
    table: impl FnOnce() -> Result<Source, ReadError>,
    limits: &Limits,
) -> Result<(GivenTopics, Names), ReadError> {
    if let Some((fit, names)) = within(limits, FIELD, |room| Bundle::fit_at(path, room))? {
        return Ok((fit.given_topics(), names));
    }
    let (topics, headings) = read::read_topics(table()?, limits)?;
    let mut names = Names::default();
    (headings.iter().enumerate()).for_each(|(k, heading)| names.give(2, k, heading));
    Ok((topics, names))
}
