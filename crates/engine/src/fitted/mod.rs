//! What a fitted model can answer, however it was estimated: its topics, its memberships, the
//! mixtures that it expects, each sample's own, and the places of new data.
//!
//! Only `record` knows the methods. No other module can see a [`Fit`]'s fields.

pub mod courses;
mod fit;
mod given;
pub mod inheritance;
pub mod locate;
pub mod memberships;
mod mixtures;
pub mod personal;
pub mod predict;
pub mod ranking;
mod record;
mod stored;
pub mod summary;
pub mod times;
pub(crate) mod unmatched;

pub use fit::Fit;
pub use memberships::component_names;
pub use record::{Diagnostics, List, OWN_MIXTURES, Record};
pub use stored::{Inconsistent, model_from_parts};

pub use crate::model::tucker::component_name;
