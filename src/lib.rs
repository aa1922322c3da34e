//! Topic models for counts with two indexes, such as subject x day x bacterium.
//!
//! [`fit`] is the whole engine, and needs no server:
//!
//! ```
//! use tensor_topics::{Control, FitParams, Mode, Tensor, fit};
//!
//! let modes = [
//!     Mode::new("household", ["a", "b", "c"]),
//!     Mode::new("season", ["summer", "winter"]),
//!     Mode::new("product", ["ice", "bread", "soup"]),
//! ];
//! let baskets = [[60.0, 30.0, 10.0], [5.0, 35.0, 60.0]];
//! let entries = (0..18).map(|n| ([n / 6, n / 3 % 2, n % 3], baskets[n / 3 % 2][n % 3]));
//! let tensor = Tensor::from_entries(modes, entries)?;
//!
//! let result = fit(&tensor, &FitParams::new([1, 2, 2]), &Control::default())?;
//! let [_households, _seasons, topics] = result.model().factors();
//! assert_eq!(topics.dim(), (3, 2));
//! assert!(result.errors().mean_l1_per_cell < 0.05);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod access;
mod analysis;
mod app;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod cli;
mod config;
mod engine;
mod export;
mod figures;
#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;
mod http;
mod ingest;
mod job;
mod linalg;
mod machine;
mod phrase;
mod spreadsheet;
mod store;
mod tensor;
#[cfg(test)]
mod testing;
mod warning;
mod worker;

#[doc(hidden)]
pub use cli::run_command_line;
pub use engine::{
    Control, Design, Errors, Fit, FitError, FitParams, Loss, Method, Model, Ranks, Refinement, Simulation, Stage,
    Start, Stop, VertexHunting, fit, simulate,
};
pub use tensor::{Labels, Mode, Tensor, TensorError, ValuesAre};
pub use warning::Warning;
