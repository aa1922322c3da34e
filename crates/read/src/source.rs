//! A file to read, kept on disk so that it can be read more than once.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::{NamedTempFile, TempPath};

use crate::error::{Fault, Result};

/// The fields that can have a file. Only the first can have several, one for each sample.
pub const FILES: [&str; 4] = ["table", "metadata", "taxonomy", "measurements"];
/// The field of files whose parts are yet to be told.
pub const UNSORTED: &str = "file";

#[derive(Clone)]
pub struct Source {
    /// The form field that it came in, which is how messages refer to it.
    pub field: &'static str,
    pub file_name: Option<String>,
    path: PathBuf,
    /// Where converted copies go.
    scratch: PathBuf,
    /// Deletes a file of our own when its last clone is dropped. A user's file has none.
    _owned: Option<Arc<TempPath>>,
}

impl Source {
    /// An empty file in the folder `scratch`, and a handle to fill it through.
    pub fn create(
        scratch: &Path,
        field: &'static str,
        file_name: Option<String>,
    ) -> io::Result<(Self, File)> {
        let (file, owned) = NamedTempFile::new_in(scratch)?.into_parts();
        let source = Self {
            field,
            file_name,
            path: owned.to_path_buf(),
            scratch: scratch.to_owned(),
            _owned: Some(Arc::new(owned)),
        };
        Ok((source, file))
    }

    /// A user's file, which is only ever read.
    pub fn existing(path: &Path, scratch: &Path, field: &'static str) -> Result<Self> {
        let refusal = |cause: String| {
            Fault::Io
                .because(format!("{} {cause}", path.display()))
                .at(field)
        };
        let unreadable =
            |error: io::Error| refusal(format!("cannot be opened ({error}): check the path"));
        // A pipe would be empty at the second reading.
        if !path.metadata().map_err(unreadable)?.is_file() {
            return Err(refusal(
                "is a folder or a pipe: give the path of a file".into(),
            ));
        }
        File::open(path).map_err(unreadable)?;
        let file_name = path
            .file_name()
            .map(|name| name.to_string_lossy().into_owned());
        Ok(Self {
            field,
            file_name,
            path: path.to_owned(),
            scratch: scratch.to_owned(),
            _owned: None,
        })
    }

    /// The same file in another `field`.
    #[must_use]
    pub fn in_field(self, field: &'static str) -> Self {
        Self { field, ..self }
    }

    /// An empty file to hold a converted copy of this one.
    pub fn sibling(&self) -> io::Result<(Self, File)> {
        Self::create(&self.scratch, self.field, self.file_name.clone())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn open(&self) -> io::Result<File> {
        File::open(&self.path)
    }

    /// The first `most` bytes.
    pub fn head(&self, most: u64) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.open()?.take(most).read_to_end(&mut head)?;
        Ok(head)
    }

    pub fn bytes(&self) -> io::Result<u64> {
        Ok(self.path.metadata()?.len())
    }

    /// The sum of `weight` over the whole file, which it is given a piece at a time.
    pub fn weigh(&self, weight: impl Fn(&[u8]) -> u64) -> io::Result<u64> {
        let mut file = io::BufReader::with_capacity(1 << 16, self.open()?);
        let mut sum = 0;
        while let piece @ [_, ..] = file.fill_buf()? {
            let length = piece.len();
            sum += weight(piece);
            file.consume(length);
        }
        Ok(sum)
    }

    /// The number of the first non-empty line at or after byte `offset`, with any kind of line end.
    pub fn line_at(&self, offset: u64) -> io::Result<u64> {
        let mut line = 1;
        let mut previous = 0;
        for (at, byte) in (0..).zip(io::BufReader::new(self.open()?).bytes()) {
            let byte = byte?;
            if at >= offset && !matches!(byte, b'\r' | b'\n') {
                break;
            }
            line += u64::from(byte == b'\r' || (byte == b'\n' && previous != b'\r'));
            previous = byte;
        }
        Ok(line)
    }

    /// Such as `table, line 12`.
    pub fn place(&self, offset: u64) -> String {
        match self.line_at(offset) {
            Ok(line) => format!("{}, line {line}", self.field),
            Err(_) => format!("{}, byte {offset}", self.field),
        }
    }
}
