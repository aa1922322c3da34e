//! The data behind a result, for the tables and figures that need more than the result.

use std::sync::{Arc, Mutex, PoisonError};

use engine::data::covariates::Covariates;
use engine::fitted::personal::{OddCell, odd_cells};
use engine::{Control, Fit, FitError, Tensor};
use ndarray::Array2;

/// As many as anyone would go through.
pub const MOST_ODD_CELLS: usize = 50;

/// The tensor that was fitted, and what is known of its samples.
#[derive(Clone)]
pub struct Study {
    pub tensor: Arc<Tensor>,
    /// It may be left empty unless a covariate is asked for.
    pub metadata: Arc<Covariates>,
    /// Whether whoever asks may be shown [something of single cells](crate::Needs::Cells).
    pub shows_cells: bool,
    /// That of the fit.
    pub memo: Arc<Memo>,
}

/// What takes a pass over all the counts, and is the same for every figure of one fit.
#[derive(Default)]
pub struct Memo {
    own_mixtures: Mutex<Option<Arc<Array2<f64>>>>,
    odd_cells: Mutex<Option<Arc<Vec<OddCell>>>>,
}

impl Memo {
    /// About what it comes to hold.
    pub fn bytes_for(tensor: &Tensor, topics: usize) -> u64 {
        (8 * tensor.observed_cells() * topics + 1000 * MOST_ODD_CELLS) as u64
    }
}

/// A second caller waits for the first. A failure is not kept.
fn once<T>(
    slot: &Mutex<Option<Arc<T>>>,
    compute: impl FnOnce() -> Result<T, FitError>,
) -> Result<Arc<T>, FitError> {
    let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(match &*slot {
        Some(known) => Arc::clone(known),
        None => Arc::clone(slot.insert(Arc::new(compute()?))),
    })
}

impl Study {
    pub(crate) fn own_mixtures(
        &self,
        fit: &Fit,
        control: &Control,
    ) -> Result<Arc<Array2<f64>>, FitError> {
        once(&self.memo.own_mixtures, || {
            fit.own_mixtures(&self.tensor, control)
        })
    }

    pub(crate) fn odd_cells(
        &self,
        fit: &Fit,
        control: &Control,
    ) -> Result<Arc<Vec<OddCell>>, FitError> {
        once(&self.memo.odd_cells, || {
            odd_cells(fit, &self.tensor, MOST_ODD_CELLS, control)
        })
    }
}
