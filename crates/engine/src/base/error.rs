//! Why a fit gave no model.

use std::ops::RangeInclusive;

/// Why a fit gave no model.
#[derive(Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FitError {
    /// A parameter is out of range, or does not suit this tensor.
    #[error("`{field}`: {reason}")]
    Parameter {
        /// The name of the parameter.
        field: &'static str,
        /// What is wrong, and what would be right.
        reason: String,
    },
    /// The arithmetic broke down.
    #[error("the fit failed numerically ({0}): try lower ranks")]
    Numerical(String),
    /// [`Control::cancel`](crate::Control::cancel) was called.
    #[error("the fit was cancelled")]
    Cancelled,
}

impl FitError {
    pub(crate) fn parameter(field: &'static str, reason: impl Into<String>) -> Self {
        Self::Parameter {
            field,
            reason: reason.into(),
        }
    }

    /// The same fault, if it is of a parameter, as one of this `field`.
    pub(crate) fn in_field(self, field: &'static str) -> Self {
        match self {
            Self::Parameter { reason, .. } => Self::Parameter { field, reason },
            other => other,
        }
    }

    pub(crate) fn too_many_cells() -> Self {
        Self::parameter(
            "ranks",
            "there are too many samples for this many topics: lower the third",
        )
    }
}

/// `value`, if the parameter `field` may have it.
pub(crate) fn within<T>(
    field: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, FitError>
where
    T: PartialOrd + std::fmt::Debug,
{
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    Err(FitError::parameter(
        field,
        format!("{value:?} is out of range: choose from {least:?} to {most:?}"),
    ))
}
