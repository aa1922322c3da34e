//! Why an upload gave no tensor.

use engine::data::TensorError;

/// The kind of a [`ReadError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// An option is unknown, malformed or at odds with the file.
    Option,
    /// The file breaks the rules of its format, or holds no tensor.
    Content,
    /// The file can be read in two ways, and an option must choose.
    Ambiguous,
    /// The file is of a kind that is not read.
    UnsupportedFormat,
    /// The file holds more than the limits allow.
    TooLarge,
    /// A file could not be opened, or the scratch space failed.
    Io,
    /// The scratch space is full.
    DiskFull,
}

/// Why some files gave no tensor. Its text gives the place, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct ReadError {
    pub(crate) fault: Fault,
    pub(crate) detail: String,
    pub(crate) needs: Option<Need>,
}

/// What the reader itself can supply, on its way out with an error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    /// Numbers were read with a decimal point until one showed that the file uses a comma.
    DecimalComma,
    /// The options do not say which column plays which part.
    Suggestion,
    /// The table and the metadata have no column in common that tells the samples apart.
    SharedIds,
}

pub type Result<T> = std::result::Result<T, ReadError>;

impl Fault {
    pub(crate) fn because(self, detail: impl Into<String>) -> ReadError {
        ReadError {
            fault: self,
            detail: detail.into(),
            needs: None,
        }
    }
}

impl ReadError {
    #[doc(hidden)]
    pub fn of_content(place: &str, cause: impl ToString) -> Self {
        Fault::Content.because(cause.to_string()).at(place)
    }

    /// The kind of error.
    pub fn fault(&self) -> Fault {
        self.fault
    }

    pub(crate) fn needing(self, need: Need) -> Self {
        Self {
            needs: Some(need),
            ..self
        }
    }

    /// Says where it happened.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        Self {
            detail: format!("{place}: {}", self.detail),
            ..self
        }
    }
}

impl From<TensorError> for ReadError {
    fn from(error: TensorError) -> Self {
        match error {
            TensorError::TooLarge => Fault::TooLarge.because(error.to_string()),
            TensorError::BadValue(value) if value < 0.0 => Fault::Content.because(format!(
                "the value {value} is not a count: correct it, or if the values are logarithms or \
                 log-ratios, send the counts that they were made from"
            )),
            _ => Fault::Content.because(error.to_string()),
        }
    }
}

impl From<std::io::Error> for ReadError {
    fn from(error: std::io::Error) -> Self {
        if matches!(
            error.kind(),
            std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded
        ) {
            return Fault::DiskFull.because(
                "the disk has no room for this: delete old work, or enlarge the disk, \
                     and try again",
            );
        }
        Fault::Io.because(format!("the scratch space could not be used: {error}"))
    }
}
