//! Bounds on what one upload may hold.

use super::error::{Fault, Result};
use crate::phrase::quoted;

#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Limits on one upload")]
pub struct Limits {
    /// Bytes in a request's body
    #[arg(long, env = "TENSOR_TOPICS_MAX_UPLOAD_BYTES", default_value_t = Self::DEFAULT.max_upload_bytes)]
    pub max_upload_bytes: u64,
    /// Bytes that one compressed or binary file expands to
    #[arg(long, env = "TENSOR_TOPICS_MAX_EXPANDED_BYTES", default_value_t = Self::DEFAULT.max_expanded_bytes)]
    pub max_expanded_bytes: u64,
    /// Values above zero, before repeats are summed
    #[arg(long, env = "TENSOR_TOPICS_MAX_NONZEROS", default_value_t = Self::DEFAULT.max_nonzeros)]
    pub max_nonzeros: u32,
    /// Labels in one mode
    #[arg(long, env = "TENSOR_TOPICS_MAX_LABELS", default_value_t = Self::DEFAULT.max_labels)]
    pub max_labels: u32,
    /// Bytes in one label
    #[arg(long, env = "TENSOR_TOPICS_MAX_LABEL_BYTES", default_value_t = Self::DEFAULT.max_label_bytes)]
    pub max_label_bytes: u32,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        max_upload_bytes: 8 << 30,
        max_expanded_bytes: 16 << 30,
        max_nonzeros: 400_000_000,
        max_labels: 10_000_000,
        max_label_bytes: 4096,
    };

    /// Lowered to what this much memory can read.
    pub fn within(self, memory_bytes: u64) -> Self {
        let most = |limit: u32, bytes_each: u64| u64::from(limit).min(memory_bytes / bytes_each) as u32;
        Self { max_nonzeros: most(self.max_nonzeros, 32), max_labels: most(self.max_labels, 200), ..self }
    }

    #[inline]
    pub fn check_nonzeros(&self, count: usize) -> Result<()> {
        check(count as u64, self.max_nonzeros.into(), "nonzero values", "--max-nonzeros or its memory")
    }

    pub fn check_labels(&self, count: usize) -> Result<()> {
        check(count as u64, self.max_labels.into(), "labels in one mode", "--max-labels or its memory")
    }

    pub fn check_shape(&self, shape: [usize; 3]) -> Result<()> {
        shape.into_iter().try_for_each(|size| self.check_labels(size))
    }

    pub fn check_label(&self, label: &str) -> Result<()> {
        check(label.len() as u64, self.max_label_bytes.into(), "bytes in one label", "--max-label-bytes")
            .map_err(|error| error.at(quoted(label)))
    }

    #[inline]
    pub fn check_expanded_bytes(&self, bytes: u64) -> Result<()> {
        check(bytes, self.max_expanded_bytes, "bytes in a file once it is expanded", "--max-expanded-bytes")
    }

    pub fn check_upload_bytes(&self, bytes: u64) -> Result<()> {
        check(bytes, self.max_upload_bytes, "bytes in one upload", "--max-upload-bytes")
    }
}

#[inline]
fn check(count: u64, most: u64, what: &str, flag: &str) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Fault::TooLarge.because(format!("there are more than {most} {what}: send fewer, or raise the server's {flag}")))
}
