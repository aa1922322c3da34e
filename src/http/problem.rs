//! Errors as RFC 9457 problem documents.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::FitError;
use read::{Fault, ReadError};
use serde::Serialize;
use utoipa::ToSchema;

use crate::memory::Shortage;
use crate::store::StoreError;

pub const MEDIA_TYPE: &str = "application/problem+json";

/// A stable name for a kind of error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ProblemCode)]
pub enum Code {
    MalformedRequest,
    Unauthenticated,
    Forbidden,
    ForeignOrigin,
    RequestStalled,
    InsufficientMemory,
    IdempotencyKeyReused,
    WrongKind,
    NoCounts,
    QueueFull,
    Busy,
    StorageFull,
    InvalidParameter,
    InvalidOption,
    InvalidData,
    AmbiguousData,
    UnsupportedFormat,
    TooLarge,
    NotFound,
    MethodNotAllowed,
    JobNotSucceeded,
    JobAlreadyEnded,
    TensorInUse,
    JobInUse,
    StorageFailure,
    InternalError,
    NotReady,
    PreconditionFailed,
}

impl Code {
    fn status(self) -> StatusCode {
        match self {
            Self::MalformedRequest => StatusCode::BAD_REQUEST,
            Self::Unauthenticated => StatusCode::UNAUTHORIZED,
            Self::Forbidden | Self::ForeignOrigin => StatusCode::FORBIDDEN,
            Self::RequestStalled => StatusCode::REQUEST_TIMEOUT,
            Self::QueueFull | Self::Busy => StatusCode::TOO_MANY_REQUESTS,
            Self::StorageFull => StatusCode::INSUFFICIENT_STORAGE,
            Self::InsufficientMemory
            | Self::IdempotencyKeyReused
            | Self::InvalidParameter
            | Self::InvalidOption
            | Self::InvalidData
            | Self::AmbiguousData => StatusCode::UNPROCESSABLE_ENTITY,
            Self::UnsupportedFormat => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::WrongKind
            | Self::NoCounts
            | Self::JobNotSucceeded
            | Self::JobAlreadyEnded
            | Self::TensorInUse
            | Self::JobInUse => StatusCode::CONFLICT,
            Self::StorageFailure | Self::InternalError => StatusCode::INTERNAL_SERVER_ERROR,
            Self::NotReady => StatusCode::SERVICE_UNAVAILABLE,
            Self::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        }
    }

    pub fn because(self, detail: impl Into<String>) -> Problem {
        let status = self.status();
        Problem {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or_default(),
            code: self,
            detail: detail.into(),
        }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    status: u16,
    title: &'static str,
    code: Code,
    /// The place, the cause and the remedy.
    detail: String,
}

pub type Result<T> = std::result::Result<T, Problem>;

impl Problem {
    pub fn is(&self, code: Code) -> bool {
        self.code == code
    }

    /// `what` is `tensor` or `job`.
    pub fn no_such(what: &str, id: uuid::Uuid) -> Self {
        Code::NotFound.because(format!(
            "there is no {what} {id}: it may have been deleted, or not be shared with you (GET /v1/{what}s lists those that are)"
        ))
    }

    /// Whether the same request may well succeed in a moment.
    pub fn is_passing(&self) -> bool {
        matches!(self.code, Code::QueueFull | Code::Busy | Code::NotReady)
    }

    pub fn internal(cause: impl std::fmt::Display) -> Self {
        Code::InternalError.because(format!(
            "a fault in the server ended this request ({cause}): please report it"
        ))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        if self.code.status().is_server_error() {
            tracing::error!(detail = self.detail, "request failed");
        }
        let advice = match self.code {
            Code::Unauthenticated => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            _ if self.is_passing() => Some([(header::RETRY_AFTER, "5")]),
            _ => None,
        };
        (
            self.code.status(),
            [(header::CONTENT_TYPE, MEDIA_TYPE)],
            advice,
            axum::Json(self),
        )
            .into_response()
    }
}

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        let code = match error.fault() {
            Fault::Option => Code::InvalidOption,

            Fault::Ambiguous => Code::AmbiguousData,
            Fault::UnsupportedFormat => Code::UnsupportedFormat,
            Fault::TooLarge => Code::TooLarge,
            Fault::Io => Code::StorageFailure,
            Fault::DiskFull => Code::StorageFull,
            _ => Code::InvalidData,
        };
        code.because(error.to_string())
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        let code = match error {
            StoreError::DiskFull => Code::StorageFull,
            StoreError::Unavailable(_) => Code::NotReady,
            StoreError::QueueFull(_) => Code::QueueFull,
            StoreError::NoCounts => Code::NoCounts,
            StoreError::Deleted(_) => Code::NotFound,
            StoreError::Memory(shortage) => return shortage.into(),
            _ => Code::StorageFailure,
        };
        code.because(error.to_string())
    }
}

impl From<Shortage> for Problem {
    fn from(shortage: Shortage) -> Self {
        let code = match shortage {
            Shortage::ForNow => Code::Busy,
            Shortage::Always { .. } => Code::InsufficientMemory,
        };
        code.because(shortage.to_string())
    }
}

impl From<FitError> for Problem {
    fn from(error: FitError) -> Self {
        match error {
            FitError::Parameter { .. } => Code::InvalidParameter.because(error.to_string()),
            _ => Self::internal(error),
        }
    }
}

impl From<tokio::task::JoinError> for Problem {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
