//! Saving a fit, and loading it again.

use std::fs::File;
use std::io::{self, BufReader, BufWriter};
use std::path::Path;

use engine::{Fit, GivenTopics};
use read::{Limits, Source};
use report::{Names, Needs, npz};

use crate::given;

/// Writes a fit with its labels and parameters as a NumPy `.npz` file. Every later release loads
/// it.
///
/// A file that is already at `path` is replaced only once the new one is whole.
pub fn save(fit: &Fit, path: impl AsRef<Path>) -> io::Result<()> {
    let path = path.as_ref();
    write_whole(fit, path).map_err(|error| about(path, "cannot save to", &error))
}

/// Reads what [`save`] wrote, or the `model.npz` from the archive of a server's fit.
///
/// Any other file is refused with [`io::ErrorKind::InvalidData`].
pub fn load(path: impl AsRef<Path>) -> io::Result<Fit> {
    let path = path.as_ref();
    let fit = File::open(path).and_then(|file| npz::read(BufReader::new(file)));
    fit.map_err(|error| about(path, "cannot load", &error))
}

/// The topics of a `model.npz`, of a result's folder or archive, or of a table with a row for each
/// token and a column for each topic.
pub fn load_topics(path: impl AsRef<Path>) -> io::Result<GivenTopics> {
    let path = path.as_ref();
    let table = || Source::existing(path, &std::env::temp_dir(), given::FIELD);
    let found = given::read(path, table, &Limits::DEFAULT);
    found
        .map(|(topics, _)| topics)
        .map_err(|error| about(path, "cannot load", &io::Error::other(error)))
}

fn write_whole(fit: &Fit, path: &Path) -> io::Result<()> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    // Made as any other file is, since a temporary one would be for its owner alone to read.
    let mut draft = tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), |path| {
        File::create_new(path)
    })?;
    npz::write(
        fit,
        &Names::default(),
        Needs::Data,
        BufWriter::new(draft.as_file_mut()),
    )?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

fn about(path: &Path, action: &str, error: &io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("{action} {}: {error}", path.display()),
    )
}
