//! Bounds on what one upload may hold.

use engine::data::builder::Builder;
use engine::phrase::quoted;

use crate::error::{Fault, Result};
use crate::meter::{Meter, Peak};

/// In one upload or archive.
const MOST_FILES: usize = 20_000;

#[derive(Clone)]
pub struct Limits {
    /// In a request's body.
    pub max_upload_bytes: u64,
    /// That one compressed or binary file expands to.
    pub max_expanded_bytes: u64,
    /// Before repeats are summed.
    pub max_nonzeros: u32,
    /// In one mode.
    pub max_labels: u32,
    pub max_label_bytes: u32,
    pub memory: Meter,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        max_upload_bytes: 8 << 30,
        max_expanded_bytes: 16 << 30,
        max_nonzeros: 400_000_000,
        max_labels: 10_000_000,
        max_label_bytes: 4096,
        memory: Meter::UNLIMITED,
    };

    #[inline]
    pub(crate) fn check_entries(&self, entries: &Builder) -> Result<()> {
        self.check_nonzeros(entries.nonzeros())?;
        self.memory
            .raise(Peak::Entries, entries.bytes_at_most() as u64)
    }

    #[inline]
    pub fn check_nonzeros(&self, count: usize) -> Result<()> {
        check(
            count as u64,
            self.max_nonzeros.into(),
            "nonzero values",
            "--max-nonzeros",
        )
    }

    /// For what a format's reader holds whole: its cells, or its bytes.
    pub fn check_held(&self, count: u64, what: &str) -> Result<()> {
        check(count, self.max_nonzeros.into(), what, "--max-nonzeros")
    }

    pub fn check_labels(&self, count: usize) -> Result<()> {
        check(
            count as u64,
            self.max_labels.into(),
            "labels in one mode",
            "--max-labels",
        )
    }

    /// For an array, whose indexes become labels.
    pub fn check_shape(&self, shape: &[usize]) -> Result<()> {
        shape.iter().try_for_each(|&size| self.check_labels(size))?;
        self.memory
            .raise(Peak::Numbering, 40 * shape.iter().sum::<usize>() as u64)
    }

    pub fn check_label(&self, label: &str) -> Result<()> {
        check(
            label.len() as u64,
            self.max_label_bytes.into(),
            "bytes in one label",
            "--max-label-bytes",
        )
        .map_err(|error| error.at(quoted(label)))
    }

    pub fn check_files(&self, count: usize) -> Result<()> {
        if count <= MOST_FILES {
            return Ok(());
        }
        Err(Fault::TooLarge.because(format!(
            "there are more than {MOST_FILES} files: join them into one long table"
        )))
    }

    pub fn check_file_name(&self, name: &str) -> Result<()> {
        self.check_label(name)
            .map_err(|error| error.at("the file name"))
    }

    #[inline]
    pub fn check_expanded_bytes(&self, bytes: u64) -> Result<()> {
        // Expanding takes no memory, and would otherwise go on after the client has left.
        self.memory.verdict()?;
        check(
            bytes,
            self.max_expanded_bytes,
            "bytes in a file once it is expanded",
            "--max-expanded-bytes",
        )
    }

    /// For a file that is held whole, and then takes so many `times` its `bytes`.
    pub fn hold_expanded(&self, bytes: u64, times: u64) -> Result<()> {
        self.check_expanded_bytes(bytes)?;
        self.memory.add(bytes.saturating_mul(times))
    }

    pub fn check_upload_bytes(&self, bytes: u64) -> Result<()> {
        check(
            bytes,
            self.max_upload_bytes,
            "bytes in one upload",
            "--max-upload-bytes",
        )
    }
}

#[inline]
fn check(count: u64, most: u64, what: &str, flag: &str) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Fault::TooLarge.because(format!(
        "there are more than {most} {what}: send fewer, or have the limit raised ({flag})"
    )))
}
