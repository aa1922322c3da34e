//! Why an upload gave no tensor.

use crate::tensor::TensorError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// An option is unknown, malformed or at odds with the file.
    Option,
    /// The file breaks the rules of its format, or holds no tensor.
    Content,
    /// The file can be read in two ways, and an option must choose.
    Ambiguous,
    UnsupportedFormat,
    TooLarge,
    /// The server's own disk failed.
    Io,
    DiskFull,
    /// Numbers were read with a decimal point until one showed that the file uses a comma.
    DecimalCommaFoundLate,
}

#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub struct IngestError {
    pub fault: Fault,
    /// The place, the cause and the remedy.
    pub detail: String,
}

pub type Result<T> = std::result::Result<T, IngestError>;

impl Fault {
    pub fn because(self, detail: impl Into<String>) -> IngestError {
        IngestError { fault: self, detail: detail.into() }
    }
}

impl IngestError {
    /// Says where it happened.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        self.fault.because(format!("{place}: {}", self.detail))
    }
}

impl From<TensorError> for IngestError {
    fn from(error: TensorError) -> Self {
        let fault = if error == TensorError::TooLarge { Fault::TooLarge } else { Fault::Content };
        fault.because(error.to_string())
    }
}

impl From<std::io::Error> for IngestError {
    fn from(error: std::io::Error) -> Self {
        if matches!(error.kind(), std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded) {
            return Fault::DiskFull.because(
                "the server's disk has no room for this: delete old work, or enlarge the disk, and send it again",
            );
        }
        Fault::Io.because(format!("the server could not use its scratch space: {error}"))
    }
}
