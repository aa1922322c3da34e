//! Personal predictions: the model of the population, blended with a subject's own cells.
//!
//! Much of a microbiome or a basket is peculiar to its owner, and no small number of groups holds
//! that. `sources` lists what a prediction draws on, `blend` chooses their weights, and `scores`
//! tries the result on held-out cells. `odd_cells` finds those that it fits worst.

mod blend;
mod chance;
mod odd_cells;
pub(super) mod predictor;
mod scores;
mod sources;
#[cfg(test)]
mod tests;

pub use blend::Blend;
pub use odd_cells::{OddCell, Surprise, odd_cells};
pub use predictor::{HeldOutScore, Predictor};
use sources::{Query, Sources};

use super::locate::{Locator, Spot};
use super::predict::CellPrediction;
use crate::data::corpus::Corpus;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::{Control, Fit, FitError, Tensor};

/// Predicts a subject's cells from a fit and from that subject's other cells.
pub struct Personal<'a> {
    fit: &'a Fit,
    corpus: Corpus<'a>,
    sources: Sources<'a>,
    blend: Blend,
}

impl Fit {
    /// Prepares personal predictions, by choosing their weights on the fitted `tensor`.
    pub fn personal<'a>(&'a self, tensor: &'a Tensor) -> Result<Personal<'a>, FitError> {
        self.check_is_of(tensor)?;
        Ok(with_blend(
            self,
            tensor,
            choose_blend(self, tensor, &Control::default())?,
        ))
    }
}

/// The most that choosing the weights takes, for a tensor of so many `nonzeros`.
pub(crate) fn blend_bytes(nonzeros: usize) -> f64 {
    f64::min(2e7, 200.0 * nonzeros as f64)
}

/// From a sample of the cells that were fitted. Its size does not grow with the `tensor`.
pub fn choose_blend(fit: &Fit, tensor: &Tensor, control: &Control) -> Result<Blend, FitError> {
    pin_blas_to_one_thread();
    let whole = Corpus::of(tensor);
    let [seen, _] = fit.split(&whole);
    Blend::choose(&Sources::of(fit), &seen, control)
}

/// `tensor` needs only the cells of the subjects that will be asked for.
pub fn with_blend<'a>(fit: &'a Fit, tensor: &'a Tensor, blend: Blend) -> Personal<'a> {
    Personal {
        fit,
        corpus: Corpus::of(tensor),
        sources: Sources::of(fit),
        blend,
    }
}

/// [`Personal::predict_cell`] for places that have been found already.
pub fn predict_at(personal: &Personal, [subject, time]: [&Spot; 2]) -> CellPrediction {
    let Personal {
        fit,
        corpus,
        sources,
        blend,
    } = personal;
    let mixture = fit
        .model
        .mixture_of([subject.membership.view(), time.membership.view()]);
    let query = Query {
        mixture: mixture.view(),
        occasion: time.label.map_or_else(
            || sources.occasions.read(&time.name),
            |label| sources.occasions.at(label),
        ),
        label: time.label,
    };
    let own = sources.own_cells(subject.label.map_or(&[], |label| corpus.cells_of(label)));
    let (tokens, own_share) = sources.predict(
        corpus,
        &sources.visits(&own, &query),
        &query,
        &blend.personal,
    );
    CellPrediction {
        repeats: time.repeats.clone(),
        mixture,
        tokens,
        own_share,
    }
}

impl Personal<'_> {
    /// As [`Fit::predict_cell`], with `tokens` that also draw on the subject's other cells. The
    /// cell itself is left out even if it was observed, so the two can be compared.
    pub fn predict_cell(&self, mode1: &str, mode2: &str) -> Result<CellPrediction, FitError> {
        let subject = Locator::new(self.fit, 0).find(mode1)?;
        let time = Locator::new(self.fit, 1).find(mode2)?;
        Ok(predict_at(self, [&subject, &time]))
    }
}
