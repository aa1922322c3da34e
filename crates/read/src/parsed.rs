//! What reading gives.

use engine::data::covariates::Covariates;
use engine::data::measurements::Measurements;
use engine::{Model, Tensor, Warning};

use crate::provenance::{Provenance, ReadAs};

/// A tensor, and what is known of its samples.
pub struct Data {
    pub tensor: Tensor,
    pub covariates: Covariates,
    pub measurements: Measurements,
}

pub struct Parsed {
    pub tensor: Tensor,
    pub covariates: Covariates,
    pub measurements: Measurements,
    pub name: Option<String>,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
    pub provenance: Provenance,
    /// As it was before the filters, if those dropped anything. More rows are added to that.
    pub unfiltered: Option<Box<Data>>,
    /// Of a simulation.
    pub truth: Option<Model>,
}

impl Parsed {
    /// A tensor of which nothing more is known.
    pub fn plain(tensor: Tensor) -> Self {
        Self {
            tensor,
            covariates: Covariates::default(),
            measurements: Measurements::default(),
            name: None,
            read_as: ReadAs::default(),
            warnings: Vec::new(),
            provenance: Provenance::default(),
            unfiltered: None,
            truth: None,
        }
    }
}
