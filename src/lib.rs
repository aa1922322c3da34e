#![doc = include_str!("../docs/library.md")]
#![deny(unsafe_code)]
#![warn(missing_docs)]

pub use engine::data::lineage::Rank;
pub use engine::fitted::inheritance::{Inheritance, InheritedTopic, SampleScore};
pub use engine::fitted::memberships::Memberships;
pub use engine::fitted::personal::{HeldOutScore, Personal, Predictor};
pub use engine::fitted::predict::{CellPrediction, Prediction};
pub use engine::fitted::ranking::{RankBy, Ranking};
pub use engine::fitted::summary::{FittedCell, Group, Member, RankedToken, Topic};
pub use engine::methods::{BaselineParams, EmParams};
pub use engine::{
    Control, Design, Errors, Fit, FitError, FitParams, GivenTopics, Labels, Loss, Method, Mode,
    Model, Ranks, Refinement, Seeds, Setting, Simulation, Stage, Start, Stop, Tensor, TensorError,
    TopicsFrom, ValuesAre, VertexHunting, Warning, fit, simulate,
};
pub use library::analysis;
pub use library::files::{load, load_topics, save};
pub use library::reader::{Dataset, Reader};
pub use read::{Fault, ReadError};
// Their types are in our signatures, so users need these very versions.
pub use {ndarray, serde_json};

mod given;
mod library;

#[cfg(feature = "service")]
#[doc(hidden)]
pub use cli::run_command_line;

#[cfg(feature = "service")]
mod access;
#[cfg(feature = "service")]
mod app;
#[cfg(feature = "service")]
mod cli;
#[cfg(feature = "service")]
mod config;
#[cfg(feature = "service")]
mod description;
#[cfg(feature = "service")]
mod draft;
#[cfg(feature = "service")]
mod http;
#[cfg(feature = "service")]
mod job;
#[cfg(feature = "service")]
mod machine;
#[cfg(feature = "service")]
mod memory;
#[cfg(feature = "service")]
mod node;
#[cfg(feature = "service")]
mod saved;
#[cfg(feature = "service")]
mod schema;
#[cfg(feature = "service")]
mod store;
#[cfg(feature = "service")]
mod worker;

/// No lock here guards anything that a panic could leave half changed.
#[cfg(feature = "service")]
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
