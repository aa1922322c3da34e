//! The paper's frequency threshold: which tokens a fit uses.

use super::checked::Checked;
use crate::FitError;
use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::phrase::{counted, largest};
use crate::warning::WarningCode;

/// The corpus without its rare tokens, or `None` if the threshold removes nothing.
pub fn apply(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<Option<Corpus<'static>>, FitError> {
    let Some(length) = params.draws.mean(corpus).filter(|_| params.threshold > 0.0) else {
        return Ok(None);
    };
    let cells = corpus.cells.len() as f64;
    let largest_size = corpus.shape.into_iter().fold(1, usize::max);
    let least = params.threshold * ((largest_size as f64).ln() / (cells * length)).sqrt();
    let mass = corpus.token_sums(&corpus.reciprocal_lengths());
    let keep: Vec<bool> = mass.iter().map(|mass| mass / cells >= least).collect();
    if !keep.contains(&true) {
        let reason =
            format!("no token has the mean frequency of {least:.3e} that it asks for: lower it");
        return Err(FitError::parameter("threshold", reason));
    }
    let dropped: Vec<usize> = (0..keep.len())
        .filter(|&token| !keep[token] && mass[token] > 0.0)
        .collect();
    if dropped.is_empty() {
        return Ok(None);
    }
    let detail = format!(
        "the threshold leaves out {} with a mean frequency under {least:.3e}, {:.3}% of the data \
         in all: {}",
        counted(dropped.len(), "token"),
        100.0 * dropped.iter().map(|&token| mass[token]).sum::<f64>() / cells,
        largest(
            dropped
                .iter()
                .map(|&token| (&context.modes[2].labels[token], mass[token])),
            3
        ),
    );
    context.warn(WarningCode::TokensUnderThreshold, detail);
    Ok(Some(corpus.with_tokens(&keep)))
}
