//! In how many directions the samples vary beyond noise, which is the most topics that halves are
//! given.
//!
//! Any more could only be blends of those. A blend would seem to come back, since its shares follow
//! those of its ingredients.

use crate::data::Size;
use crate::data::corpus::Corpus;
use crate::fit::checked::Checked;
use crate::methods::context::Context;
use crate::methods::em::starts;
use crate::model::dispersion::Dispersion;
use crate::model::ranks::MOST_SEARCHED;
use crate::{Control, FitError, Mode};

/// Samples that vary in more ways than this are taken to vary in all.
pub const MOST_COUNTED: usize = MOST_SEARCHED;

/// Beside the corpus.
pub fn bytes(size: Size) -> f64 {
    let count = (MOST_COUNTED + 1).min(size.shape[2]).min(size.cells);
    size.spectrum_bytes(count as f64) + size.column_bytes(16)
}

/// The mean counts as one, so that K topics have K. It is at most what a half could hold.
pub fn of(
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
    control: &Control,
) -> Result<usize, FitError> {
    let (corpus, _) = &corpus.without_empty_labels();
    let tokens = corpus.occurring_tokens().iter().filter(|&&is| is).count();
    let most = tokens.min(corpus.cells.len() / 2).max(1);
    let overdispersion = Dispersion::new(corpus, params.draws);
    let weighted = starts::weighed(corpus, &overdispersion, None);
    let settings = params.at([1, 1, most.min(MOST_COUNTED + 1)]);
    let found = weighted.decompose(&settings, &mut Context::new(modes, params, control))?;
    let count = weighted.above_any_noise(&found);
    Ok(if count > MOST_COUNTED { most } else { count })
}
