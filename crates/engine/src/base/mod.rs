//! What every other module speaks in: errors, warnings, progress and the wording of messages.

pub mod control;
pub mod error;
pub mod fields;
pub mod phrase;
pub mod setting;
pub mod spreadsheet;
pub mod warning;
